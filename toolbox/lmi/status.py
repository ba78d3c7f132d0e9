"""YALMIP's status codes, and the result of a solve."""

from dataclasses import dataclass
from typing import Any

from ..checks import as_number
from ..errors import InputError

SOLVED, INFEASIBLE, UNBOUNDED, LIMIT, NUMERICAL, BREAKDOWN = 0, 1, 2, 3, 4, 9
INTERRUPTED = 16
NOT_FOUND, NOT_APPLICABLE, NAN_IN_MODEL, NO_LICENCE, NONCONVEX = -3, -4, -10, -12, 14

_MEANINGS = {
    NO_LICENCE: "Solver license cannot be located",
    -11: "Solver license expired",
    NAN_IN_MODEL: "NaN in model data",
    -9: "Specified solver name not recognized",
    -5: "License problems in solver",
    NOT_APPLICABLE: "Solver not applicable",
    NOT_FOUND: "Solver not found",
    -2: "No suitable solver",
    -1: "Unknown error",
    SOLVED: "Successfully solved",
    INFEASIBLE: "Infeasible problem",
    UNBOUNDED: "Unbounded objective function",
    LIMIT: "Maximum iterations or time limit exceeded",
    NUMERICAL: "Numerical problems",
    5: "Lack of progress",
    8: "Feasibility cannot be determined",
    BREAKDOWN: "Unknown problem in solver",
    11: "Other identified error",
    12: "Either infeasible or unbounded",
    NONCONVEX: "Model creation failed",
    15: "Either infeasible or unbounded",
    INTERRUPTED: "User terminated",
}


class ModelError(InputError):
    """A model that cannot be solved as written. `optimize` turns it into a code and a warning."""

    def __init__(self, message: str, code: int = NOT_APPLICABLE) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Solution:
    """How a solve ended. `problem` is YALMIP's code and `info` says it in words."""

    problem: int
    info: str
    solver: str
    solvertime: float
    yalmiptime: float


def yalmiperror(code: Any = None) -> str:
    """The meaning of a status code; with no argument, a table of all of them.

    >>> yalmiperror(1)
    'Infeasible problem'

    See also: optimize
    """
    if code is None:
        return "\n".join(f"{number:>4}  {text}" for number, text in _MEANINGS.items())
    number = as_number("The status code", code.problem if isinstance(code, Solution) else code)
    return _MEANINGS.get(int(number), f"Unknown status code {number:g}")


def solution(code: int, solver: str, inside: float, total: float, note: str = "") -> Solution:
    """A Solution from the seconds inside the solver and in all."""
    info = _MEANINGS[code] + (f" ({solver})" if solver else "") + (f". {note}" if note else "")
    return Solution(code, info, solver, inside, max(total - inside, 0.0))
