"""Runs solvers until one's answer is verified."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..checks import Array
from .backends import run_clarabel, run_cvxopt
from .conic import Conic, Effort, Outcome
from .picos_backend import run_picos
from .presolve import with_full_rank
from .scaling import around, equilibrated
from .settings import Settings
from .status import BREAKDOWN, INFEASIBLE, LIMIT, NUMERICAL, SOLVED, UNBOUNDED
from .verification import TOLERANCE, Judge

# The objective's verified relative error, as multiples of the accuracy asked of residuals: the
# first ends the search, and the second is still called solved when no attempt does better.
GOOD, ACCEPTABLE = 10.0, 100.0
# How much more accuracy a second attempt asks for.
TIGHTER = 0.01
# Clarabel factors a dense block with the square of an LMI's packed size. Above this many numbers
# in all (about 1 GB of work space) it is no longer tried unasked.
CLARABEL_ENTRIES = 2e7


@dataclass
class Session:
    """The solver calls made for one problem: their options, deadline and time."""

    solver: str
    settings: Settings
    through_picos: bool = False
    seconds: float = 0.0
    deadline: float = field(init=False)

    def __post_init__(self) -> None:
        self.deadline = time.perf_counter() + (self.settings.time_limit or math.inf)

    @property
    def tolerance(self) -> float:
        return self.settings.tolerance or TOLERANCE

    def run(
        self, problem: Conic, solver: str, tighter: float = 1, careful: bool = False
    ) -> Outcome:
        """One call of a solver. Only Clarabel has the exponential cone."""
        settings, started = self.settings, time.perf_counter()
        if problem.cones.exponential:
            solver = "clarabel"
        options = settings.group(solver)
        effort = Effort(
            self.tolerance * tighter,
            settings.max_iterations,
            self.deadline,
            settings.verbose > 0,
            options,
            careful,
        )
        # PICOS can pass neither a time limit nor `refinement` to CVXOPT.
        picos_can = self.deadline == math.inf and "refinement" not in options
        if solver == "clarabel" and len(problem.entries):
            outcome = run_clarabel(problem, effort)
        elif solver == "mosek" or (self.through_picos and picos_can):
            outcome = with_full_rank(problem, partial(run_picos, solver, effort=effort))
        else:
            outcome = with_full_rank(problem, partial(run_cvxopt, effort=effort))
        self.seconds += time.perf_counter() - started
        x = outcome.x
        if outcome.code not in (INFEASIBLE, UNBOUNDED) and (x is None or not np.isfinite(x).all()):
            outcome = Outcome(BREAKDOWN)
        return Outcome(outcome.code, outcome.x, outcome.z, solver)

    def limited(self, outcome: Outcome) -> bool:
        """Whether a limit that the user set has been reached."""
        options = self.settings.group(outcome.solver)
        names = ("maxiters", "max_iter", "time_limit")
        asked = self.settings.max_iterations or any(name in options for name in names)
        return time.perf_counter() > self.deadline or (outcome.code == LIMIT and bool(asked))


def solve_unchecked(problem: Conic, session: Session) -> Outcome:
    """The solver's own status and last iterate. Only a breakdown leads to further attempts."""
    if len(problem.entries):
        outcome = session.run(problem, session.solver)
        if outcome.code in (INFEASIBLE, UNBOUNDED):
            return Outcome(outcome.code, solver=outcome.solver)
        if outcome.code != BREAKDOWN:
            return outcome
    return solve_checked(problem, session)


def _plan(problem: Conic, solver: str) -> list[tuple[str, float, bool]]:
    """The attempts in order: solver, factor on the tolerance, and whether to be careful."""
    plan = [(solver, 1.0, False), (solver, TIGHTER, True), (solver, 1.0, True)]
    other = "cvxopt" if solver != "cvxopt" else "clarabel"
    packed = sum((n * (n + 1) / 2) ** 2 for n in problem.cones.semidefinite)
    if other == "cvxopt" or packed < CLARABEL_ENTRIES:
        plan += [(other, 1.0, False), (other, TIGHTER, True)]
    return plan


def solve_checked(problem: Conic, session: Session) -> Outcome:
    """A verified outcome. It carries a point only if that point is feasible.

    After an answer that does not pass, the problem is solved again in the units of that answer,
    with more care, and at last by the other free solver.
    """
    scaling = equilibrated(problem)
    judge = Judge(problem, scaling, session.tolerance)
    if judge.fixed_rows_fail():
        return Outcome(INFEASIBLE, solver=session.solver)
    best, least_error = Outcome(BREAKDOWN, solver=session.solver), math.inf
    claims: list[int] = []
    shift: Array | None = None
    for count, (solver, tighter, careful) in enumerate(_plan(problem, session.solver)):
        posed = problem if shift is None else replace(problem, b=problem.b - shift)
        outcome = scaling.undo(session.run(scaling.apply(posed), solver, tighter, careful))
        code, x, shifted = outcome.code, outcome.x, shift is not None
        shift = None
        if code == INFEASIBLE:
            if best.x is None and judge.proves_infeasible(outcome.z):
                return Outcome(INFEASIBLE, solver=outcome.solver)
            claims += [] if shifted else [code]
        elif code == UNBOUNDED:
            claims += [code, code] if judge.proves_unbounded(x) else [code]
        elif x is not None:
            violation = judge.violation(x)
            error = judge.suboptimality(x, outcome.z) / judge.relative
            if violation <= 1 and (best.x is None or error < least_error):
                best, least_error = replace(outcome, code=NUMERICAL), error
            elif best.x is None:
                best = Outcome(NUMERICAL, solver=best.solver)
            if least_error <= GOOD:
                break
            if violation > 1 and error <= GOOD and count and not shifted:
                shift = judge.shift(x)
        if session.limited(outcome):
            return replace(best, code=LIMIT)
        if claims.count(UNBOUNDED) > 1 or (claims.count(INFEASIBLE) > 1 and best.x is None):
            break
        if code in (SOLVED, NUMERICAL, LIMIT) and x is not None and count != 2:
            scaling = around(problem, judge.sizes(x), x)
        else:
            scaling = equilibrated(problem, whole=count != 2)

    if least_error <= ACCEPTABLE:
        return replace(best, code=SOLVED)
    if UNBOUNDED in claims:  # a direction of descent counts only if there is a point to start from
        found = solve_checked(replace(problem, c=0 * problem.c), session)
        return Outcome(UNBOUNDED if found.code == SOLVED else found.code, solver=found.solver)
    if INFEASIBLE in claims and best.x is None:
        return Outcome(INFEASIBLE, solver=best.solver)
    return best
