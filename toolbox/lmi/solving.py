"""`optimize`: solve one problem and leave the solution in its variables."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..checks import known_options
from ..errors import InputError, warn
from .compiler import Program
from .constraints import Constraint, flatten
from .polynomial import Poly
from .reformulation import read_objective, reformulate
from .settings import Settings, as_settings
from .solvers import MissingSolverError
from .status import SOLVED, ModelError, Solution, solution
from .strategy import Session, solve_checked
from .unknowns import store

# A homogeneous problem's interior points come out near 1; one this small is the solution x = 0.
TRIVIAL = 1e-6


def forget(polys: Iterable[Poly]) -> None:
    """Set every variable in the polynomials to NaN, so that no old value passes for a new one."""
    for poly in polys:
        store(poly.runs, poly.ids, np.full(len(poly.ids), np.nan))
        forget(run.atom.argument for run in poly.runs if run.atom)


def read_problem(F: Any, objective: Any, options: Any) -> tuple[list[Constraint], Poly, Settings]:
    if isinstance(objective, Settings):
        raise InputError("The options come third: write optimize(F, None, ops) for no objective.")
    return flatten(F), read_objective(objective), as_settings(options)


def refused(
    error: ModelError | MissingSolverError,
    constraints: list[Constraint],
    cost: Poly,
    started: float,
) -> Solution:
    """The result for a problem that never reached a solver."""
    forget([cost, *(item.poly for item in constraints)])
    warn(str(error))
    return solution(error.code, "", 0.0, time.perf_counter() - started, str(error))


@known_options
def optimize(F: Any = None, objective: Any = None, options: Any = None) -> Solution:
    """Minimize an objective under constraints.

    sol = optimize(F)                       find a feasible point, inside the set if it can
    sol = optimize(F, objective)            minimize; use -objective to maximize
    sol = optimize(F, objective, options)   with options from sdpsettings

    F is a constraint or a list of them, nested or not. `sol.problem` is YALMIP's code: 0 solved,
    1 infeasible, 2 unbounded, 3 limit reached, 4 numerical problems (see yalmiperror). Code 0 is
    given only after the residuals were checked. Variables are NaN unless a feasible point was
    found. `sol.info`, `sol.solver`, `sol.solvertime` and `sol.yalmiptime` tell the rest.

    >>> from toolbox import He, eye, sdpvar, trace, value
    >>> P = sdpvar(2)
    >>> sol = optimize([P >= 0, He(P @ [[-1, 0], [0, -2]]) <= -eye(2)], trace(P))
    >>> sol.problem, round(value(trace(P)), 6)
    (0, 0.75)

    See also: value, check, dual, sdpsettings, bisection, optimizer
    """
    started = time.perf_counter()
    constraints, cost, settings = read_problem(F, objective, options)
    if settings.solver == "bisection":
        from .quasiconvex import bisection

        return bisection(constraints, cost, settings)
    return solve_model(constraints, cost, settings, settings.solver, started)


def solve_model(
    constraints: list[Constraint], cost: Poly, settings: Settings, solver: str, started: float
) -> Solution:
    for item in constraints:
        item.multiplier = None
    try:
        session = Session(settings.choose(solver), settings, through_picos=True)
        program = Program(reformulate(constraints, cost))
    except (ModelError, MissingSolverError) as error:
        return refused(error, constraints, cost, started)
    problem = program.conic(np.zeros(0))
    outcome = solve_checked(problem, session)
    x, note = outcome.x, ""
    store(program.runs, program.ids, np.full(len(program.ids), np.nan) if x is None else x)
    if outcome.code == SOLVED and x is not None:
        if outcome.z is not None:
            z = outcome.z * (
                program.dual_factor(float(problem.c @ x)) if program.dual_factor else 1
            )
            for item, place in zip(constraints, program.places, strict=False):
                item.multiplier = place.multiplier(z)
        if problem.cones.semidefinite and not problem.b.any() and np.abs(x).max() < TRIVIAL:
            note = "The solution is zero, which proves nothing: add a margin, as in P >= eye(n)"
    elapsed = time.perf_counter() - started
    return solution(outcome.code, outcome.solver, session.seconds, elapsed, note)


def solvesdp(F: Any = None, objective: Any = None, options: Any = None) -> Solution:
    """The old name of `optimize`.

    >>> from toolbox import sdpvar
    >>> solvesdp(sdpvar(1) >= 1).problem
    0

    See also: optimize
    """
    return optimize(F, objective, options)
