"""Linear algebra on stacks of small matrices."""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from .checks import EPS, Array
from .errors import SolverError

BLOCK = 32  # above this order, matrix products solve a triangular equation faster than LAPACK


def adjoint(M: Array) -> Array:
    """The conjugate transpose of each matrix of a stack."""
    return M.conj().swapaxes(-1, -2)


def real_form(M: Array) -> Array:
    """[Re -Im; Im Re] of each matrix of a stack: the paper's A_ek and Q_ek."""
    return np.block([[M.real, -M.imag], [M.imag, M.real]])


def real_if_exact(M: Array | complex) -> Array:
    """M with a real type if it has no imaginary part. Real arithmetic is three times faster."""
    array = np.asarray(M)
    return array if array.imag.any() else array.real


def balanced(M: Array) -> tuple[Array, Array]:
    """M in units of state that make its rows and columns alike, and those units: powers of two."""
    with np.errstate(invalid="ignore"):  # SciPy casts the units to integers, which it then drops
        M, (units, _) = scipy.linalg.matrix_balance(M, permute=False, separate=True)
    return M, units


def root_of(Q: Array) -> Array:
    """R with R R' = Q, for a Q that is positive but for rounding."""
    values, vectors = np.linalg.eigh((Q + adjoint(Q)) / 2)
    if not values[-1] > 0:
        raise SolverError("A Lyapunov matrix came out singular. Rescale the states of A and B.")
    return vectors * np.sqrt(np.maximum(values, EPS * values[-1]))


def squared(root: Array) -> Array:
    """R R', exactly Hermitian."""
    Q = root @ adjoint(root)
    return (Q + adjoint(Q)) / 2


def gramians(systems: Array, discrete: bool) -> tuple[Array, Array]:
    """For each M of a stack, Q and P with He(M Q) = He(P M) = -I; NaN if M is not stable.

    In discrete time, M Q M' - Q = M' P M - P = -I. One Schur form serves both equations. The
    results are not verified.
    """
    schur = lapack.zgees if systems.dtype.kind == "c" else lapack.dgees
    I = np.eye(systems.shape[-1], dtype=systems.dtype)
    forms = [schur(bool, M) for M in systems.reshape(-1, *I.shape)]
    T, U = np.array([form[0] for form in forms]), np.array([form[-3] for form in forms])
    left = right = [-I] * len(T)
    if discrete:  # Cayley's transform keeps T triangular, and takes the unit disc to the left
        inside = np.abs(T.diagonal(0, 1, 2)).max(axis=1) < 1
        N = np.linalg.inv(np.where(inside[:, None, None], T, I) + I)
        T, left, right = I - 2 * N, list(-2 * N @ adjoint(N)), list(-2 * adjoint(N) @ N)
    mirrored = adjoint(T)[:, ::-1, ::-1]  # upper triangular again
    both = np.full((2, *T.shape), np.nan, T.dtype)
    for k, rightmost in enumerate(T.diagonal(0, 1, 2).real.max(axis=1).tolist()):
        if rightmost < 0:
            both[0, k] = _lyapunov(T[k], left[k])
            both[1, k, ::-1, ::-1] = _lyapunov(mirrored[k], right[k][::-1, ::-1])
    Q, P = (U @ both @ adjoint(U)).reshape(2, *systems.shape)
    return Q, P


def _lyapunov(T: Array, C: Array) -> Array:
    """X with T X + X T' = C, for a Schur form T and a Hermitian C."""
    sylvester = lapack.ztrsyl if T.dtype.kind == "c" else lapack.dtrsyl
    if len(T) <= BLOCK:
        return sylvester(T, T, C, "N", "C")[0]
    k = len(T) // 2
    k += 1 if T[k, k - 1] else 0  # a pair of complex poles stays together
    last = _lyapunov(T[k:, k:], C[k:, k:])
    side = sylvester(T[:k, :k], T[k:, k:], C[:k, k:] - T[:k, k:] @ last, "N", "C")[0]
    known = T[:k, k:] @ adjoint(side)
    first = _lyapunov(T[:k, :k], C[:k, :k] - known - adjoint(known))
    return np.block([[first, side], [adjoint(side), last]])


def central_root(M: Array, discrete: bool) -> Array:
    """A root of the Q that lies midway between the Gramians of a stable M, and has the norm 1.

    Either Gramian proves that M is stable, but grows singular as M nears the edge. Their
    geometric mean proves it too, and stays well-conditioned.
    """
    M, units = balanced(M)
    both = gramians(M, discrete)
    if not np.isfinite(both).all():
        raise SolverError("A Lyapunov equation broke down. Rescale the states of A and B.")
    reach, sight = map(root_of, both)
    _, values, Vh = np.linalg.svd(adjoint(sight) @ reach)
    root = units[:, None] * reach @ adjoint(Vh) / np.sqrt(np.maximum(values, EPS * values[0]))
    return root / np.linalg.norm(root, 2)
