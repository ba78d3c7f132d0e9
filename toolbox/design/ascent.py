"""One iteration of Algorithm 1: the analysis step, and a synthesis step in a single program.

The program maximizes a slack against the analysis step's Q (Dinkelbach's method), so it lands near
the step's optimum at a tenth of a bisection's cost.

Specifications enter as linear constraints on X and Y, which hold to first order within a trust
region. One variable bounds their violation, and a penalty on it tightens them over the iterations.
"""

from typing import Any, NamedTuple

import numpy as np

from ..analysis.certificate import finite_rate
from ..checks import Array
from ..errors import SolverError
from ..lmi import eye, isreal, real, sdpvar, trace, vec
from .inequalities import GainVariables, gain_variables, norm_bound, rate_region, to_level
from .local import Local, rate_of
from .multipliers import analyse
from .problem import Problem
from .run import Run
from .sdp import Data, Sdp, gain_of, require_room, user_constraints
from .synthesis import lyapunov_variable, merged, mode_data, mode_matrix, split, with_slack

Q_FLOOR = 0.3  # of the analysis step's Q; a Q that may collapse at once jams the next steps
LEAST_KEPT = 0.5  # the share of its rate that a gain keeps while it mends a violation
ENTRY_FLOOR = 0.2  # of the largest entry of K: the least size by which the trust region measures


class Point(NamedTuple):
    """A gain with the X and Y that it came from, and the n x n X of the inequalities."""

    K: Array
    X: Array
    Y: Array
    state: Array


class Trust(NamedTuple):
    """How far the specifications' gradients are believed, and what a violation costs."""

    radius: float
    penalty: float


def restarted(problem: Problem, K: Array) -> Point:
    """The same gain with X = I, where the norm bound's inequality is exact."""
    return Point(K, np.eye(problem.agent.p), K, np.eye(problem.agent.n))


class Ascent:
    """Takes the iterations for one problem, building each shape of program once."""

    def __init__(self, problem: Problem, run: Run, variant: str) -> None:
        self._problem, self._variant = problem, variant
        self._sdp = Sdp(problem, run, self._build, rough=True)

    def step(
        self, point: Point, here: Local, gap: float, scale: float, trust: Trust | None
    ) -> Point:
        """The next gain for the eigenvalues of `here`, from an analysis `gap` below the rate.

        `scale` is the size of a large change in the rate. Without `trust`, only the rate counts.
        """
        problem, agent = self._problem, self._problem.agent
        require_room(agent.n, len(here.eigs))
        mu = finite_rate(rate_of(here.spectral, agent.dt), agent.dt) - gap
        if trust is not None:
            mu = min(mu, rate_of(here.score, agent.dt))
        level = to_level(mu, agent.dt)
        region = rate_region(level, agent.dt, self._variant)
        analyses = [
            analyse(agent, point.K, point.state, lam, mu, self._variant) for lam in here.eigs
        ]
        data = merged([mode_data(agent, mode, root, region, scale) for mode, root in analyses])
        if trust is not None:
            data |= self._cuts(point, here, level, scale, trust)
        found = self._sdp.solve(data)
        if found is None:
            raise SolverError(
                "A synthesis step was infeasible: its start breaks constraints(X, Y)."
            )
        X, Y, state = found
        K, X, Y = gain_of(problem, X, Y)
        return Point(K, X, Y, state) if problem.specs.constraints else restarted(problem, K)

    def _cuts(self, point: Point, here: Local, level: float, scale: float, trust: Trust) -> Data:
        h, K = self._problem.agent.dt or 0, point.K
        sizes = np.abs(K) + ENTRY_FLOOR * (np.abs(K).max() or self._problem.kappa)
        data: Data = {
            "K": K,
            "inverse": np.linalg.inv(point.X),
            "room": trust.radius * sizes.reshape(-1, 1),
            "radius": trust.radius,
            "penalty": trust.penalty,
            "least": LEAST_KEPT * to_level(rate_of(here.spectral, h or None), h or None) / scale
            - level / scale,
        }
        speeds, _, gradients = here.envelope_rates
        if len(speeds):
            data["rates"] = (speeds * (1 - h * speeds / 2) - level)[:, None] / scale
            data["rate slopes"] = (1 - h * speeds)[:, None] * gradients() / scale
            data["least"] = min(data["least"], data["rates"].min())
        excess, _, gradients = here.excess
        if len(excess):
            data |= {"excess": excess[:, None], "excess slopes": gradients()}
        return data

    def _build(self, data: Data) -> tuple[list[Any], Any, list[Any]]:
        problem, parts, n = self._problem, split(data), self._problem.agent.n
        Qs = [lyapunov_variable(n, isreal(part["B"])) for part in parts]
        gain, t = gain_variables(problem.agent, "full"), sdpvar(1)
        F = [norm_bound(gain.X, gain.Y, problem.kappa), *user_constraints(problem, gain)]
        for part, Q in zip(parts, Qs, strict=True):
            M = mode_matrix(problem.agent, part, gain, Q)
            F += [with_slack(M, t), Q >= Q_FLOOR * eye(n), real(trace(Q)) <= n]
        cost = -t
        if "K" in data:
            more, cost = _linearized(data, gain, t)
            F += more
        return F, cost, list(gain)


def _linearized(data: Data, gain: GainVariables, t: Any) -> tuple[list[Any], Any]:
    """The trust region and the specifications, and the objective with their penalty."""
    change = vec(((gain.Y - data["K"] @ gain.X) @ data["inverse"]).T)  # of K, row by row
    drift = vec(gain.X @ data["inverse"] - eye(gain.X.shape[0]))
    F = [change <= data["room"], -change <= data["room"]]
    F += [drift <= data["radius"], -drift <= data["radius"], t >= data["least"]]
    if "rates" in data:
        F += [data["rates"] + data["rate slopes"] @ change >= t]
    if "excess" not in data:
        return F, -t
    violation = sdpvar(1)
    F += [violation >= 0, data["excess"] + data["excess slopes"] @ change <= violation]
    return F, data["penalty"] * violation - t
