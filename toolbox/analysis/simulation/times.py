"""The times of a simulation: the user's, or as many and as long as it takes to see the motion."""

import math
from typing import Any

import numpy as np

from ...checks import EPS, Array, as_array, as_positive
from ...errors import InputError, warn
from .integration import Integration
from .propagation import Exact
from .scenario import ON_SAMPLE, Scenario

# The default horizon starts at this many time constants, and doubles while a long transient keeps
# the distance above SETTLED times its initial value.
TIME_CONSTANTS = 10
SETTLED = 1e-3
# It stops short of where exp overflows (709), and of this much work (some seconds).
MAX_GROWTH = 600
DEFAULT_WORK = 4e11
# The default grid: samples in a period of the fastest lasting oscillation, within these counts,
# and with so many numbers in x at most (40 MB).
PER_PERIOD = 24
LEAST_STEPS, MOST_STEPS = 500, 5000
DEFAULT_NUMBERS = 5e6
# What a user may ask for: 800 MB in x, and work of the order of an hour.
MAX_NUMBERS = 1e8
MAX_WORK = 1e14
# Rounding acts like an error of EPS times the fastest rate in every other rate. Over more than
# this many of the fastest time constants, that shows in the fourth digit.
MAX_STIFFNESS = 1e-4 / EPS
# Agents with limited inputs that are this many times as far apart as at first are taken for lost.
LOST = 1e3

Solver = Exact | Integration


def read_times(t: Any, solver: Solver, mu: float) -> Array:
    """The user's times, or a grid up to the user's final time."""
    scenario, dt = solver.scenario, solver.scenario.agent.dt
    t = as_array("t", t)
    if t.size == 1:
        end = as_positive("t", t)
        if dt is not None and end / dt + ON_SAMPLE < 1:
            raise InputError(f"t={end:g} is shorter than the sampling period dt={dt:g}.")
        t = _grid(scenario, mu, end)
    elif t.squeeze().ndim > 1 or (np.diff(t.ravel()) <= 0).any():
        raise InputError("t must be the final time, or a vector of increasing times.")
    t = t.ravel()
    if dt is not None and (off := np.abs(t / dt - np.round(t / dt)) > ON_SAMPLE).any():
        raise InputError(
            f"t holds the time {t[off][0]:g}, which is no multiple of dt={dt:g}. "
            "Use dt * numpy.arange(steps), or give the final time alone."
        )
    if len(t) * _numbers(scenario) > MAX_NUMBERS:
        raise InputError(
            f"t has {len(t)} times, which makes more than the limit of {MAX_NUMBERS:.0e} numbers "
            "in x or u. Ask for fewer: the accuracy does not depend on their spacing."
        )
    if solver.work(t) > MAX_WORK:
        short = f", with no step longer than delay={scenario.delay:g}" if scenario.delay else ""
        raise InputError(
            f"t spans {t[-1] - t[0]:.3g}, which would take hours for a network of this size and "
            f"stiffness{short}. Choose a shorter horizon."
        )
    if t[-1] - t[0] > _longest(solver):
        warn(
            f"t spans over {MAX_STIFFNESS:.0e} of the network's fastest time constants, so "
            "rounding may distort its slowest motion."
        )
    return t


def first_times(solver: Solver, mu: float) -> Array:
    """Times from 0 until the agents should agree, or for a while if they never will."""
    scenario, agent = solver.scenario, solver.scenario.agent
    natural = agent.dt or 1 / (solver.speed or 1)
    end = TIME_CONSTANTS * (10 * natural if _marginal(solver, mu) else 1 / abs(mu))
    end = max(end, max(2 * agent.n, 10) * (agent.dt or 0))
    end = min(end + scenario.delay + scenario.switches.max(initial=0), _latest(solver))
    t = _grid(scenario, mu, max(end, agent.dt or 0))
    while solver.work(t) > DEFAULT_WORK and t[-1] > 4 * (agent.dt or 0) and len(t) > 2:
        t, full = _grid(scenario, mu, t[-1] / 2), t
        if solver.work(t) >= solver.work(full):  # it is the network's size that costs
            return full
    return t


