"""Finds LMIs that leave no interior, and writes out the equalities that they hide.

A constraint such as U <= c for a symmetric U, beside U >= 0, forces U u = 0 for u = (1, -1).
Solvers then stall, and a violation within their tolerance can change the optimum by any amount.

Each u' S u of an LMI's matrix S is nonnegative. If a positive sum of them is zero for all x, each
is zero, and so is S u. A linear program finds such sums, for vectors u with one or two entries of
+-1. This is the partial facial reduction of Permenter and Parrilo.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse

from ...checks import Array
from .data import Conic, triangle

EXACT = 1e-13  # a sum this small beside its terms is zero but for rounding
CLEAR = 1e-3  # the least weight, against 1 for the largest, that shows a vector to be in the sum
MAX_ENTRIES = 50_000  # with more, the linear program may cost as much as the problem


class Face(NamedTuple):
    """A problem with the same x and feasible set, and the first row of each LMI that has shrunk."""

    problem: Conic
    rows: tuple[int, ...]


def has_filled_lmi(problem: Conic) -> bool:
    """Whether an LMI has the same constant in every entry, as when it is compared with a scalar."""
    constants = problem.b / problem.cones.weights
    return any(
        kind == "sdp" and n > 1 and np.ptp(constants[rows]) < EXACT * abs(constants[rows.start])
        for kind, n, rows in problem.cones.blocks
    )


def smaller_face(problem: Conic) -> Face | None:
    """The problem with its hidden equalities written out, if any are found."""
    cones = problem.cones
    lmis = [(n, rows) for kind, n, rows in cones.blocks if kind == "sdp"]
    if not lmis or len(problem.entries) > MAX_ENTRIES:
        return None
    data = scipy.sparse.hstack([problem.sparse, problem.b[:, None]], format="csr")
    vectors = [_simple_vectors(n) for n, _ in lmis]
    forms = [_sums(_squares(U), data[rows]) for U, (_, rows) in zip(vectors, lmis, strict=True)]
    flat = cones.zero + cones.linear
    vanish = _vanishing(scipy.sparse.vstack([data[:flat], *forms], format="csr"), cones.zero)
    if not vanish[flat:].any():
        return None
    marks = np.split(vanish[flat:], np.cumsum([U.shape[0] for U in vectors]))
    equalities, kept, orders, shrunk = [], np.ones(len(problem.b), bool), [], []
    for (n, rows), U, mark in zip(lmis, vectors, marks, strict=False):
        if mark.any():
            null = U[mark].toarray()
            _, _, weight, position = triangle(n)
            entries = (scipy.sparse.diags_array(1 / weight) @ data[rows])[position.ravel()]
            equalities.append(_sums(scipy.sparse.kron(null, scipy.sparse.eye_array(n)), entries))
            # Where S u = 0, one line of S follows from the others, and can go.
            gone = scipy.linalg.qr(null, pivoting=True)[2][: np.linalg.matrix_rank(null)]
            kept[rows.start + position[gone]] = False
            n -= len(gone)
            shrunk.append(rows.start)
        orders += [n] if n else []
    new = scipy.sparse.vstack(equalities, format="csr")
    new = new[np.diff(new.indptr) > 0]
    whole = scipy.sparse.vstack([new, data[kept]]).toarray()
    cones = replace(cones, zero=cones.zero + new.shape[0], semidefinite=tuple(orders))
    return Face(Conic.from_dense(problem.c, whole[:, -1], whole[:, :-1], cones), tuple(shrunk))


def _simple_vectors(n: int) -> scipy.sparse.csr_array:
    """The rows e_i, e_i + e_j and e_i - e_j."""
    E, (i, j) = scipy.sparse.eye_array(n, format="csr"), np.triu_indices(n, 1)
    return scipy.sparse.vstack([E, E[i] + E[j], E[i] - E[j]], format="csr")


def _squares(U: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """For each row u, the packed matrix u u'."""
    row, column, weight, _ = triangle(U.shape[1])
    return (U[:, row] * U[:, column] * weight).tocsr()


def _sums(weights: scipy.sparse.sparray, rows: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """weights @ rows, without what rounding leaves of a cancellation."""
    sums = weights @ rows
    return (sums * (abs(sums) > EXACT * (abs(weights) @ abs(rows)))).tocsr()


def _vanishing(rows: scipy.sparse.csr_array, equalities: int) -> Array:
    """Marks the rows in a sum that is zero. Only the equalities may have a negative weight."""
    signed = np.arange(rows.shape[0]) < equalities
    largest = abs(rows).max(axis=0).toarray().ravel()
    columns = (rows * (1 / np.where(largest > 0, largest, 1))).T
    bounds = np.where(signed[:, None], [-np.inf, np.inf], [0, 1])
    found = scipy.optimize.linprog(signed - 1.0, A_eq=columns, b_eq=0 * largest, bounds=bounds)
    weights = np.where(abs(found.x) > EXACT, found.x, 0) if found.success else 0.0 * signed
    exact = _sums(scipy.sparse.csr_array(weights[None]), rows).count_nonzero() == 0
    return exact & (weights > CLEAR)
