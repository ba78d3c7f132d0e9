"""The peaks of curves over time or frequency: sampled first, then located."""

import bisect
from typing import NamedTuple, Protocol

import numpy as np
import scipy.optimize

from ..checks import Array
from ..linalg import adjoint

REFINED_PEAKS = 6  # how many of the highest sampled peaks are located exactly
RIPPLES = 40  # the same for a frequency response under a delay
CONTENDING = 0.03  # a sampled peak this much, relatively, below the highest cannot overtake it
LOCATION_TOLERANCE = 1e-4  # of a grid step; the error in the height is about its square


class Curves(Protocol):
    """Functions of time or frequency that depend on a gain. Their supremum is a figure of it."""

    def sample(self, K: Array, fine: bool) -> tuple[Array, Array]:
        """An increasing grid and the values on it, one row for a curve; coarse for a search."""

    def at(self, gains: Array, curves: Array, points: Array) -> Array:
        """Curve `curves[j]` at `points[j]`, one row for each gain of a stack."""


class Peaks(NamedTuple):
    """Local maxima, the highest first. Each lies between its `before` and `after`."""

    curves: Array
    points: Array
    heights: Array
    before: Array
    after: Array


def spectral_norms(M: Array) -> Array:
    """The 2-norm of each matrix of a stack; inf where it overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        gram = M @ adjoint(M) if M.shape[-2] <= M.shape[-1] else adjoint(M) @ M
    finite = np.isfinite(gram).all(axis=(-1, -2))
    largest = np.linalg.eigvalsh(np.where(finite[..., None, None], gram, 0))[..., -1]
    return np.where(finite, np.sqrt(np.abs(largest)), np.inf)


def high_norms(M: Array, known: float = 0) -> Array:
    """The same where a norm may be near the highest, or near `known`. Elsewhere, upper bounds."""
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.sqrt(np.einsum("...ij,...ij->...", M, M.conj()).real)  # Frobenius's
    top = spectral_norms(M[np.unravel_index(norms.argmax(), norms.shape)])
    high = ~(norms < (1 - 3 * CONTENDING) * max(known, float(top)))
    norms[high] = spectral_norms(M[high])
    return norms


def sampled_peaks(grid: Array, values: Array, count: int) -> Peaks:
    """The highest local maxima of finite samples, each placed by a parabola through three."""
    grid = np.broadcast_to(grid, values.shape)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    curves, i = np.nonzero((values > padded[:, :-2]) & (values >= padded[:, 2:]))
    left, right = np.maximum(i - 1, 0), np.minimum(i + 1, values.shape[1] - 1)
    x0, x1, x2 = (grid[curves, j] for j in (left, i, right))
    y0, y1, y2 = (values[curves, j] for j in (left, i, right))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rise = (y1 - y0) / (x1 - x0)
        bend = ((y2 - y1) / (x2 - x1) - rise) / (x2 - x0)
        slope = rise + bend * (x1 - x0)
        move = -slope / (2 * bend)
        inside = np.isfinite(move)
        points = np.where(inside, x1 + move, x1)
        heights = np.where(inside, y1 + slope * move / 2, y1)
    top = np.argsort(-heights, kind="stable")[:count]
    return Peaks(curves[top], points[top], heights[top], x0[top], x2[top])


def supremum(figure: Curves, K: Array, dt: float | None = None, *, rippled: bool = False) -> float:
    """The highest point of all the curves. With `dt` they exist only at its multiples.

    The samples of a `rippled` curve may lie far below its peaks, so that many more are located.
    """
    grid, values = figure.sample(K, fine=True)
    best = float(values.max())
    if not np.isfinite(best):
        return np.inf
    peaks = sampled_peaks(grid, values, RIPPLES if rippled else REFINED_PEAKS)
    for curve, _, height, before, after in zip(*peaks, strict=True):
        if before < after and (rippled or height >= best - CONTENDING * abs(best)):
            best = max(best, _summit(figure, K, curve, before, after, dt))
    return best


def _summit(
    figure: Curves, K: Array, curve: int, before: float, after: float, dt: float | None
) -> float:
    def height(point: float) -> float:
        return float(figure.at(K[None], np.array([curve]), np.array([point]))[0, 0])

    if dt is not None:  # the first sample after which the curve falls
        steps = range(round(before / dt), round(after / dt))
        top = bisect.bisect(steps, False, key=lambda k: height((k + 1) * dt) < height(k * dt))
        return height((steps.start + top) * dt)
    found = scipy.optimize.minimize_scalar(
        lambda share: -height(before + share * (after - before)),
        bounds=(0, 1),
        options={"xatol": LOCATION_TOLERANCE},
    )
    return -float(found.fun)
