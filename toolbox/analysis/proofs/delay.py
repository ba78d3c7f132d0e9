"""delay=: what proves a rate in continuous time, where a mode has no Lyapunov matrix.

For one plant on fixed graphs it is the count of characteristic roots. Otherwise it is a
Lyapunov-Krasovskii functional, bounded by Wirtinger's integral inequality. Under switching one
functional serves everything. Between models each has its own, and they share the multipliers.
"""

from typing import Any

import numpy as np

from ...checks import Array
from ...linalg import adjoint, real_if_exact
from ...lmi import He, eye, real, sdpvar, trace
from ..delay import roots_right_of
from ..inequalities import lyapunov_variable
from ..setting import Setting
from .program import Programs, Proof, clearly_negative, corners, metric


def no_root_beyond(setting: Setting, K: Array, mu: float) -> bool:
    """Whether the argument principle finds no root of any mode to the right of -mu."""
    return all(
        roots_right_of(setting.agent, K, lam, setting.delay, -mu) == 0 for lam in setting.eigs
    )


def functional_attempt(
    setting: Setting, programs: Programs, K: Array, blocks: list[Any], mu: float
) -> Proof:
    """Prove that y = exp(mu t) x, with y' = A y - F y(t - tau), is stable at every corner."""
    tau, (A, F) = setting.delay, corners(setting.models, K, blocks)
    centre = (A - F).mean(axis=0)
    T = metric(setting.agent, centre.real if setting.switching else centre, 0)
    n, unit = len(T), np.abs(np.linalg.eigvals(A - F)).max() + mu  # of all rates
    A, F = (np.linalg.solve(T, M @ T) / unit for M in (A + mu * np.eye(n), F * np.exp(mu * tau)))
    t, plain, h = sdpvar(1), np.isrealobj(T), tau * unit
    count, parts = (1, 3) if setting.switching else (len(A), 4)
    functionals = [lyapunov_variable(size, plain) for _ in range(count) for size in (2 * n, n, n)]
    V = t if setting.switching else sdpvar(n, 4 * n, "full", "real" if plain else "complex")

    def negatives(V: Any, *unknowns: Any) -> list[Any]:
        """The matrices that have to be negative, in y, two moments of dy, and maybe dy itself."""
        y, e0, e1, *free = np.split(np.eye(n * parts), parts)
        found = [-M for M in unknowns]
        for k in range(len(A)):
            dy = real_if_exact(A[k] @ y - F[k] @ (y - np.sqrt(h) * e0))
            if setting.switching:
                found += [_derivative(y, dy, e0, e1, h, *unknowns)]
            else:
                own = _derivative(y, free[0], e0, e1, h, *unknowns[3 * k : 3 * k + 3])
                found += [own + He(adjoint(dy - free[0]) @ V)]
        return found

    constraints = [M <= -t * eye(M.shape[0]) for M in negatives(V, *functionals)]
    constraints += [sum(real(trace(M)) for M in functionals) <= n * count]
    found = programs.minimize(constraints, -t, [V, *functionals])
    if found is None or not all(map(clearly_negative, negatives(*found))):
        return Proof(-np.inf)
    P, S, R = map(np.linalg.eigvalsh, found[1:4])
    first = P[-1] * (1 + h**2) + h * S[-1] + R[-1] * (mu * tau) ** 2 / 2  # from a constant past
    envelope = float(np.linalg.cond(T) * np.sqrt(first / P[0]))
    plain_units = np.linalg.inv(T)  # and back to the user's states and time
    changes = np.kron(np.diag([1, unit]), plain_units), np.sqrt(unit) * plain_units, plain_units
    matrices = {
        name: [adjoint(change) @ M @ change for M in found[1 + k :: 3]]
        for k, (name, change) in enumerate(zip("PSR", changes, strict=True))
    }
    if setting.switching:
        return Proof(mu, {name: M for name, (M,) in matrices.items()}, envelope)
    return Proof(mu, matrices | {"mu": mu})


def _derivative(
    y: Array, dy: Array, e0: Array, e1: Array, tau: float, P: Any, S: Any, R: Any
) -> Any:
    """A bound on the derivative of z'P z + int y'S y + int int dy'R dy, over the last tau.

    z holds y and its integral. e0 and e1 are the first Legendre moments of dy, over sqrt(tau).
    """
    d0, d1 = np.sqrt(tau) * e0, np.sqrt(tau) * e1
    z, dz, late = np.vstack([y, tau * (y - (d0 + d1) / 2)]), np.vstack([dy, d0]), y - d0
    bound = 2 * z.T @ P @ dz + y.T @ S @ y - late.T @ S @ late + tau * adjoint(dy) @ R @ dy
    return He(bound - e0.T @ R @ e0 - 3 * e1.T @ R @ e1) / 2
