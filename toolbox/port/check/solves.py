"""A problem may have many solutions. If MATLAB's is one of them, the check goes on from it."""

import ast
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError, collected_warnings
from ...mlab.core.kinds import class_of
from ...mlab.core.values import numbers
from ...mlab.dialects.lmilab import dec2mat
from ..reports import LEFT, Remark
from .choices import Choices
from .history import INFEASIBLE, Open, written

FEASIBLE = 1e-6  # how far MATLAB's values may violate a constraint, relative to its size
OPTIMAL = 1e-3  # how far their objective may lie from ours, relative
NEAR_OPTIMAL = 1e-5  # the share of the objective that is given up to look for other optima
RESIDUAL = 1e-9  # what a solver leaves in either, however small the values are
_SOLVERS = ("optimize", "solvesdp", "solve", "feasp", "mincx")
Pairs = list[tuple[Any, Any]]  # expressions, each with its value in MATLAB


_ADOPTED = Remark("MATLAB's values solve the ported problem, and the check goes on from them", True)
_MANY = "may have many solutions"


def _called(node: ast.AST) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return (getattr(function, "id", "") or getattr(function, "attr", "")).rstrip("_")


class Solves:
    """It is told of each solve of a running script."""

    def __init__(self, program: ast.Module, choices: Choices) -> None:
        self.choices, self.history, self.saved = choices, choices.history, choices.history.saved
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
        marks: set[Any] = set() if objective is None else {"solved"}
        if np.isnan(lmi.check(F)).any():
            remark, unheld = _left_behind(F, pairs), Open(history.line(), "The problem", INFEASIBLE)
        else:
            remark = _adopt(F, objective, pairs, decisions) if pairs else None
            unheld = Open(history.line(), "The problem", _MANY)
        if not (remark and remark.fits and _cover(pairs, F)):
            if objective is None or unheld.why == INFEASIBLE:
                marks.add(unheld)
            else:
                self.choices.unsure[unheld] = None
                if self.choices.others:
                    _other_optimum(F, objective, pairs if remark == _ADOPTED else [])
        history.solved = frozenset(marks)
        history.pending |= marks | (
            {"margin"} if decisions is not None and objective is None else set()
        )
        if remark and history.remarks.get(history.line()) != _ADOPTED:
            history.remarks[history.line()] = remark

    def _pairs(self, line: int, F: list[Any], decisions: Any) -> Iterator[tuple[Any, Any]]:
        """The unknowns whose values are kept, as in Pv = value(P), before the next solve."""
        until = min((at for at in self.lines if at > line), default=np.inf)
        for name, node in self.final.items():
            if not line <= node.lineno < until or class_of(self.saved.get(name)) != "double":
                continue
            unknown = self._unknown(name, node.value, node.targets[0], decisions)
            value = numbers(self.saved[name])
            if not isinstance(unknown, lmi.Expression) or not np.isfinite(value).all():
                continue
            ours = np.isin(lmi.getvariables(unknown), lmi.getvariables(F)).any()
            if ours and value.shape == unknown.shape and unknown.poly.degree == 1:
                yield unknown, np.linalg.pinv(value) if _called(node.value) == "inv" else value

    def _unknown(self, name: str, call: ast.expr, target: ast.expr, decisions: Any) -> Any:
        arguments = getattr(call, "args", [])
        given = [self.history.workspace.get(getattr(x, "id", "")) for x in arguments]
        match _called(call), given, list(written(target)):
            case "value" | "double", [unknown], _ if isinstance(target, ast.Name):
                return unknown
            case "inv", [_], _ if _called(arguments[0]) != "inv":
                return self._unknown(name, arguments[0], target, decisions)
            case "feasp" | "mincx", _, [_, vector] if vector == name:
                return decisions
            case "dec2mat", [system, _, int(variable)], _ if decisions is not None and system:
                return dec2mat(system, decisions, variable)
        return None


def _cover(pairs: Pairs, F: list[Any]) -> bool:
    """Whether the pairs fix all variables of a problem."""
    return bool(np.isin(lmi.getvariables(F), lmi.getvariables([x for x, _ in pairs])).all())


def _left_behind(F: list[Any], pairs: Pairs) -> Remark | None:
    """After a solve that found no point. MATLAB's values are taken unless they are one."""
    if not pairs:
        return None
    fault = _fault(F, None, None, pairs)
    if fault or min(lmi.check(F)) < 0:
        return LEFT
    return Remark("MATLAB's values solve the ported problem, for which we found no solution", False)


def _other_optimum(F: list[Any], objective: Any, pairs: Pairs) -> None:
    """Move the variables as far as the objective lets them, in a direction of no meaning."""
    sides = [[lmi.vec(lmi.Expression(item.poly))] for item in F if item.poly.degree <= 1]
    x = lmi.real(lmi.bmat(sides or [[objective]]))
    best, now = lmi.value(objective), np.atleast_2d(lmi.value(x))
    size, direction = np.linalg.norm(now) or 1, np.random.default_rng(0).normal(size=now.T.shape)
    near = [objective <= best + NEAR_OPTIMAL * abs(best) + RESIDUAL, lmi.cone((x - now) / size, 1)]
    near += [lmi.cone(lmi.vec(x - value), FEASIBLE * (1 + abs(value).max())) for x, value in pairs]
    with collected_warnings():
        lmi.optimize(F + near, direction @ x / size)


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
    gap = None if best is None else abs(lmi.value(objective) - best)
    if gap is not None and gap > OPTIMAL * abs(best) + FEASIBLE * least:
        return f"give the objective {lmi.value(objective):.6g}, and ours give {best:.6g}"
    return ""
