"""The paper's inequalities, each written once. Any argument may be a matrix or an sdpvar.

A pole region is the 2 x 2 matrix Phi for which [I A] (Phi kron Q) [I; A'] < 0 puts the poles of A
inside it. Complex n x n matrices stand for the paper's real 2n x 2n ones, so a real eigenvalue
needs blocks of half the size.

Discrete time has the same inequalities in delta form: A stands for (A - I) / dt, B for B / dt, and
mu for the `level` (1 - exp(-2 mu dt)) / (2 dt). They tend to the continuous ones with dt.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ..agent import Agent
from ..checks import Array
from ..lmi import He, bmat, eye, kron, sdpvar

VARIANTS = ("standard", "shifted")


def delta_form(agent: Agent) -> tuple[Array, Array]:
    """A and B as the inequalities take them."""
    if agent.dt is None:
        return agent.A, agent.B
    return (agent.A - np.eye(agent.n)) / agent.dt, agent.B / agent.dt


def to_level(mu: float, dt: float | None) -> float:
    return mu if dt is None else float(-np.expm1(-2 * mu * dt) / (2 * dt))


def to_rate(level: float, dt: float | None) -> float:
    if dt is None:
        return level
    return np.inf if 2 * dt * level >= 1 else float(-np.log1p(-2 * dt * level) / (2 * dt))


def rate_region(level: float, dt: float | None, variant: str) -> tuple[Array, float]:
    """Phi for a rate, and the shift of A. Remark 1 moves the rate from Phi into the shift."""
    h = dt or 0.0
    if variant == "standard":
        return np.array([[2 * level, 1], [1, h]]), 0.0
    factor = np.sqrt(max(1 - 2 * h * level, 0))
    return np.array([[0, factor], [factor, h]]), 2 * level / (1 + factor)


def damping_regions(angle: float, dt: float | None) -> list[Array]:
    """Two regions whose common part lies within `angle` of the negative real axis.

    They are half planes. In discrete time, where the true region is bounded by a spiral and not
    convex, they are discs that make a lens inside it.
    """
    turn, bend = np.sin(angle) + 1j * np.cos(angle), 0.0
    if dt is not None:
        bend = 2 * dt * np.sin(angle) / (1 + np.exp(-np.pi * np.cos(angle) / np.sin(angle)))
    Phi = np.array([[0, turn], [turn.conjugate(), bend]])
    return [Phi, Phi.conj()]


def lyapunov_inequality(Phi: Array, Theta: Any, Q: Any) -> Any:
    """The matrix that is negative when Q proves the region for Theta = A Q - lambda B Y."""
    top = Phi[0, 0].real * Q + He(Phi[1, 0] * Theta)
    if Phi[1, 1] == 0:
        return top
    side = np.sqrt(Phi[1, 1].real) * Theta
    return bmat([[top, side], [side.H, -Q]])


def multiplier_inequality(Phi: Any, Theta: Any, X: Any, Z: Any, W: Any, Q: Any) -> Any:
    """The matrix of the paper's BMI, negative when it holds, for Theta = A X - lambda B Y."""
    return He(kron(Phi, Q) / 2 + bmat([[Theta], [-X]]) @ bmat([[Z, W]]))


def norm_bound(X: Any, Y: Any, kappa: float, T: Any = None) -> Any:
    """The constraint that gives norm(Y inv(X)) <= kappa, after a congruence by T and 1 / kappa."""
    m, p = Y.shape
    half, side = X - eye(p) / 2, Y / kappa
    if T is not None:
        half, side = T @ half @ T.T, side @ T.T
    return bmat([[He(half), side.T], [side, eye(m)]]) >= 0


def bounded_real(M: Any, Q: Any, Bw: Array, Cz: Array, gamma: float, dt: float | None) -> Any:
    """The matrix that is negative when the gain from Bw to Cz is below gamma.

    M is the matrix of either inequality above for the rate 0, with the Lyapunov matrix Q.
    """
    rest = M.shape[0] - len(Bw)
    Bw, size = Bw / (gamma * (dt or 1)), np.linalg.norm(Cz, 2) or 1.0
    Bw, Cz, weight = np.pad(Bw * size, ((0, rest), (0, 0))), Cz / size, sdpvar(1)
    side = np.eye(M.shape[0], Q.shape[0]) @ Q @ Cz.conj().T
    corner = weight * eye(len(Cz)) + He((dt or 0) / 2 * Cz @ Q @ Cz.conj().T)
    return bmat([[M + He(weight / 2 * (Bw @ Bw.conj().T)), side], [side.H, -corner]])


def bounded_shape(Q: Any, M: float, unit: Array) -> list[Any]:
    """The constraints cond(Q) <= M^2, which bound the overshoot by M. `unit` stands for I."""
    least = sdpvar(1)
    return [Q >= least * unit, Q <= M**2 * least * unit]


class GainVariables(NamedTuple):
    """K = Y inv(X). The inequalities hold `state`, with K C state = Y C."""

    X: Any
    Y: Any
    state: Any


def gain_variables(agent: Agent, form: str) -> GainVariables:
    """Variables with a "full" or a "symmetric" `state`, which is X itself under state feedback.

    Output feedback stays linear in them because C state = X C.
    """
    n, C, Y = agent.n, agent.C, sdpvar(agent.m, agent.p, "full")
    if agent.state_feedback:
        X = sdpvar(n, n, form)
        return GainVariables(X, Y, X)
    unseen = scipy.linalg.null_space(C)
    seen, free = scipy.linalg.orth(C.T), unseen.shape[1]
    state = seen @ sdpvar(n - free, n - free, form) @ seen.T
    if free and form == "symmetric":
        state = state + unseen @ sdpvar(free, free) @ unseen.T
    elif free:
        state = state + unseen @ sdpvar(free, n, "full")
    inverse = np.linalg.pinv(C)
    X = C @ state @ inverse
    return GainVariables(X if n - free == agent.p else X + eye(agent.p) - C @ inverse, Y, state)
