"""The network's response to an initial state."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agent import Agent, read_agent, read_gain
from ...checks import Array, as_count, known_options
from ...errors import SolverError, warn
from ...network import Network
from ..delay import delayed_rates, read_delay
from .integration import Integration
from .propagation import Exact
from .scenario import (
    Motion,
    Scenario,
    offset_drift,
    per_agent,
    read_disturbance,
    read_graphs,
    read_leaders,
    read_limit,
)
from .times import first_times, longer_times, read_times


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The result of simulate_network.

    t              the times
    x, u           states and inputs: time x agent x component
    disagreement   x - offsets, less its mean or less the leader; accurate even where x is huge
    distance       the Euclidean norm of the disagreement at each time
    leader         the leader's state, time x component; None unless L is pinned
    mu             the spectral rate of K at the delay, on the worst graph with a spanning tree
    offsets        the formation, agent x component, or None

    With several leaders, `leader` is time x leader x component, and the disagreement is measured
    from the point between them that the graph assigns to each agent.

    >>> run = simulate_network(0, 1, 2, [[1, -1], [-1, 1]], x0=[1, 3], t=[0, 10])
    >>> run.x[-1].round(6).tolist(), run.mu
    ([[2.0], [2.0]], 4.0)

    See also: simulate_network, plot_states, plot_distance.
    """

    t: Array
    x: Array
    u: Array
    distance: Array
    disagreement: Array
    leader: Array | None
    mu: float
    _problem: tuple[Agent, Array, Network]  # what plot_distance needs for the envelope
    offsets: Array | None = None
    _by_modes: bool = True  # whether the disagreement moves by the modes A - lambda_k B K alone
    _graphs: tuple[tuple[slice, Array], ...] = ()  # the times of each Laplacian, leaders included

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain arrays and numbers."""
        return {k: v for k, v in vars(self).items() if not k.startswith("_") and v is not None}

    def __repr__(self) -> str:
        return (
            f"Simulation of {self.x.shape[1]} agents at {len(self.t)} times from {self.t[0]:.4g} "
            f"to {self.t[-1]:.4g}: distance from {self.distance[0]:.4g} to "
            f"{self.distance[-1]:.4g}, mu = {self.mu:.4g}"
        )


@known_options
def simulate_network(
    A: Any,
    B: Any,
    K: Any,
    L: Any,
    x0: Any = None,
    t: Any = None,
    *,
    leader: Any = None,
    offsets: Any = None,
    delay: Any = None,
    u_max: Any = None,
    disturbance: Any = None,
    schedule: Any = None,
    C: Any = None,
    dt: Any = None,
    seed: int = 0,
) -> Simulation:
    """Simulate the agents under u_i = -K sum_j L_ij x_j.

    run = simulate_network(A, B, K, L)              from a random state, until the agents agree
    run = simulate_network(A, B, K, L, x0)          x0 has a row for each agent, or is stacked
    run = simulate_network(A, B, K, L, x0, t)       t is the final time, or a vector of times

    leader=x_leader         with a pinned L; the default is 0. Several leaders have a row each
    offsets=h               a formation, agents x states: the agents agree on x_i - h[i]
    delay=tau               u acts on the states at t - tau, which are constant before the start
    u_max=limit             each input is clipped: one number, or one for each input
    disturbance=f           f(t), agents x states, is added to x', or to the next sample of x
    schedule=[(t1, L1)]     from the time t1 on the graph is L1, which may be disconnected
    C=C, dt=h               output feedback; discrete time

    x0 and `leader` are the states at t[0]. The default x0 is standard normal, drawn from `seed`.
    The result has `t`, `x` (time x agent x state), `u`, and `distance`: the Euclidean distance to
    the set where all agents agree, or to the leader. It stays accurate while unstable agents run
    off together. Without a delay, a limit or a disturbance the solution is exact up to rounding.
    With one it is integrated to five digits or more, at any spacing of the times.

    >>> run = simulate_network(0, 1, 2, [[1, -1], [-1, 1]], x0=[1, 3], t=[0, 0.5])
    >>> (run.distance / run.distance[0]).round(4)  # exp(-4 t)
    array([1.    , 0.1353])
    >>> run = simulate_network(0, 1, 2, [[1, -1], [-1, 1]], x0=[0, 10], t=[0, 3], u_max=1)
    >>> run.x[-1].round(6).tolist()
    [[3.0], [7.0]]

    See also: Simulation, plot_states, plot_distance, plot_paths, closed_loop.
    """
    agent = read_agent(A, B, C, dt)
    K = read_gain(K, agent)
    graphs, switches = read_graphs(L, schedule, agent.dt)
    (N, count), n = graphs[0].pins.shape, agent.n
    rng = np.random.default_rng(as_count("seed", seed, least=0))
    x0 = rng.standard_normal((N, n)) if x0 is None else per_agent("x0", x0, N, n)
    offsets = None if offsets is None else per_agent("offsets", offsets, N, n)
    places = np.pad(np.zeros((N, n)) if offsets is None else offsets, ((0, count), (0, 0)))
    scenario = Scenario(
        agent,
        K,
        graphs,
        switches,
        start=np.vstack([x0, read_leaders(leader, count, n)]) - places,
        drift=offset_drift(agent, places),
        delay=read_delay(delay, agent),
        u_max=read_limit(u_max, agent.m),
        disturbance=read_disturbance(disturbance, N, n),
    )
    mu = _rate(scenario)
    solver = Exact(scenario) if scenario.linear else Integration(scenario)
    with np.errstate(all="ignore"):  # overflow is reported below, in the user's terms
        times = first_times(solver, mu) if t is None else read_times(t, solver, mu)
        motion = solver.follow(times)
        run = _result(scenario, times, motion, mu, offsets)
        while t is None and (longer := longer_times(solver, mu, run.t, run.distance)) is not None:
            if isinstance(solver, Exact):
                shared = np.isin(run.t, longer)
                motion = solver.follow(longer, Motion(*(part[shared] for part in motion)))
            else:  # an integrator needs its past, and sets its steps by the whole span
                motion = solver.follow(longer)
            run = _result(scenario, longer, motion, mu, offsets)
    if t is None and switches.max(initial=-math.inf) > run.t[-1]:
        warn(
            f"The default horizon ends at t = {run.t[-1]:.4g}, before the switch at "
            f"{switches[-1]:.4g}, to spare work or an overflow. Pass t to go further."
        )
    run.x[0] = x0
    _warn_of_overflow(run.t, run.x, run.distance)
    return run


def _rate(scenario: Scenario) -> float:
    if not len(scenario.eigs):
        return math.nan
    try:
        rates = delayed_rates(scenario.agent, scenario.K, scenario.eigs, scenario.delay)
    except SolverError as error:
        warn(f"{error} The simulation does not depend on it, but its mu is NaN.")
        return math.nan
    return float(rates.min()) + 0.0  # never -0.0


def _result(
    scenario: Scenario, t: Array, motion: Motion, mu: float, offsets: Array | None
) -> Simulation:
    anchor, (error, leaders) = motion.anchor[:, None], np.split(motion.D, [scenario.N], axis=1)
    x = error + anchor
    if offsets is not None:
        x += offsets
    count = leaders.shape[1]
    if count == 0:
        error = error - error.mean(axis=1, keepdims=True)
    elif count > 1:
        error = error.copy()
        shares = np.full((scenario.N, count), 1 / count)
        for graph, shown in scenario.spells(t):
            if graph.connected:  # or else the last such graph's points remain
                shares = np.linalg.solve(graph.network.matrix, graph.pins)
            error[shown] -= shares @ leaders[shown]
    leader = None if count == 0 else motion.anchor if count == 1 else leaders + anchor
    problem = scenario.agent, scenario.K, scenario.graphs[0].network
    by_modes = scenario.linear and scenario.unforced and not len(scenario.switches)
    graphs = tuple((shown, graph.L) for graph, shown in scenario.spells(t))
    fields = t, x, motion.u, _norms(error), error, leader, mu
    return Simulation(*fields, problem, offsets, by_modes, graphs)


def _norms(states: Array) -> Array:
    """The Euclidean norm at each time, without squares that overflow or underflow."""
    sizes = np.maximum(states.max(axis=(1, 2)), -states.min(axis=(1, 2)))
    sizes[sizes == 0] = 1
    return sizes * np.linalg.norm(states / sizes[:, None, None], axis=(1, 2))


def _warn_of_overflow(t: Array, x: Array, distance: Array) -> None:
    lost = ~np.isfinite(x).all(axis=(1, 2))
    if not np.isfinite(distance).all():
        distance[~np.isfinite(distance)] = np.inf
        warn(f"The agents move apart beyond floating point at t = {t[distance.argmax()]:.4g}.")
    elif lost.any():
        warn(
            f"The agents' common motion overflows at t = {t[lost][0]:.4g}, so x is inf or NaN from "
            "there. The distance, the disagreement and u are still right."
        )