def longer_times(solver: Solver, mu: float, t: Array, distance: Array) -> Array | None:
    """Twice the horizon if the agents have yet to agree, and can; or else None."""
    scenario, (first, last) = solver.scenario, distance[[0, -1]]
    can_agree = mu > 0 and scenario.unforced and scenario.graphs[-1].connected
    if not can_agree or _marginal(solver, mu) or last <= SETTLED * (first or distance.max()):
        return None
    longer = _doubled(scenario, mu, t)
    limited = scenario.u_max is not None
    bounded = last < (LOST * first if limited else math.exp(MAX_GROWTH / 2))
    if bounded and longer[-1] <= _latest(solver) and solver.work(longer) <= DEFAULT_WORK:
        return longer
    other = ", or u_max too small" if limited else ""
    warn(
        f"The default horizon ends at t = {t[-1]:.4g}, where the distance is still "
        f"{last / first:.2g} times its initial value, although the rate is {mu:.4g}. The "
        f"transient is long or large{other}; pass t to go further."
    )
    return None


def _marginal(solver: Solver, mu: float) -> bool:
    """Whether the rate is too close to zero to set a horizon, or there is none."""
    return mu == 0 or not abs(mu) * _longest(solver) >= TIME_CONSTANTS


def _longest(solver: Solver) -> float:
    """The longest span of time that rounding leaves alone."""
    dt = solver.scenario.agent.dt
    return MAX_STIFFNESS * (dt or (1 / solver.speed if solver.speed else math.inf))


def _latest(solver: Solver) -> float:
    """Where a default horizon ends at the latest."""
    agent = solver.scenario.agent
    growth = -agent.decay(np.linalg.eigvals(agent.A)).min()
    return min(_longest(solver), MAX_GROWTH / growth if growth > 0 else math.inf)


def _numbers(scenario: Scenario) -> int:
    """The size of x or u at one time."""
    return scenario.N * max(scenario.agent.n, scenario.agent.m)


def _most_steps(scenario: Scenario) -> int:
    return int(np.clip(DEFAULT_NUMBERS // _numbers(scenario), 20, MOST_STEPS)) // 2 * 2


def _doubled(scenario: Scenario, mu: float, t: Array) -> Array:
    """A grid of twice the length that starts with the times t, or with every second one."""
    steps, dt = len(t) - 1, scenario.agent.dt
    finer = len(_grid(scenario, mu, 2 * t[-1])) > len(t)
    thin = 1 if finer and 2 * steps <= _most_steps(scenario) else 2
    if dt is None:
        return np.append(t[:-1:thin], t[-1] + t[::thin])
    samples = 2 * round(t[-1] / dt)
    return dt * np.append(np.arange(0.0, samples, thin * round(t[1] / dt)), samples)


def _grid(scenario: Scenario, mu: float, end: float) -> Array:
    """Times up to `end` that show the oscillations which outlast the first moments."""
    agent, most = scenario.agent, _most_steps(scenario)
    if agent.dt is not None:
        samples = math.floor(end / agent.dt + ON_SAMPLE)
        return agent.dt * np.append(np.arange(0.0, samples, math.ceil(samples / most)), samples)
    poles = np.linalg.eigvals(agent.modes(scenario.K, np.append(scenario.eigs, 0)))
    lasting = agent.decay(poles) <= np.fmax(5 * mu, 50 / end)
    periods = end * np.abs(poles.imag[lasting]).max(initial=0) / (2 * math.pi)
    steps = 2 * math.ceil(max(PER_PERIOD * periods, LEAST_STEPS) / 2)
    return np.linspace(0, end, min(steps, most) + 1)
