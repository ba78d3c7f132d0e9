"""The semidefinite programs of a design: built with the layer, and solved for changing data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..checks import Array, size_text
from ..errors import InputError, SolverError
from ..lmi import sdpsettings, sdpvar
from ..lmi.constraints import flatten
from ..lmi.solvers import mosek_licensed, require_solver
from ..lmi.status import INFEASIBLE, NONCONVEX, NOT_APPLICABLE
from ..lmi.whitening import whitened_optimizer
from .inequalities import GainVariables
from .problem import Problem
from .run import Run

# Most states for the methods with multipliers, and for those with one common Q. A program has
# about n^4 numbers for each eigenvalue.
MAX_MULTIPLIER_STATES, MAX_COMMON_STATES = 30, 50
MAX_ENTRIES = 2.5e8  # of a program's dense matrix: 2 GB, of which the solver keeps several copies
REUSED_STATES = 5  # above this, carrying the data as parameters costs more than a new build
CLARABEL_STATES = 5  # up to this Clarabel is the faster free solver, and beyond it CVXOPT
ZERO = 1e-7  # under the user's constraints, entries of X and Y this small, relatively, are zeros
# For a step that only has to improve on the last one. Its gain is judged by its eigenvalues.
ROUGH = {"tolerance": 1e-6, "clarabel.iterative_refinement_enable": False}

Data = dict[str, Any]
Builder = Callable[[Data], tuple[list[Any], Any, list[Any]]]


def choose_solver(problem: Problem, name: str | None, limit: int) -> str:
    """The solver for a design, after a check that the agent is within the method's limit."""
    agent = problem.agent
    if max(agent.n, agent.m, agent.p) > limit:
        raise InputError(
            f"A is {size_text(agent.A.shape)} and K is {agent.m} x {agent.p}, but this LMI "
            f"method's limit is {limit} states, inputs or outputs. Use best_gain, or a lower order."
        )
    if name is not None or mosek_licensed():
        return require_solver(name)
    return "clarabel" if agent.n <= CLARABEL_STATES else "cvxopt"


def require_room(n: int, modes: int) -> None:
    """Refuse a program with multipliers that would not fit in memory."""
    if 20 * n**4 * modes * (modes + 1) > MAX_ENTRIES:
        raise InputError(
            f"{modes} eigenvalues of L with {n} states make a program above the limit of "
            f"{8 * MAX_ENTRIES / 1e9:g} GB. Use best_gain, or reduce the order of the agent."
        )


def user_constraints(problem: Problem, gain: GainVariables) -> list[Any]:
    if problem.specs.constraints is None:
        return []
    given = problem.specs.constraints(gain.X.copy(), gain.Y.copy())
    if given is None:
        raise InputError("constraints(X, Y) returned None. It must return a list of constraints.")
    return flatten(given)


def gain_of(problem: Problem, X: Array, Y: Array) -> tuple[Array, Array, Array]:
    """K, X and Y from a solver's X and Y, with zeros made exact and the norm bound enforced."""
    if problem.specs.constraints is not None:
        X, Y = (np.where(np.abs(M) < ZERO * np.abs(M).max(), 0.0, M) for M in (X, Y))
    if np.linalg.cond(X) * np.finfo(float).eps > 1:
        raise SolverError("The solver returned a singular X. Rescale the states, or use best_gain.")
    K = problem.bounded(np.linalg.solve(X.T, Y.T).T)
    return K, X, Y


class Sdp:
    """A program whose numbers change between solves.

    `build` takes a dict of data to constraints, an objective and outputs. For small agents the
    data are parameters, so that one build serves every solve of the same shape.
    """

    def __init__(
        self, problem: Problem, run: Run, build: Builder, *, reuse: bool = True, rough: bool = False
    ) -> None:
        self._run, self._build = run, build
        self._reuse = reuse and problem.agent.n <= REUSED_STATES
        # The user's constraints cannot be verified from K, so the layer verifies their residuals.
        self._checked = problem.specs.constraints is not None
        self._options = sdpsettings(ROUGH if rough and not self._checked else {}, solver=run.solver)
        self._compiled: dict[Any, whitened_optimizer] = {}

    def solve(self, data: Data) -> list[Array] | None:
        """The outputs, unverified; None if the program is infeasible."""
        if not all(np.isfinite(value).all() for value in data.values()):
            raise SolverError("The data of a step overflowed. Rescale the states of A and B.")
        left = self._run.time_left()
        # A time limit is fixed at the build. Only the programs that are built anew run for long.
        reuse = self._reuse
        options = sdpsettings(self._options, time_limit=math.inf if reuse else left)
        if reuse:
            shapes = tuple((key, np.shape(v), np.iscomplexobj(v)) for key, v in data.items())
            if shapes not in self._compiled:
                symbols = {key: _parameter(shape, imaginary) for key, shape, imaginary in shapes}
                F, objective, outputs = self._build(symbols)
                parameters = list(symbols.values())
                self._compiled[shapes] = whitened_optimizer(
                    F, objective, options, parameters, outputs
                )
            program, values = self._compiled[shapes], list(data.values())
        else:
            F, objective, outputs = self._build(data)
            program, values = whitened_optimizer(F, objective, options, [sdpvar(1)], outputs), [0.0]

        self._run.sdp_solves += 1
        try:
            found, code = program.solve(values) if self._checked else program.attempt(values)
        except InputError:
            raise
        except Exception as error:  # whatever a solver raises, the best gain so far must survive
            raise SolverError(f"{self._run.solver} failed: {error!r}.") from None
        if not reuse:
            self._run.time_left()  # an iterate that the clock cut off is of no use
        if code == INFEASIBLE:
            return None
        if code in (NOT_APPLICABLE, NONCONVEX):
            raise InputError(
                "constraints(X, Y) must be convex in X and Y, with no products of them."
            )
        if not all(np.isfinite(value).all() for value in found):
            raise SolverError(
                f"{self._run.solver} broke down (code {code}). Rescale the states of A and B, or "
                "use best_gain."
            )
        return [np.atleast_2d(value) for value in found]


def _parameter(shape: tuple[int, ...], imaginary: bool) -> Any:
    rows, columns = shape or (1, 1)
    return sdpvar(rows, columns, "full", "complex" if imaginary else "real")
