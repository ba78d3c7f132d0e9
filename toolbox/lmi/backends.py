"""Conic data handed straight to CVXOPT or Clarabel. Their statuses are claims, checked later."""

import time
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..errors import InputError
from .conic import Conic, Effort, Outcome
from .kkt import BlockCholesky
from .status import BREAKDOWN, INFEASIBLE, LIMIT, NUMERICAL, SOLVED, UNBOUNDED

# An interior-point method that has not finished by then has stalled.
MAX_ITERATIONS = 100

_CVXOPT_CODES = {"optimal": SOLVED, "primal infeasible": INFEASIBLE, "dual infeasible": UNBOUNDED}
_CLARABEL_CODES = {
    "Solved": SOLVED,
    "PrimalInfeasible": INFEASIBLE,
    "AlmostPrimalInfeasible": INFEASIBLE,
    "DualInfeasible": UNBOUNDED,
    "AlmostDualInfeasible": UNBOUNDED,
    "MaxIterations": LIMIT,
    "MaxTime": LIMIT,
}


def cvxopt_options(effort: Effort) -> dict[str, Any]:
    return {
        "show_progress": effort.verbose,
        "maxiters": effort.max_iterations or MAX_ITERATIONS,
        "abstol": effort.tolerance,
        "reltol": effort.tolerance,
        "feastol": effort.tolerance,
        "kktsolver": "qr" if effort.careful else "chol",
        # Any value stops CVXOPT from returning its starting point, which is x = 0 for a
        # homogeneous LMI. Users expect an interior point.
        "kktreg": 0.0,
        **effort.options,
    }


def cvxopt_code(result: dict[str, Any], options: dict[str, Any]) -> int:
    stopped = LIMIT if result["iterations"] >= options["maxiters"] else NUMERICAL
    return _CVXOPT_CODES.get(result["status"], stopped)


def run_cvxopt(problem: Conic, effort: Effort) -> Outcome:
    """CVXOPT on data of full rank."""
    import cvxopt
    import cvxopt.misc
    import cvxopt.solvers

    cones, options = problem.cones, cvxopt_options(effort)
    source, factor = cones.unpacking
    dims = {"l": cones.linear, "q": list(cones.second_order), "s": list(cones.semidefinite)}
    by_blocks = options["kktsolver"] == "chol" and not (problem.is_small or cones.zero)
    equalities = np.zeros((0, len(problem.c))) if by_blocks else problem.dense[: cones.zero]
    h = cvxopt.matrix(problem.b[source] * factor)
    A = cvxopt.matrix(-equalities, (cones.zero, len(problem.c)), "d")
    b = cvxopt.matrix(problem.b[: cones.zero], (cones.zero, 1), "d")
    factorize: Any
    if by_blocks:
        factorize = BlockCholesky(problem)
        G = factorize.product
    else:
        G = cvxopt.matrix(problem.dense[source] * -factor[:, None])
        factorize = getattr(cvxopt.misc, f"kkt_{options['kktsolver']}")(G, dims, A)
    calls = 0

    def kkt(scaling: Any) -> Any:
        # CVXOPT has no time limit, but it returns its iterate when a factorization fails.
        nonlocal calls
        calls += 1
        if calls > 2 and time.perf_counter() > effort.deadline:
            raise ArithmeticError
        return factorize(scaling)

    try:
        result = cvxopt.solvers.conelp(
            cvxopt.matrix(problem.c), G, h, dims, A, b, kktsolver=kkt, options=options
        )
    except (ArithmeticError, ValueError):
        return Outcome(BREAKDOWN)
    code = cvxopt_code(result, options)
    if code == NUMERICAL and time.perf_counter() > effort.deadline:
        code = LIMIT
    x = z = None
    if result["x"] is not None:
        x = np.array(result["x"]).ravel()
    if result["z"] is not None:
        z = np.bincount(source, np.array(result["z"]).ravel() * factor, len(problem.b))
        z[: cones.zero] = list(result["y"])
    return Outcome(code, x, z)


def _compressed(shape: tuple[int, int], starts: list[int], rows: list[int], data: Any) -> Any:
    """What Clarabel reads of a CSC matrix. It reads lists several times faster than arrays."""
    return SimpleNamespace(
        shape=shape, indptr=starts, indices=rows, data=data, has_canonical_format=True
    )


def run_clarabel(problem: Conic, effort: Effort) -> Outcome:
    """Clarabel on one thread."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = effort.verbose
    settings.max_threads = 1
    settings.max_iter = effort.max_iterations or MAX_ITERATIONS
    settings.time_limit = max(effort.deadline - time.perf_counter(), 0.0)
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = effort.tolerance
    # The LMIs of control are dense: looking for cliques costs more than it saves.
    settings.chordal_decomposition_enable = False
    if effort.careful:
        settings.tol_infeas_rel = min(effort.tolerance, settings.tol_infeas_rel)
        settings.max_step_fraction = 0.9
    for name, item in effort.options.items():
        setattr(settings, name, item)

    cones, m, n = problem.cones, len(problem.b), len(problem.c)
    listed = [clarabel.ZeroConeT(cones.zero)] if cones.zero else []
    listed += [clarabel.NonnegativeConeT(cones.linear)] if cones.linear else []
    listed += [clarabel.SecondOrderConeT(order) for order in cones.second_order]
    listed += [clarabel.PSDTriangleConeT(order) for order in cones.semidefinite]
    listed += [clarabel.ExponentialConeT() for _ in range(cones.exponential)]
    starts = problem.columns.searchsorted(np.arange(n + 1)).tolist()
    A = _compressed((m, n), starts, problem.rows.tolist(), (-problem.entries).tolist())
    P = _compressed((n, n), [0] * (n + 1), [], [])
    try:
        solver = clarabel.DefaultSolver(
            P, problem.c.tolist(), A, problem.b.tolist(), listed, settings
        )
        result = solver.solve()
    except BaseException as error:  # a Rust panic is no Exception, and has no class to import
        if type(error) is Exception and str(error).startswith("Bad settings"):
            raise InputError(f"clarabel refused an option. {error}") from None
        if type(error).__name__ != "PanicException":
            raise
        return Outcome(BREAKDOWN)
    code = _CLARABEL_CODES.get(str(result.status), NUMERICAL)
    return Outcome(code, np.array(result.x), np.array(result.z))
