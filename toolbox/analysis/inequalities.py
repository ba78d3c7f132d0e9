"""The paper's inequalities, each written once. Any argument may be a matrix or an sdpvar.

A pole region is the 2 x 2 matrix Phi for which [I A] (Phi kron Q) [I; A'] < 0 puts the poles of A
inside it. Complex n x n matrices stand for the paper's real 2n x 2n ones, so a real eigenvalue
needs blocks of half the size.

Discrete time has the same inequalities in delta form: A stands for (A - I) / dt, B for B / dt, and
mu for (1 - exp(-2 mu dt)) / (2 dt). They tend to the continuous ones with dt. The numbers in the
help are those of the paper's equations.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ..agent import Agent
from ..checks import Array
from ..linalg import adjoint
from ..lmi import He, bmat, eye, kron, sdpvar

VARIANTS = ("standard", "shifted")


def delta_form(agent: Agent) -> tuple[Array, Array]:
    """A and B as the inequalities take them."""
    return delta(agent.A, agent.dt), agent.B / (agent.dt or 1)


def delta(closed: Array, dt: float | None) -> Array:
    """Closed loops, such as the A_k of (5a), as the inequalities take them."""
    return closed if dt is None else (closed - np.eye(closed.shape[-1])) / dt


def delta_rate(mu: Any, dt: float | None) -> Any:
    """The rate mu as the inequalities take it."""
    return mu if dt is None else -np.expm1(-2 * mu * dt) / (2 * dt)


def true_rate(mu: float, dt: float | None) -> float:
    """The inverse of `delta_rate`."""
    if dt is None:
        return float(mu)
    return np.inf if 2 * dt * mu >= 1 else float(-np.log1p(-2 * dt * mu) / (2 * dt))


def rate_region(mu: float, dt: float | None, variant: str = "standard") -> tuple[Array, float]:
    """Phi_mu of (7), and the shift of A. Remark 1 moves the rate from Phi into the shift."""
    h = dt or 0.0
    if variant == "standard":
        return np.array([[2 * mu, 1], [1, h]]), 0.0
    factor = np.sqrt(max(1 - 2 * h * mu, 0))
    return np.array([[0, factor], [factor, h]]), 2 * mu / (1 + factor)


def in_rate_unit(Phi: Array, unit: float) -> Array:
    """The same region for A / unit, whose poles a program then sees near 1."""
    return Phi * [[1 / unit, 1], [1, unit]]


def lyapunov_inequality(Phi: Array, Theta: Any, Q: Any) -> Any:
    """The matrix of (6), negative when Q proves the region for Theta = A Q - lambda B Y."""
    top = Phi[0, 0].real * Q + He(Phi[1, 0] * Theta)
    if Phi[1, 1] == 0:
        return top
    side = np.sqrt(Phi[1, 1].real) * Theta
    return bmat([[top, side], [side.H, -Q]])


def multiplier_inequality(Phi: Any, U: Any, V: Any, Q: Any) -> Any:
    """The matrix of the BMI (9), negative when it holds.

    U = [Theta; -X] with Theta = A X - lambda B Y, and V = [Z W]. With X = I it is (8).
    """
    return He(kron(Phi, Q) / 2 + U @ V)


def norm_bound(X: Any, Y: Any, kappa: float, T: Any = None) -> Any:
    """The LMI (10), for norm(Y inv(X)) <= kappa, after a congruence by T and 1 / kappa."""
    m, p = Y.shape
    half, side = X - eye(p) / 2, Y / kappa
    if T is not None:
        half, side = T @ half @ T.T, side @ T.T
    return bmat([[He(half), side.T], [side, eye(m)]]) >= 0


def proved_rates(modes: Array, root: Array, dt: float | None) -> Array:
    """The highest mu at which Q = root root' meets (6), for each closed loop in delta form."""
    M = np.linalg.solve(root, modes @ root)
    return -np.linalg.eigvalsh(M + adjoint(M) + (dt or 0) * M @ adjoint(M))[..., -1] / 2


def lyapunov_variable(n: int, real_only: bool) -> Any:
    return sdpvar(n) if real_only else sdpvar(n, n, "hermitian", "complex")


class GainVariables(NamedTuple):
    """K = Y inv(X). The inequalities hold `state`, with K C state = Y C."""

    X: Any
    Y: Any
    state: Any


def gain_variables(models: tuple[Agent, ...], form: str) -> GainVariables:
    """Variables with a "full" or a "symmetric" `state`, which is X itself under state feedback.

    Output feedback stays linear in them because C state = X C. Where the models differ in C, that
    needs a multiple of I on all that any of them sees.
    """
    agent, shared = models[0], all(np.array_equal(each.C, models[0].C) for each in models)
    C = agent.C if shared else np.vstack([each.C for each in models])
    n, Y = agent.n, sdpvar(agent.m, agent.p, "full")
    if shared and agent.state_feedback:
        X = sdpvar(n, n, form)
        return GainVariables(X, Y, X)
    unseen = scipy.linalg.null_space(C)
    seen, free = scipy.linalg.orth(C.T), unseen.shape[1]
    core = sdpvar(n - free, n - free, form) if shared else sdpvar(1) * eye(n - free)
    state = seen @ core @ seen.T
    if free and form == "symmetric":
        state = state + unseen @ sdpvar(free, free) @ unseen.T
    elif free:
        state = state + unseen @ sdpvar(free, n, "full")
    if not shared:
        return GainVariables(core[0, 0] * eye(agent.p), Y, state)
    inverse = np.linalg.pinv(C)
    X = C @ state @ inverse
    return GainVariables(X if n - free == agent.p else X + eye(agent.p) - C @ inverse, Y, state)
