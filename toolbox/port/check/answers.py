"""The functions whose answer is one of many, and the property that defines an answer of each.

A call's outputs are a list, in which a system in state space stands as its A, B and C.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from ...checks import Array
from ...matlab.names import words_in
from ...mlab.core import lti
from ...mlab.core.kinds import class_of, is_numbers
from ...mlab.core.values import flat, numbers, tidy
from ...mlab.systems.analysis import response

EXACT = 1e-7  # how far a defining equation may miss, relative to its largest term
PLACED = 1e-4  # the same for poles, which `place` itself reaches less exactly
RANDOM, SAMPLED = "gives random numbers", "chooses its own points"
Outputs = list[Any]


class Answers(NamedTuple):
    why: str  # there are many
    # From the arguments, our outputs, and MATLAB's: those to go on from, if MATLAB's are an answer.
    verified: Callable[..., Outputs | None] | None
    needs: Sequence[int] = ()  # the outputs that must be held, if not all of them
    # Another answer, which shows what depends on the choice. Without it, all that follows may.
    another: Callable[[Outputs], Outputs] | None = None


def _near(a: Any, b: Any, tolerance: float = EXACT) -> bool:
    a, b = numbers(a), numbers(b)
    size = max(abs(a).max(initial=0), abs(b).max(initial=0))
    return a.shape == b.shape and bool((abs(a - b) <= tolerance * size + 1e-12).all())


def _order_of(theirs: Any, ours: Any, tolerance: float = EXACT) -> Array | None:
    """The order that makes our roots MATLAB's, if they are the same roots.

    Rounding scatters a multiple root, but leaves the sums of the roots' powers.
    """
    a, b = flat(theirs), flat(ours)
    size, powers = abs(b).max(initial=0) or 1, np.arange(1, len(a) + 1)[:, None]
    if len(a) != len(b) or not np.isfinite([a, b]).all():
        return None
    order = scipy.optimize.linear_sum_assignment(abs(a[:, None] - b))[1]
    close = abs(a - b[order]) <= abs(a) / 50 + 1e-4 * size
    sums = ((a / size) ** powers - (b / size) ** powers).sum(1)
    return order if close.all() and (abs(sums) <= tolerance * len(a) ** 2).all() else None


def _is_orthonormal(U: Array) -> bool:
    return _near(U.conj().T @ U, np.eye(U.shape[1]))


def _roots(key: int, *beside: int) -> Answers:
    """An output that lists roots in any order. Those beside it have an entry for each root."""

    def reordered(ours: Outputs, order: Array) -> Outputs:
        return [tidy(numbers(x)[order]) if k in (key, *beside) else x for k, x in enumerate(ours)]

    def verified(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
        if (order := _order_of(theirs[key], ours[key])) is None:
            return None
        return [theirs[key] if k == key else x for k, x in enumerate(reordered(ours, order))]

    def another(ours: Outputs) -> Outputs:
        return reordered(ours, np.roll(np.arange(np.size(ours[key])), 1))

    return Answers("lists its roots in any order", verified, [key], another)


def _are_eigenvectors(A: Array, BV: Array, V: Array, values: Array) -> bool:
    return _near(A @ V + V, BV * values + V)  # V sets the scale where the eigenvalues are 0


def _eigenvectors(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    """The vectors fix the order of the eigenvalues."""
    A, V, D = numbers(given[0]), numbers(theirs[0]), numbers(ours[1])
    pencil, listed = given[1:] and is_numbers(given[1]), D.shape[1] == 1
    BV = numbers(given[1]) @ V if pencil else V
    values = (BV.conj() * (A @ V)).sum(0) / (abs(BV) ** 2).sum(0)
    scaled = pencil or _near(np.linalg.norm(V, axis=0), np.ones(len(V)))
    same = _order_of(values, D if listed else np.diag(D)) is not None
    left = [_are_eigenvectors(A.conj().T, W, W, values.conj()) for W in map(numbers, theirs[2:])]
    if not (scaled and same and _are_eigenvectors(A, BV, V, values) and all(left)):
        return None
    return [theirs[0], tidy(values[:, None] if listed else np.diag(values)), *theirs[2:]]


def _singular_vectors(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    A, S, U, *V = map(numbers, (given[0], ours[1], *theirs[::2]))
    if V:
        holds = _near(U @ S @ V[0].conj().T, A) and _is_orthonormal(V[0])
    else:
        holds = _near(U @ S @ S.T @ U.conj().T, A @ A.conj().T)
    return [theirs[0], ours[1], *theirs[2:]] if holds and _is_orthonormal(U) else None


def _other_vectors(ours: Outputs) -> Outputs:
    """Each column times a factor of its own, in a way that keeps U S V'."""
    U, S, *V = map(numbers, ours)
    factors = -1 - np.arange(1, max(*S.shape, U.shape[1]) + 1) / 7
    others = (tidy(M / factors[: M.shape[1]]) for M in V)
    return [tidy(U * factors[: U.shape[1]]), ours[1], *others]


