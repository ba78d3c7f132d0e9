"""models=: one rate for every plant in the convex hull of some models.

The multipliers X1 and X2 of (8) are shared by the corners, and each corner has its own Q. The
inequality is then affine in the plant and Q together, so it holds between the corners too.
"""

from functools import partial

import numpy as np

from ...analysis.inequalities import (
    delta_modes,
    delta_rate,
    in_rate_unit,
    multiplier_inequality,
    rate_region,
    true_rate,
)
from ...checks import Array
from ...linalg import adjoint, real_if_exact, root_of
from ...lmi import eye, real, sdpvar, trace
from .._engine.gevp import spare_rate, with_slack
from .._engine.run import Run
from .._engine.scaled import Mode, lyapunov_variable
from ..problem import Problem
from .proof import Proof, highest, metric, solved


def hull_proof(problem: Problem, run: Run, K: Array, mu: float, least: float) -> Proof | None:
    """The best rate for all eigenvalues. The slowest come first, and set it as a rule."""
    rates = np.min([agent.mode_rates(K, problem.eigs) for agent in problem.loops], axis=0)
    proofs: list[Proof] = []
    for lam in problem.eigs[np.argsort(rates)]:
        near = min(proofs, key=lambda proof: abs(proof.modes[0].lam - lam), default=None)
        if near and _rate(problem, K, lam, near.modes) > mu:
            continue
        attempt = partial(hull_attempt, problem, run, K, lam)
        proof = attempt(mu) if near else None
        if proof is None or proof.mu <= mu:
            if (proof := highest(attempt, mu, least)) is None:
                return None
            mu = proof.mu
        proofs.append(proof)
    return Proof(mu)


def hull_attempt(problem: Problem, run: Run, K: Array, lam: complex, mu: float) -> Proof:
    """One program for one eigenvalue: the most slack in (8) at the rate mu."""
    n, dt, one = problem.loops[0].n, problem.agent.dt, np.array([lam])
    centre = np.mean([agent.modes(K, one)[0] for agent in problem.loops], axis=0)
    R = metric(problem.agent, centre, mu)
    corners = np.linalg.solve(R, _corners(problem, K, lam) @ R)
    unit = np.abs(np.linalg.eigvals(corners)).max() + abs(mu)  # of all rates
    Phi = in_rate_unit(rate_region(delta_rate(mu, dt), dt)[0], unit)
    plain = np.isrealobj(corners)
    t, V = sdpvar(1), sdpvar(n, 2 * n, "full", "real" if plain else "complex")
    Qs = [lyapunov_variable(n, plain) for _ in corners]
    F = [sum(real(trace(Q)) for Q in Qs) <= n * len(Qs)]
    for M, Q in zip(corners, Qs, strict=True):
        matrix = multiplier_inequality(Phi, np.vstack([M / unit, -np.eye(n)]), V, Q)
        F += [with_slack(matrix, t, n), Q >= 0.01 * eye(n), matrix[n:, n:] <= -0.1 * eye(n)]
    if (found := solved(run, F, -t, [V, *Qs])) is None:
        return Proof(-np.inf)
    Z, W = R @ found[0][:, :n] @ adjoint(R), R @ found[0][:, n:] @ adjoint(R) / unit
    modes = tuple(
        Mode(agent, lam, Z, W, R @ root_of(Q))
        for agent, Q in zip(problem.loops, found[1:], strict=True)
    )
    return Proof(_rate(problem, K, lam, modes), modes)


def _corners(problem: Problem, K: Array, lam: complex) -> Array:
    return real_if_exact(
        np.array([delta_modes(each, K, np.array([lam]))[0] for each in problem.loops])
    )


def _rate(problem: Problem, K: Array, lam: complex, modes: tuple[Mode, ...]) -> float:
    """The highest rate at which these multipliers and Q meet (8) at all corners, by eigenvalues."""
    dt, I, rates = problem.agent.dt, np.eye(len(modes[0].Z)), []
    for M, mode in zip(_corners(problem, K, lam), modes, strict=True):
        T = np.linalg.inv(mode.root)
        V = T @ np.hstack([mode.Z @ adjoint(T), mode.W @ adjoint(T)])
        U = np.vstack([T @ M @ mode.root, -I])
        rates.append(spare_rate(multiplier_inequality(rate_region(0, dt)[0], U, V, I), I))
    return true_rate(min(rates), dt)
