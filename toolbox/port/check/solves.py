"""A problem may have many solutions. If MATLAB's is one of them, the check goes on from it."""

import ast
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError, collected_warnings
from ...mlab.dialects.lmilab import dec2mat
from ..reports import Remark
from .history import History, written

FEASIBLE = 1e-6  # how far MATLAB's values may violate a constraint, relative to its size
OPTIMAL = 1e-3  # how far their objective may lie from ours, relative
RESIDUAL = 1e-9  # what a solver leaves in either, however small the values are
_SOLVERS = ("optimize", "solvesdp", "solve", "feasp", "mincx")
Pairs = list[tuple[Any, Any]]  # expressions, each with its value in MATLAB


_ADOPTED = Remark("MATLAB's values solve the ported problem, and the check goes on from them", True)
_UNSAVED = Remark("it has no objective, and the workspace lacks the values of its variables", True)


def _called(node: ast.AST) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return (getattr(function, "id", "") or getattr(function, "attr", "")).rstrip("_")


class Solves:
    """It is told of each solve of a running script."""

    def __init__(self, program: ast.Module, saved: dict[str, Any], history: History) -> None:
        self.saved, self.history = saved, history
        self.remarks: dict[int, Remark] = {}  # by the line of the MATLAB file
        script = [x for x in program.body if not isinstance(x, ast.FunctionDef)]
        nodes = [node for statement in script for node in ast.walk(statement)]
        self.lines = [x.lineno for x in nodes if isinstance(x, ast.Call) and _called(x) in _SOLVERS]
        assignments = sorted(
            (x for x in nodes if isinstance(x, ast.Assign)), key=lambda x: x.lineno
        )
        self.final = {name: x for x in assignments for name in written(x.targets[0])}

    def __call__(self, F: list[Any], objective: Any, decisions: Any) -> None:
        history = self.history
        frames = [x for x, _ in traceback.walk_stack(None) if x.f_globals is history.workspace]
        line = frames[-1].f_lineno
        pairs = list(self._pairs(line, F, decisions)) if len(frames) == 1 else []
        remark = _adopt(F, objective, pairs, decisions) if pairs else None
        if objective is not None:
            marks = {"solved"}
        else:
            marks = set() if remark == _ADOPTED and _cover(pairs, F) else {"free"}
            remark = remark or _UNSAVED
        history.solved = frozenset(marks)
        history.pending = frozenset(
            marks | {"margin"} if decisions is not None and objective is None else marks
        )
        if remark and self.remarks.get(history.lines[line - 1]) != _ADOPTED:
            self.remarks[history.lines[line - 1]] = remark

    def _pairs(self, line: int, F: list[Any], decisions: Any) -> Iterator[tuple[Any, Any]]:
        """The unknowns whose values are kept, as in Pv = value(P), before the next solve."""
        until = min((at for at in self.lines if at > line), default=np.inf)
        for name, node in self.final.items():
            if name in self.saved and line <= node.lineno < until:
                unknown, value = self._unknown(name, node, decisions), self.saved[name]
                if isinstance(unknown, lmi.Expression) and np.shape(value) == unknown.shape:
                    ours = np.isin(lmi.getvariables(unknown), lmi.getvariables(F))
                    if ours.any() and unknown.poly.degree == 1 and np.isfinite(value).all():
                        yield unknown, value

    def _unknown(self, name: str, node: ast.Assign, decisions: Any) -> Any:
        names = (getattr(x, "id", "") for x in getattr(node.value, "args", ()))
        given = list(map(self.history.workspace.get, names))
        match _called(node.value), given, list(written(node.targets[0])):
            case "value" | "double", [unknown], _ if isinstance(node.targets[0], ast.Name):
                return unknown
            case "feasp" | "mincx", _, [_, vector] if vector == name:
                return decisions
            case "dec2mat", [system, _, int(variable)], _ if decisions is not None and system:
                return dec2mat(system, decisions, variable)
        return None


def _cover(pairs: Pairs, F: list[Any]) -> bool:
    """Whether the pairs fix all variables of a problem."""
    return bool(np.isin(lmi.getvariables(F), lmi.getvariables([x for x, _ in pairs])).all())


def _adopt(F: list[Any], objective: Any, pairs: Pairs, decisions: Any) -> Remark:
    """Give the variables MATLAB's values, unless those fail."""
    best = None if objective is None else lmi.value(objective)
    ours = None if decisions is None else lmi.value(decisions)
    with collected_warnings():  # the script's own solve has given them
        if not _cover(pairs, F):  # the other variables are those of the nearest solution
            gaps = [[lmi.vec(x - value) / (abs(value).max() or 1)] for x, value in pairs]
            near = [] if best is None else [objective <= best + OPTIMAL * abs(best) / 2]
            lmi.optimize(F + near, lmi.norm(lmi.bmat(gaps)))
        if not (fault := _fault(F, objective, best, pairs)):
            return _ADOPTED
        if decisions is None:
            lmi.optimize(F, objective)
        else:
            lmi.assign(decisions, ours)
    return Remark(f"MATLAB's values {fault}", False)


def _fault(F: list[Any], objective: Any, best: Any, pairs: Pairs) -> str:
    """Assign MATLAB's values, and say why they are no solution."""
    try:
        for x, value in pairs:
            lmi.assign(x, value)
    except InputError:
        return "do not have the structure of the ported variables"
    least = min(1, max(abs(value).max() for _, value in pairs))
    for k, (item, residual) in enumerate(zip(F, lmi.check(F), strict=True), 1):
        size = max(least, np.abs(lmi.value(lmi.Expression(item.poly))).max())
        if np.isnan(residual):
            return "cannot be completed to a solution of the ported problem"
        if residual < -FEASIBLE * size - RESIDUAL:
            return f"violate constraint {k} of the port by {-residual:.3g}"
    if (
        best is not None
        and abs(lmi.value(objective) - best) > OPTIMAL * abs(best) + FEASIBLE * least
    ):
        return f"give the objective {lmi.value(objective):.6g}, and ours give {best:.6g}"
    return ""
