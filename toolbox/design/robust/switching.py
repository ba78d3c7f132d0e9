"""switching=True: one Lyapunov function for all graphs, which then may switch in any way.

If every L is normal, one real Q for all modes serves, as I kron Q. Otherwise Q is a matrix of the
whole disagreement.
"""

from functools import partial

import numpy as np

from ...agent import Agent
from ...analysis.inequalities import (
    delta_rate,
    in_rate_unit,
    lyapunov_inequality,
    proved_rates,
    rate_region,
    true_rate,
)
from ...analysis.layout import Layout
from ...checks import Array
from ...linalg import real_if_exact, root_of
from ...lmi import eye, sdpvar, trace
from .._engine.gevp import with_slack
from .._engine.run import Run
from .._engine.scaled import closed_form_mode
from ..problem import Problem
from .proof import Proof, highest, metric, solved


def switching_proof(problem: Problem, run: Run, K: Array, mu: float, least: float) -> Proof | None:
    return highest(partial(switching_attempt, problem, run, K), mu, least)


def switching_attempt(problem: Problem, run: Run, K: Array, mu: float) -> Proof:
    """One program: the common Q with most slack in (6) at the rate mu."""
    dt, blocks = problem.agent.dt, problem.switched_blocks
    pairs = [(agent, block) for agent in problem.loops for block in blocks]
    closed = np.array([_system(agent, block, K) for agent, block in pairs])
    R, I = metric(problem.agent, closed.mean(axis=0).real, mu), np.eye(closed.shape[1])
    deltas = closed if dt is None else (closed - I) / dt
    scaled = np.linalg.solve(R, deltas @ R)
    unit = np.abs(np.linalg.eigvals(scaled)).max() + abs(mu)
    Phi = in_rate_unit(rate_region(delta_rate(mu, dt), dt)[0], unit)
    t, Q = sdpvar(1), sdpvar(len(I))
    F = [Q >= 0.01 * eye(len(I)), trace(Q) <= len(I)]
    F += [
        with_slack(lyapunov_inequality(Phi, real_if_exact(M / unit) @ Q, Q), t, len(I))
        for M in scaled
    ]
    if (found := solved(run, F, -t, [Q])) is None:
        return Proof(-np.inf)
    root = R @ root_of(found[0])
    modes = tuple(
        closed_form_mode(agent, block, real_if_exact(M), root, rate_region(0, dt))
        for (agent, block), M in zip(pairs, deltas, strict=True)
    )
    # x' inv(Q) x falls at the rate 2 mu, and bounds the distance from above and below.
    start = np.linalg.solve(root, _history(problem, len(I)))
    envelope = np.linalg.norm(root, 2) * np.linalg.norm(start, 2)
    return Proof(true_rate(proved_rates(deltas, root, dt).min(), dt), modes, float(envelope))


def _system(agent: Agent, block: Array, K: Array) -> Array:
    return Layout(agent, np.atleast_2d(block)[None], np.empty(0)).systems(K)[0]


def _history(problem: Problem, size: int) -> Array:
    agent = problem.loops[0]
    return (
        np.eye(size) if agent.history is None else np.kron(np.eye(size // agent.n), agent.history)
    )
