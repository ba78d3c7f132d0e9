"""Eigenvalues of a long, thin graph, as the roots of its determinant.

A dense routine puts its rounding errors everywhere, also between the two ends of a chain, where
they act as a link that can move the eigenvalues far. Elimination keeps them inside the band.
"""

import numpy as np
import scipy.sparse
from scipy.linalg.lapack import zgbtrf
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..checks import Array

# For a matrix of norm 1: a root has settled when its step is this small, and the determinant's
# slope is taken over this distance.
SETTLED = 1e-12
SLOPE_STEP = 1e-9
# Give up after this many sweeps, or this much work (entries of the band visited).
MAX_SWEEPS = 300
MAX_WORK = 2e9


def polish_roots(M: Array, values: Array, loose: Array) -> Array | None:
    """All eigenvalues of M, by Aberth's iteration on the `loose` ones; None unless all settle."""
    N = len(M)
    order = reverse_cuthill_mckee(scipy.sparse.csr_array(np.abs(M) + np.abs(M.T)), True)
    entries = scipy.sparse.coo_array(M[np.ix_(order, order)])
    width = int(np.abs(entries.row - entries.col).max())
    if width > N / 4:  # not a chain: the band reaches as far as a dense routine's errors
        return None
    band = np.zeros((3 * width + 1, N), dtype=complex, order="F")
    band[2 * width + entries.row - entries.col, entries.col] = entries.data

    def log_determinant(z: complex) -> complex:
        shifted = band.copy(order="F")
        shifted[2 * width] -= z
        factors, swaps, _ = zgbtrf(shifted, width, width, overwrite_ab=1)
        pivots, flips = factors[2 * width], np.count_nonzero(swaps != np.arange(N))
        return np.log(np.abs(pivots)).sum() + 1j * (np.angle(pivots).sum() + np.pi * flips)

    roots, moving = values.copy(), np.flatnonzero(loose)
    roots[moving] += 1e-4 * np.exp(1j * moving)  # exact conjugates could never become real
    work = 0
    with np.errstate(all="ignore"):
        for _ in range(MAX_SWEEPS):
            work += 2 * len(moving) * band.size
            if work > MAX_WORK:
                break
            steps = np.zeros(N, dtype=complex)
            for k in moving:
                change = log_determinant(roots[k] + SLOPE_STEP) - log_determinant(roots[k])
                pull = np.expm1(change) / SLOPE_STEP - (1 / (roots[k] - np.delete(roots, k))).sum()
                steps[k] = 1 / pull if np.isfinite(pull) else 0
                roots[k] -= steps[k]
            moving = np.flatnonzero(np.abs(steps) > SETTLED)
            if not len(moving):
                return roots if abs(roots.sum() - M.trace()) <= N * SLOPE_STEP else None
    return None
