"""The problems that one model gives for the values of its parameters."""

import numpy as np

from ...checks import Array
from ..model.constraints import Constraint
from ..model.polynomial import Poly, evaluate, fresh
from ..model.unknowns import Unknowns
from ..status import NAN_IN_MODEL, ModelError
from .compiler import Program
from .data import Conic
from .reformulation import NeedsNumbers, reformulate


def _functions_of(parameters: Array, polys: list[Poly]) -> dict[int, Unknowns]:
    """The functions, such as 1 / p, that depend on nothing but parameters, by their first id."""
    found: dict[int, Unknowns] = {}
    for run, atom in (pair for poly in polys for pair in poly.atoms):
        found |= _functions_of(parameters, [atom.argument])
        if np.isin(atom.argument.variables, parameters).all():
            found[run.start] = run
    return found


class Family:
    """A model that is compiled once, unless its convexity depends on the parameters' values."""

    def __init__(self, constraints: list[Constraint], cost: Poly, parameters: Array) -> None:
        self._constraints, self._cost, self._given = constraints, cost, parameters
        polys = [cost, *(item.poly for item in constraints)]
        functions = _functions_of(parameters, polys).values()
        self._functions = [fresh(run) for run in functions]
        ids = np.concatenate([parameters, *(run.ids for run in functions)])
        self._order = ids.argsort()
        self._ids = ids[self._order]
        self._program: Program | None
        try:
            self._program = Program(reformulate(constraints, cost, self._ids))
        except NeedsNumbers:
            self._program = None
        else:
            self._constraints = []  # the compiled form is all that is needed, and much smaller

    @property
    def is_compiled(self) -> bool:
        """Whether the model is convex whatever the parameters are."""
        return self._program is not None

    def member(self, values: Array) -> tuple[Program, Conic]:
        """The problem for the parameters' values."""
        more = [evaluate(poly, (self._given, values)).ravel() for poly in self._functions]
        values = np.concatenate([values, *more])[self._order]
        if not np.isfinite(values).all():
            raise ModelError("A parameter, or a function of one, is NaN or inf.", NAN_IN_MODEL)
        if self._program is not None:
            return self._program, self._program.conic(values)
        program = Program(reformulate(self._constraints, self._cost, fixed=(self._ids, values)))
        return program, program.conic(values[:0])
