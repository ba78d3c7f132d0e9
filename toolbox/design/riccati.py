"""Method a: the gain from a Riccati equation, which also starts the iterative methods."""

import functools
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize

from ..checks import Array
from ..errors import InfeasibleError, SolverError
from ._engine.finish import conclude
from ._engine.run import begin, design_method
from ._engine.verify import verify
from .problem import Problem
from .result import DesignResult

WEIGHT_DECADES = 24  # the weight a is sought this far on each side of its value for A = 0
WEIGHT_TOLERANCE = 1e-9  # in log10(a); the norm then misses kappa by about as much, relatively


def lqr_gain(A: Array, B: Array, weight: Array, discrete: bool) -> Array | None:
    """The optimal gain for the state weight and a unit input weight, or None on breakdown."""
    R = np.eye(B.shape[1])
    with np.errstate(all="ignore"):  # the gain is judged by its eigenvalues
        try:
            if not discrete:
                K = B.T @ scipy.linalg.solve_continuous_are(A, B, weight, R)
            else:
                P = scipy.linalg.solve_discrete_are(A, B, weight, R)
                K = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        except ValueError:  # LinAlgError is one
            return None
    return K if np.isfinite(K).all() else None


def tuned_gain(A: Array, B: Array, b: float, kappa: float) -> Array | None:
    """K = B'P from (13), A'P + PA - 2b PBB'P + aI = 0, with a such that norm(K) = kappa.

    Where norm(K) has a floor above kappa, the gain on that floor.
    """
    # With time in units of 1 / (2 b kappa norm(B)), the equation for A = 0 has the weight 1.
    size = np.linalg.norm(B, 2)
    A, B = A / (2 * b * kappa * size), B / size

    @functools.cache
    def gain(exponent: float) -> Array | None:
        return lqr_gain(A, B, 10.0**exponent * np.eye(len(A)), discrete=False)

    def excess(exponent: float) -> float:
        K = gain(exponent)
        return np.nan if K is None or not K.any() else float(np.log(np.linalg.norm(K, 2)))

    known = next((x for x in (0.0, -2.0, 2.0, -6.0, 6.0) if np.isfinite(excess(x))), None)
    if known is None:
        return None
    step = -2.0 if excess(known) > 0 else 2.0
    while abs(known) < WEIGHT_DECADES and np.isfinite(excess(known + step)):
        if excess(known) * excess(known + step) <= 0:
            try:
                known = scipy.optimize.brentq(excess, known, known + step, xtol=WEIGHT_TOLERANCE)
            except ValueError:  # a breakdown inside the bracket: take its end within the bound
                known = min(known, known + step)
            break
        known += step
    K = gain(known)
    return None if K is None else kappa * K


def riccati_start(problem: Problem) -> Array:
    """Method a's gain where it has one, and otherwise the nearest thing within the norm bound.

    Output feedback projects the gain on the outputs. Discrete time has no infinite gain margin,
    so it takes the best of a few optimal gains.
    """
    agent, eigs = problem.agent, problem.eigs
    b = eigs.real.min() if eigs.real.min() > 0 else np.abs(eigs).min()
    if agent.dt is None:
        gains = [tuned_gain(agent.A, agent.B, b, problem.kappa * float(np.linalg.norm(agent.C, 2)))]
    else:
        largest = np.abs(eigs).max()
        gains = [
            lqr_gain(agent.A, c * agent.B, (share * problem.kappa) ** 2 * np.eye(agent.n), True)
            for c in (b, (b + largest) / 2, largest)
            for share in np.geomspace(1e-4, 1, 9)
        ]
    found = [K for K in gains if K is not None] or [np.zeros((agent.m, agent.n))]
    if not agent.state_feedback:
        found = [K @ np.linalg.pinv(agent.C) for K in found]
    if problem.delay:  # which limits the gain long before kappa does
        found += [share * found[-1] for share in np.geomspace(1e-4, 0.5, 12)]
    if problem.delay_equation:
        gentler = np.geomspace(1e-4, 0.3, 8) * problem.kappa
        gains = [tuned_gain(agent.A, agent.B, b, kappa) for kappa in gentler]
        found += [K @ np.linalg.pinv(agent.C) for K in gains if K is not None]
    return max(map(problem.bounded, found), key=problem.rate)


@design_method
def riccati_gain(A: Any, B: Any, L: Any, kappa: float, **options: Any) -> DesignResult:
    """Method a: K = B'P with A'P + PA - 2b PBB'P + aI = 0, for u_i = -K sum_j L_ij x_j.

    K, mu, info = riccati_gain(A, B, L, kappa)

    b is the least real part among the eigenvalues of L, and a is tuned so that norm(K) = kappa.
    The gain has an infinite gain margin and takes milliseconds, but it is seldom fast. For an
    unstable plant its norm has a floor, and a kappa below that raises InfeasibleError.

    The method covers state feedback in continuous time. It takes the other methods' keywords only
    to say which of them to use.

    >>> K, mu, info = riccati_gain([[0, -2], [2, 0]], [0, 1], [1], 20)
    >>> round(mu, 3)
    2.401

    See also: alg1, best_gain, compare_methods.
    """
    problem, run = begin("riccati_gain", A, B, L, kappa, **options)
    agent, b = problem.agent, problem.eigs.real.min()
    if b <= 0:
        raise InfeasibleError(
            f"riccati_gain needs eigenvalues of L with positive real parts, but one has {b:.4g}. "
            "Use alg1 or best_gain."
        )
    K = tuned_gain(agent.A, agent.B, b, problem.kappa)
    if K is None:
        raise SolverError(
            "The Riccati equation is too ill-conditioned to solve. Rescale the states of A and B, "
            "or use best_gain."
        )
    floor, advice = np.linalg.norm(K, 2), ""
    if floor > problem.kappa * (1 + 1e3 * WEIGHT_TOLERANCE):
        advice = f"This method needs kappa above {floor:.4g}; best_gain may do with less."
    return conclude(problem, run, verify(problem, run, problem.bounded(K)), advice=advice)
