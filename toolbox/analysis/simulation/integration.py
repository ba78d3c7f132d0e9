"""The motion of a network with a delay, limited inputs or a disturbance.

The state Y has the anchor's state in the anchor's row, and in the others the differences from it.
A delay takes the method of steps: no step is longer than the delay, so what the agents hear comes
from the interpolants of earlier steps.
"""

import bisect
import collections
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...checks import EPS, Array
from ...errors import InputError
from .propagation import CALL, STREAM, speed_bound
from .scenario import Graph, Motion, Scenario, packed

# The error of a step, relative to the present size of the differences in each state. A state
# counts as at least SMALLEST of the largest, since it holds the rounding errors of that one.
# Where a limit sets in, a step errs by up to a thousand times the solver's estimate.
TOLERANCE = 1e-10
SMALLEST = 1e-4
# Each agent that meets its limit costs steps for all. Beyond this many, up to a digit is given up.
CROWD = 100
# The tolerances follow the motion: they are set anew when a size has changed by this factor.
# They follow it down to DEEPEST of its peak; each further decade would cost as much as the first.
RESCALE = 30
DEEPEST = 1e-30
# Sizes stay this far inside the range of floating point.
HUGE = 1e280
# A disturbance is looked at this often at least, and between any two of the user's times.
LEAST_LOOKS = 500
# An explicit step spans about this many of the fastest time constants.
EXPLICIT_SPAN = 3
# An implicit method costs as much as this many explicit steps, up to this many states.
IMPLICIT_STEPS, IMPLICIT_STATES = 10_000, 400


