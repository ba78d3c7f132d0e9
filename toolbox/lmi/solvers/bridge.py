"""Conic data as a PICOS problem.

MOSEK's work grows with the number of equalities in the form: least cost @ v with M @ v = h and v
in cones. Both a problem and its dual can be put in that form, and the one with fewer is passed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...checks import Array
from ..conic.data import Conic, Outcome
from ..status import INFEASIBLE, UNBOUNDED


class _Form(NamedTuple):
    """v is `free` unbounded numbers, followed by a point in the problem's cones."""

    cost: Array
    M: Any
    h: Array
    free: int
    answer: Callable[[int, Array, Array], Outcome]  # from its code, v and the multipliers of M


def _dual_form(problem: Conic) -> _Form:
    """v is the problem's multipliers, and there is one equality for each of its variables."""

    def answer(code: int, v: Array, y: Array) -> Outcome:
        return Outcome({INFEASIBLE: UNBOUNDED, UNBOUNDED: INFEASIBLE}.get(code, code), -y, v)

    return _Form(problem.b, problem.sparse.T, problem.c, problem.cones.zero, answer)


def _primal_form(problem: Conic, rows: Array, columns: Array) -> _Form:
    """v is the problem's slacks. Those in `rows` stand in for the variables `columns`."""
    A, b, c, zero = problem.sparse.tocsr(), problem.b, problem.c, problem.cones.zero
    others, free = np.setdiff1d(np.arange(len(b)), rows), np.setdiff1d(np.arange(len(c)), columns)
    pivots, count = A[rows].data, len(free) + len(b) - zero
    slack = scipy.sparse.eye_array(len(b), count, k=len(free) - zero).tocsr()
    slack = scipy.sparse.diags_array(1.0 * (np.arange(len(b)) >= zero)) @ slack
    places = np.append(free, columns), np.append(np.arange(len(free)), rows + len(free) - zero)
    E = scipy.sparse.csr_array((np.append(np.ones(len(free)), 1 / pivots), places), (len(c), count))
    origin = np.zeros(len(c))  # x = E @ v + origin
    origin[columns] = -b[rows] / pivots

    def answer(code: int, v: Array, y: Array) -> Outcome:
        z = np.zeros(len(b))
        z[others] = -y
        z[rows] = (c * (code != INFEASIBLE) - A.T @ z)[columns] / pivots
        return Outcome(code, E @ v + origin * (code != UNBOUNDED), z)

    return _Form(c @ E, (slack - A @ E)[others], (b + A @ origin)[others], len(free), answer)


def _smaller_form(problem: Conic) -> _Form:
    """An entry of a cone that holds one variable, as in X >= 0, costs the primal no equality."""
    single = np.bincount(problem.rows, minlength=len(problem.b)) == 1
    alone = single[problem.rows] & (problem.rows >= problem.cones.zero)
    columns, first = np.unique(problem.columns[alone], return_index=True)
    if len(problem.b) - len(columns) < len(problem.c):
        return _primal_form(problem, problem.rows[alone][first], columns)
    return _dual_form(problem)


def _model(problem: Conic, form: _Form) -> tuple[Any, list[Any], Any]:
    """The PICOS problem, the variables that make up v, and the constraint M @ v = h."""
    import cvxopt
    import picos

    model, cones = picos.Problem(), problem.cones
    variables = [picos.RealVariable("free", form.free)] if form.free else []
    variables += [picos.RealVariable("linear", cones.linear, lower=0)] if cones.linear else []
    for k, (kind, n, _) in enumerate(cones.blocks):
        if kind == "sdp" and n > 1:  # PICOS packs a symmetric matrix as `triangle` does
            variables.append(v := picos.SymmetricVariable(f"v{k}", n))
            model.add_constraint(v >> 0)
        else:
            variables.append(v := picos.RealVariable(f"v{k}", n, lower=0 if n == 1 else None))
            if n > 1:
                model.add_constraint(picos.constraints.SOCConstraint(v[1:], v[0]))

    def linear(M: Any) -> Any:
        M, terms, at = scipy.sparse.csc_array(M), {}, 0
        for v in variables:
            part, at = M[:, at : at + v.dim].tocoo(), at + v.dim
            entries = part.data.tolist(), part.row.tolist(), part.col.tolist()
            terms[v] = cvxopt.spmatrix(*entries, part.shape, "d")
        return picos.expressions.AffineExpression("M", (M.shape[0], 1), terms)

    model.set_objective("min", linear(form.cost[None]))
    if not len(form.h):
        return model, variables, None
    return model, variables, model.add_constraint(linear(form.M) == cvxopt.matrix(form.h))