def _schur_form(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    A, *U, T = map(numbers, (given[0], *theirs))
    if U:
        holds = _is_orthonormal(U[0]) and _near(U[0] @ T @ U[0].conj().T, A)
    else:
        holds = _order_of(np.linalg.eigvals(T), np.linalg.eigvals(A)) is not None
        holds = holds and _near(np.linalg.svdvals(T), np.linalg.svdvals(A))
    return theirs if holds and not np.tril(T, -2).any() else None


def _basis(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    U, V = numbers(ours[0]), numbers(theirs[0])
    return theirs if _is_orthonormal(V) and _near(U @ U.conj().T, V @ V.conj().T) else None


def _gain(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    A, B, poles, K = map(numbers, (*given, theirs[0]))
    return None if _order_of(np.linalg.eigvals(A - B @ K), poles, PLACED) is None else theirs


def _realization(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    """The same response at so many points proves the same transfer function."""
    A = numbers(ours[0])
    size = abs(np.linalg.eigvals(A)).max(initial=0) or 1
    points = size * np.geomspace(1e-3, 10, 2 * len(A) + 1) * np.exp(1.234j)
    systems = (lti.from_matrices(*map(numbers, (*x[:3], 0)), dt=0) for x in (ours, theirs))
    first, second = (response(system, points) for system in systems)
    return [*theirs[:3], *ours[3:]] if _near(first, second) else None


def _other_states(ours: Outputs) -> Outputs:
    A, B, C = map(numbers, ours[:3])
    T = np.tril(np.ones(A.shape)) + np.eye(len(A), k=1) / 2 + np.eye(len(A))
    return [*map(tidy, (T @ A @ np.linalg.inv(T), T @ B, C @ np.linalg.inv(T))), *ours[3:]]


def _staircase(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
    """An orthogonal change of states that sets the same states apart."""
    A, B, C, T = map(numbers, (*given, theirs[3]))
    apart = slice(len(A) - int(flat(ours[4]).sum()) if ours[4:] else 0)
    holds = _is_orthonormal(T) and _basis((), [numbers(ours[3])[apart].T], [T[apart].T])
    return [*map(tidy, (T @ A @ T.T, T @ B, C @ T.T, T)), *ours[4:]] if holds else None


def _draw(name: str) -> Answers:
    def verified(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
        x, limits = flat(theirs[0]), (1, *flat(given[0])) if name in ("randi", "randperm") else ()
        holds = np.isfinite(x) & (name != "rand" or (x > 0) & (x < 1))
        if limits:
            holds &= (x % 1 == 0) & (x >= limits[-2]) & (x <= limits[-1])
        return theirs if holds.all() and (name != "randperm" or len(set(x)) == len(x)) else None

    return Answers(RANDOM, verified)


def _points(key: int) -> Answers:
    """The times or frequencies of a response. The caller computes it anew at MATLAB's."""

    def verified(given: Any, ours: Outputs, theirs: Outputs) -> Outputs | None:
        steps = np.diff(flat(theirs[key])) * np.sign(np.diff(flat(ours[key])).sum())
        return theirs if steps.size and (steps >= 0).all() else None

    return Answers(SAMPLED, verified, [key])


def _unverified(why: str) -> Answers:
    """Whatever depends on such a call is not comparable, unless it agrees anyway."""
    return Answers(why, None)


_STATES = "may choose any states"
_REALIZATION = Answers(_STATES, _realization, range(3), _other_states)
# The output that lists roots, and those that go with it.
_ROOTS: dict[str, tuple[int, ...]] = {"residue": (1, 0), "damp": (2, 0, 1)}
_ROOTS |= dict.fromkeys(words_in("roots pole zero tzero eig"), (0,))
_ROOTS |= dict.fromkeys(words_in("care dare pzmap"), (1,))
_ROOTS |= dict.fromkeys(words_in("lqr dlqr lqi lqry lqrd lqe icare idare"), (2,))
# The output that lists the times or the frequencies.
_RESPONSES = dict.fromkeys(words_in("step impulse initial sigma"), 1)
_RESPONSES |= dict.fromkeys(words_in("bode nyquist nichols"), 2)
_DRAWS = words_in("rand randn randi randperm normrnd mvnrnd unifrnd binornd exprnd poissrnd")
_DRAWS += words_in("wgn awgn")
_UNVERIFIED = words_in("""
    balreal canon rss drss qr eigs rlocus jordan tf2zp ss2zp zpkdata solve vpasolve
""")
_OTHERS = words_in("svd schur null orth place ctrbf obsvf ss ssdata tf2ss minreal c2d balred")
SOLVERS = words_in("ode45 ode23 ode113 ode15s ode23s ode23t ode23tb")
NAMES = (*_ROOTS, *_RESPONSES, *_DRAWS, *_UNVERIFIED, *_OTHERS, *SOLVERS)


def _is_hermitian(A: Any) -> bool:
    return is_numbers(A) and np.array_equal(numbers(A), numbers(A).conj().T)


def answers_of(name: str, given: Sequence[Any], ours: Outputs) -> Answers | None:
    """What the other answers of a call are, or None if it has only one."""
    count, vectors = len(ours), range(0, len(ours), 2)
    if name in _DRAWS:
        return _draw(name)
    if name in _UNVERIFIED or (name == "damp" and count < 3):
        return _unverified("has many answers")
    if name in SOLVERS and count > 1 and np.size(given[1]) == 2:
        return _points(0)
    if name in _RESPONSES and class_of(given[0]) in ("ss", "tf"):
        chosen = len(given) > 1 + (name == "initial") and np.size(given[-1]) > 1
        return None if chosen else _points(_RESPONSES[name])
    match name:
        case "eig" if count > 1:
            return Answers("may order and scale its vectors", _eigenvectors, vectors)
        case "eig" if _is_hermitian(given[0]) or not is_numbers(ours[0]):
            return None  # they ascend, or are symbols
        case "svd" if count > 1:
            return Answers("may choose any signs", _singular_vectors, vectors, _other_vectors)
        case "schur":
            return Answers("may put its eigenvalues in any order", _schur_form)
        case "null" | "orth" if len(given) == 1 and is_numbers(ours[0]):
            return Answers("gives any basis", _basis)
        case "place" if numbers(given[1]).shape[1] > 1:
            return Answers("gives any gain that places these poles", _gain)
        case "ctrbf" | "obsvf":
            return Answers(_STATES, _staircase, [3])
        case "ss" | "ssdata" if lti.is_tf(given[0]):
            return _REALIZATION if count > 2 else _unverified(_STATES)
        case "tf2ss" | "minreal" | "balred" if count > 2:
            return _REALIZATION
        case "c2d" if count > 2 and given[2:] and not str(given[2]).lower().startswith("z"):
            return _REALIZATION
    if name in _ROOTS and (key := _ROOTS[name][0]) < count and np.shape(ours[key])[1:] == (1,):
        return _roots(*_ROOTS[name]) if is_numbers(ours[key]) else None
    return None
