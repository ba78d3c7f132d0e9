"""A change of variables that makes the columns of a conic problem orthonormal."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from .conic import Conic, Outcome
from .parametric import optimizer
from .strategy import Session, solve_unchecked

DEPENDENT = 1e-13  # a column that adds less than this to the others is left to the presolve
NEGLIGIBLE = 1e-14  # entries of the unit columns that are rounding; dropping them keeps sparsity


def solve_whitened(problem: Conic, session: Session) -> Outcome:
    """`solve_unchecked` in variables that each move the constraints by the same amount.

    An LMI that was scaled by a congruence has nearly dependent columns, which no scaling of single
    rows and columns cures, and on which the solvers break down.
    """
    A = problem.dense
    if len(A) < A.shape[1] or not A.size:
        return solve_unchecked(problem, session)
    Q, R = scipy.linalg.qr(A, mode="economic", check_finite=False)
    if not (np.abs(R.diagonal()) > DEPENDENT * np.linalg.norm(R, axis=0)).all():
        return solve_unchecked(problem, session)
    Q[np.abs(Q) < NEGLIGIBLE] = 0
    c = scipy.linalg.solve_triangular(R, problem.c, trans="T")
    posed = Conic.from_dense(c / (np.linalg.norm(c) or 1), problem.b, Q, problem.cones)
    outcome = solve_unchecked(posed, session)
    x = None if outcome.x is None else scipy.linalg.solve_triangular(R, outcome.x)
    return replace(outcome, x=x, z=None)


class whitened_optimizer(optimizer):
    """An `optimizer` whose `attempt` copes with nearly dependent variables."""

    def attempt(self, *p: Any) -> tuple[Any, int]:
        return self._run(p, solve_whitened)