class Integration:
    """Follows any scenario: by SciPy's integrators, or sample by sample."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links = {graph: packed(graph.L[: scenario.N]) for graph in set(scenario.graphs)}
        self.speed = max(speed_bound(scenario.agent, scenario.K, graph.L) for graph in self.links)
        self.start, self.drift = self._relative(scenario.start), self._relative(scenario.drift)
        self.At, self.Bt = scenario.agent.A.T.copy(), scenario.agent.B.T.copy()
        crowd = 1 if scenario.u_max is None else min(max(scenario.N / CROWD, 1), 10)
        self.tolerance = TOLERANCE * crowd

    def work(self, t: Array) -> float:
        dt = self.scenario.agent.dt
        calls = (t[-1] - t[0]) / dt if dt else 10 * self._plan(t)[0]
        return calls * (40 * CALL + 20 * STREAM * self.start.size)

    def follow(self, t: Array) -> Motion:
        scenario = self.scenario
        motion = scenario.blank_motion(t)
        graphs = [graph for graph, shown in scenario.spells(t) for _ in t[shown]]
        states = self._sampled(t) if scenario.agent.dt else self._integrated(t)
        for k, (Y, heard) in enumerate(states):
            motion.anchor[k], motion.D[k] = Y[scenario.anchor], Y
            motion.u[k] = self._inputs(graphs[k], heard)
        motion.D[:, scenario.anchor] = 0
        return motion

    def _inputs(self, graph: Graph, heard: Array) -> Array:
        """u_i = -K sum_j L_ij C x_j, within the limits."""
        scenario = self.scenario
        outputs = heard.dot(scenario.KC.T)
        outputs[scenario.anchor] = 0
        u = -(self.links[graph] @ outputs)
        return u if scenario.u_max is None else u.clip(-scenario.u_max, scenario.u_max)

    def _right_side(self, graph: Graph, time: float, Y: Array, heard: Array) -> Array:
        """Y', or the next Y in discrete time."""
        scenario = self.scenario
        u = np.zeros((len(Y), scenario.agent.m))
        u[: scenario.N] = self._inputs(graph, heard)
        right = Y.dot(self.At) + self._relative(u).dot(self.Bt) + self.drift
        if scenario.disturbance is not None:
            w = np.zeros_like(Y)
            w[: scenario.N] = scenario.disturbance(time)
            right += self._relative(w)
        return right

    def _relative(self, rows: Array) -> Array:
        """The rows less the anchor's, and the anchor's as it is."""
        anchor = self.scenario.anchor
        relative = rows - rows[anchor]
        relative[anchor] = rows[anchor]
        return relative

    def _sampled(self, t: Array) -> Iterator[tuple[Array, Array]]:
        """Y at each of the times, and the Y that the agents hear then."""
        dt = self.scenario.agent.dt
        assert dt is not None
        wanted = set(np.round((t - t[0]) / dt).astype(int).tolist())
        past = collections.deque([self.start], maxlen=round(self.scenario.delay / dt) + 1)
        times = t[0] + dt * np.arange(max(wanted))
        yield past[-1], past[0]
        for graph, spell in self.scenario.spells(times):
            for k in range(spell.start, spell.stop):
                past.append(self._right_side(graph, times[k], past[-1], past[0]))
                if k + 1 in wanted:
                    yield past[-1], past[0]

    def _integrated(self, t: Array) -> Iterator[tuple[Array, Array]]:
        """The same in continuous time. It ends early if the differences overflow."""
        scenario, delay = self.scenario, self.scenario.delay
        past = _Past(t[0], self.start)
        lost_at, k = math.inf, 0
        for solver in self._steps(t, past):
            past.add(solver.t, solver.dense_output())
            while k < len(t) and t[k] <= solver.t:
                Y = past(t[k]).copy()
                if t[k] > lost_at:
                    Y[scenario.anchor] = np.nan
                yield Y, past(t[k] - delay)
                k += 1
            past.forget(solver.t - delay)
            if np.abs(solver.y).max() > HUGE:
                lost_at = min(lost_at, solver.t)

    def _steps(self, t: Array, past: "_Past") -> Iterator[Any]:
        """The solver after each of its steps."""
        scenario, (_, method, longest) = self.scenario, self._plan(t)
        floor = self._forced_size(t)
        Y, step = self.start, min(longest, 0.01 / (self.speed or 1))
        for graph, times, _ in scenario.pieces(t):

            def slope(time: float, y: Array, graph: Graph = graph) -> Array:
                now = y.reshape(self.start.shape)
                heard = past(time - scenario.delay) if scenario.delay else now
                return self._right_side(graph, time, now, heard).ravel()

            time, end = times[0], times[-1]
            while time < end:
                sizes = self._sizes(Y, floor)
                if sizes[0].max() > HUGE:
                    return
                floor = max(floor, DEEPEST * sizes[0].max())
                solver = method(
                    slope,
                    time,
                    Y.ravel(),
                    end,
                    first_step=min(step, end - time),
                    max_step=longest,
                    rtol=self.tolerance,
                    atol=self._tolerances(sizes),
                )
                change = 1.0
                while time < end and change < RESCALE and np.abs(Y).max() <= HUGE:
                    if scenario.disturbance is not None:
                        solver.max_step = min(longest, _next_look(t, time) - time)
                    if failure := solver.step():
                        raise InputError(
                            f"The integration stops at t = {time:.6g}: {failure} Check that the "
                            "disturbance is bounded there."
                        )
                    yield solver
                    time, step, Y = solver.t, solver.step_size, solver.y.reshape(Y.shape)
                    ratios = self._sizes(Y, floor) / sizes
                    change = max(ratios.max(), 1 / ratios.min())
                if np.abs(Y[scenario.anchor]).max() > HUGE:  # the differences go on without it
                    Y = Y * (np.arange(len(Y)) != scenario.anchor)[:, None]

    def _plan(self, t: Array) -> tuple[float, Any, float]:
        """About how many explicit steps the work is worth, the method, and its longest step."""
        from scipy.integrate import RK45, Radau  # slow to import

        scenario, span = self.scenario, t[-1] - t[0]
        longest = min(scenario.delay or span, span)
        if scenario.disturbance is not None:
            longest = min(longest, span / LEAST_LOOKS)
        steps = max(span / longest, 0 if scenario.disturbance is None else len(t))
        # Delayed feedback is a known input of each step, and does not make it stiff.
        own = speed_bound(scenario.agent, 0 * scenario.K, np.eye(1))
        explicit = max(span * (own if scenario.delay else self.speed) / EXPLICIT_SPAN, steps)
        implicit = IMPLICIT_STEPS + 3 * steps
        if implicit < explicit and self.start.size <= IMPLICIT_STATES:
            return implicit, Radau, longest
        return explicit, RK45, longest

    def _forced_size(self, t: Array) -> float:
        """The size of the differences that the forcing brings about in a short time."""
        # A jump is crossed in a step of about TOLERANCE * brief, which the clock must resolve.
        brief = max((t[-1] - t[0]) / LEAST_LOOKS, 100 * EPS * np.abs(t).max() / TOLERANCE)
        scenario = self.scenario
        size = np.abs(scenario.drift).max()
        if (w := scenario.disturbance) is not None:
            if not np.array_equal(w(t[0]), w(t[0])):
                raise InputError(
                    "disturbance gives another value each time it is called, and no integrator "
                    "can follow that. Draw the noise beforehand, and interpolate it."
                )
            looks = [*t, *(t[:-1] + t[1:]) / 2, *np.linspace(t[0], t[-1], LEAST_LOOKS + 1)]
            size += max(np.abs(w(time)).max() for time in looks) or SMALLEST
        return max(size * brief, 1 / HUGE)

    def _sizes(self, Y: Array, floor: float) -> Array:
        """The size of each state: a row for the differences, and one for the anchor."""
        sizes = np.abs(Y.T, order="C")
        anchor = sizes[:, self.scenario.anchor].max()
        sizes[:, self.scenario.anchor] = 0
        apart = sizes.max(axis=1)
        apart = np.maximum(apart, max(SMALLEST * apart.max(), floor))
        return np.array([apart, np.maximum(apart, anchor)])

    def _tolerances(self, sizes: Array) -> Array:
        is_anchor = np.arange(len(self.start)) == self.scenario.anchor
        return self.tolerance * sizes[is_anchor.astype(int)].ravel()


def _next_look(t: Array, time: float) -> float:
    """How far a step may go: into the next interval of t, and no further than this one is long."""
    k = int(np.searchsorted(t, time))
    middle = (t[k] + t[k + 1]) / 2 if k + 1 < len(t) else math.inf
    return min(middle, time + t[k] - t[k - 1]) if k else middle


class _Past:
    """Y at any time that the agents may still hear. Before the start it is constant."""

    def __init__(self, time: float, Y: Array) -> None:
        self.shape = Y.shape
        self.ends = [time]
        self.interpolants: list[Callable[[float], Array]] = [lambda _: Y]

    def __call__(self, time: float) -> Array:
        k = min(bisect.bisect_left(self.ends, time), len(self.ends) - 1)
        return self.interpolants[k](time).reshape(self.shape)

    def add(self, end: float, interpolant: Callable[[float], Array]) -> None:
        self.ends.append(end)
        self.interpolants.append(interpolant)

    def forget(self, before: float) -> None:
        old = bisect.bisect_left(self.ends, before)
        del self.ends[:old], self.interpolants[:old]
