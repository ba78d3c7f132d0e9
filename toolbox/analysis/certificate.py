"""Lyapunov matrices that prove a rate, and their verification by eigenvalues.

A mode M decays at the rate mu if some Q > 0 has He(M Q) + 2 mu Q < 0. In discrete time the
inequality is M Q M' - exp(-2 mu dt) Q < 0. The work is done on complex n x n matrices.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..agent import Agent
from ..checks import EPS, Array

# An eigenvalue's sign counts only beyond this many roundings of the matrices that went into it,
# so that a user who repeats the test in another order of operations sees the same sign.
ROUNDINGS = 4
# How far below the spectral rate a certificate is tried, as shares of that rate. Repeated poles
# have no certificate at their own rate, and an ill-conditioned one close to it.
GAPS = (1e-4, 1e-3, 1e-2, 0.025, 0.049, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99)
# Sampled modes are certified down to this factor a step, as a deadbeat gain's rate is infinite.
LEAST_FACTOR = 1e-6


class Certificate(NamedTuple):
    """`Q[k]` is Hermitian, and proves the rate `mu` for mode k."""

    mu: float
    Q: Array


def adjoint(M: Array) -> Array:
    """The conjugate transpose of each matrix of a stack."""
    return M.conj().swapaxes(-1, -2)


def real_form(M: Array) -> Array:
    """[Re -Im; Im Re] of each matrix of a stack: the paper's A_ek and Q_ek."""
    return np.block([[M.real, -M.imag], [M.imag, M.real]])


def finite_rate(rate: float, dt: float | None) -> float:
    """The rate, cut to what can be certified for a deadbeat gain."""
    return rate if dt is None else min(rate, -float(np.log(LEAST_FACTOR)) / dt)


def shifted(modes: Array, mu: float, dt: float | None) -> Array:
    """The systems whose motion is exp(mu t) times that of `modes`."""
    return modes + mu * np.eye(modes.shape[-1]) if dt is None else modes * np.exp(mu * dt)


def gramian(mode: Array, mu: float, dt: float | None) -> Array:
    """The Q that meets the inequality with the identity to spare. Unverified; NaN on breakdown."""
    M, I = shifted(mode, mu, dt).astype(complex), np.eye(len(mode), dtype=complex)
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", RuntimeWarning
        )  # of ill-conditioning, which the callers test for
        try:
            if dt is None:
                Q = scipy.linalg.solve_continuous_lyapunov(M, -I)
            else:
                Q = scipy.linalg.solve_discrete_lyapunov(M, I, method="bilinear")
        except ValueError:  # LinAlgError is one
            return I * np.nan
        return (Q + adjoint(Q)) / 2


def proves(modes: Array, Q: Array, mu: float, dt: float | None) -> Array:
    """For each mode, whether Q > 0 and the strict inequality hold by more than rounding."""
    finite = np.isfinite(Q).all(axis=(-1, -2), keepdims=True)
    Q = np.where(finite, Q, 0)
    size = np.linalg.norm(modes, axis=(-1, -2))
    if dt is None:
        product = modes @ Q + mu * Q
        size = size + abs(mu)
    else:
        factor = np.exp(-2 * mu * dt)
        product = (modes @ Q @ adjoint(modes) - factor * Q) / 2
        size = size**2 + factor
    spectrum = np.linalg.eigvalsh(Q)
    noise = ROUNDINGS * EPS * spectrum[..., -1]
    largest = np.linalg.eigvalsh(product + adjoint(product))[..., -1]
    return (spectrum[..., 0] > noise) & (largest < -noise * size)


def lyapunov_matrices(
    modes: Array, mu: float, dt: float | None, *, rescale: bool = False
) -> Array | None:
    """Verified matrices for the rate mu, or None. `rescale` verifies in balanced units of state.

    The change of units is by powers of two, so it is exact and the proof carries over.
    """
    found = np.empty(modes.shape, complex)
    for k, mode in enumerate(modes):
        units = np.ones(len(mode))
        if rescale:
            mode, (units, _) = scipy.linalg.matrix_balance(mode, permute=False, separate=True)
        Q = gramian(mode, mu, dt)
        if not proves(mode, Q, mu, dt):
            return None
        found[k] = Q * np.outer(units, units) / (np.linalg.eigvalsh(Q)[0] * units.min() ** 2)
    return found


def certify(
    agent: Agent, K: Array, eigs: Array, *, most: float = np.inf, also: float = -np.inf
) -> Certificate | None:
    """The highest rate, up to `most`, that can be proved for K. `also` is one more rate to try.

    The certified rate has the sign of the spectral rate.
    """
    rates = agent.mode_rates(K, eigs)
    order = np.argsort(rates)  # the slowest modes fail first
    modes = agent.modes(K, eigs[order])
    rate = finite_rate(float(rates.min()), agent.dt)
    levels = {min(mu, most) for mu in _levels(rate, float(np.abs(modes).max()), agent.dt)}
    if min(levels) < also < min(rate, most):
        levels.add(also)
    for rescale in (False, True):
        for mu in sorted(levels, reverse=True):
            Q = lyapunov_matrices(modes, mu, agent.dt, rescale=rescale)
            if Q is not None:
                return Certificate(mu, Q[np.argsort(order)])
    return None


def _levels(rate: float, size: float, dt: float | None) -> Iterator[float]:
    if rate > 0:
        yield from (rate * (1 - gap) for gap in GAPS)
    else:
        scale = max(-rate, np.sqrt(EPS) * (size or 1) / (dt or 1))
        yield from (rate - gap * scale for gap in (*GAPS, 10, 1e3))
