"""When each variable of a running script was last set, and what it was computed from."""

import ast
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from ... import lmi
from ...matlab.names import words_in
from ...mlab.core.containers import copy
from ...mlab.core.values import NotPortedError
from ..reports import Remark
from .answers import SOLVERS

# The calls that make a value less exact, or not comparable.
_CALLS = {
    "clock": words_in("tic toc clock cputime now"),
    "integrated": [*SOLVERS, "dde23"],
    "solved": words_in("""bisection gevp optimizer quadprog linprog fmincon fminunc fminsearch
        fminbnd fsolve"""),
    "estimated": words_in("stepinfo hinfnorm getPeakGain margin bandwidth hinfsyn mixsyn"),
}
_OF_FIGURES = words_in("gca gcf figure subplot axes axis xlim ylim zlim")
_GUARD = """
try:
    pass
except Exception:
    if not __history__.goes_on({0}):
        raise
else:
    __history__.note({0})
"""
UNPORTED, INFEASIBLE = "is not ported", "has no solution, and leaves what its solver last tried"
INEXACT = "is only as exact as its tolerances"


class Open(NamedTuple):
    """A call with many answers, of which the workspace does not hold MATLAB's."""

    line: int
    name: str
    why: str


Marks = frozenset[str | Open]


class Origin(NamedTuple):
    order: float = float("inf")
    line: int | None = None  # in the MATLAB file
    marks: Marks = frozenset()


class Step(NamedTuple):
    line: int
    written: list[str]
    read: set[str]
    is_block: bool = False  # then `read` holds what steers it


def written(target: ast.AST) -> Iterator[str]:
    """The variables that an assignment to a target changes."""
    while isinstance(target, ast.Attribute | ast.Subscript):
        target = target.value
    for part in getattr(target, "elts", ()):
        yield from written(part)
    if isinstance(target, ast.Name):
        yield target.id


def _read(*nodes: ast.AST) -> set[str]:
    names = (x for node in nodes for x in ast.walk(node) if isinstance(x, ast.Name))
    return {x.id for x in names if isinstance(x.ctx, ast.Load)}


class History(ast.NodeTransformer):
    """It makes each statement of a script, outside its functions, report that it ran or failed.

    `settings` gives the lines of the MATLAB file on which each variable is set.
    """

    def __init__(
        self, lines: list[int], settings: dict[str, list[int]], saved: dict[str, Any]
    ) -> None:
        self.lines, self.settings, self.saved = lines, settings, saved
        self.workspace: dict[str, Any] = {"__history__": self}
        self.steps: list[Step] = []
        self.calls: dict[int, Marks] = {}
        self.origins: dict[str, tuple[int, int]] = {}
        self.marks: dict[str, Marks] = {}  # of the variables that have any
        self.pending: Marks = frozenset()  # from the calls within the running statement
        self.solved: Marks = frozenset()  # of the values that the decision variables have now
        self.taken: dict[str, int] = {}  # variables that got MATLAB's value unverified, and when
        self.drawn = False  # the running statement got MATLAB's random numbers
        self.remarks: dict[int, Remark] = {}  # by the line of the MATLAB file
        self.count = 0

    def origin(self, name: str) -> Origin:
        order, line = self.origins.get(name, Origin()[:2])
        return Origin(order, line, self.marks.get(name, frozenset()))

    def line(self) -> int:
        """The line of the MATLAB script that is running."""
        frame: Any = sys._getframe()
        while frame.f_globals is not self.workspace or frame.f_code.co_name != "<module>":
            frame = frame.f_back
        in_script = frame.f_code.co_filename == self.workspace["__file__"]
        return self.lines[frame.f_lineno - 1] if in_script else 0

    def tell(self, name: str, why: str, verified: bool) -> None:
        what = "is one, and the check goes on from it" if verified else "is none"
        self.remarks.setdefault(self.line(), Remark(f"{name} {why}. MATLAB's answer {what}", True))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        names = list(written(node.targets[0]))
        return self._guarded(node, Step(self.lines[node.lineno - 1], names, _read(node)))

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return self._guarded(node, Step(self.lines[node.lineno - 1], [], _read(node)))

    def _visit_block(self, node: ast.For | ast.While | ast.If | ast.Match) -> ast.AST:
        """What a block sets depends on all that steers it, even in a branch that is not taken."""
        inside = list(ast.walk(node))
        heads = (getattr(x, name, None) for x in inside for name in ("test", "iter", "subject"))
        tests = [head for head in heads if head is not None]
        targets = (x.targets[0] for x in inside if isinstance(x, ast.Assign))
        names = [name for target in targets for name in written(target)]
        step = Step(self.lines[node.lineno - 1], names, _read(*tests), True)
        self.generic_visit(node)
        if isinstance(node, ast.For):
            own = Step(step.line, list(written(node.target)), _read(node.iter))
            step.written.extend(own.written)
            node.body.insert(0, self._guarded(ast.copy_location(ast.Pass(), node), own))
        return self._guarded(node, step)

    visit_For = visit_While = visit_If = visit_Match = _visit_block

    def _guarded(self, node: ast.stmt, step: Step) -> ast.stmt:
        self.steps.append(step)
        guard: Any = ast.parse(_GUARD.format(len(self.steps) - 1)).body[0]
        for part in ast.walk(guard):
            ast.copy_location(part, node)
        guard.body = [node]
        return guard

    def note(self, index: int) -> None:
        """A statement has run."""
        line, names, read, is_block = self.steps[index]
        if "globals" in read and not is_block:  # load, eval, or another script
            names = [*names, *(name for name in self.workspace if name not in self.origins)]
        if index not in self.calls:
            used = _reached(read, self.workspace)
            self.calls[index] = frozenset(x for x, calls in _CALLS.items() if used & set(calls))
            if any(callable(self.workspace.get(x)) for x in read.intersection(_OF_FIGURES)):
                self.calls[index] |= {"figure"}
        self.count += 1
        for name in () if is_block else names:
            self.origins[name] = self.count, line
            if self.drawn:
                self.taken[name] = self.count
        if self.marks or self.solved or self.pending or self.calls[index]:
            marks = self.calls[index].union(self.pending, *(self.marks.get(x, ()) for x in read))
            replaced = read & {"value", "double"} and read & set(names)  # as in P = value(P)
            evaluates = replaced or any(map(self._is_symbolic, read))
            for name in names:
                own = marks | self.solved if evaluates and not self._is_symbolic(name) else marks
                if is_block:
                    own = self.marks.get(name, frozenset()).union(
                        x for x in own if isinstance(x, Open)
                    )
                self.marks[name] = own
        self.pending, self.drawn = frozenset(), False

    def goes_on(self, index: int) -> bool:
        """A statement has failed. The check goes on if that is for want of MATLAB's values."""
        line, names, read, _ = self.steps[index]
        marks = self.solved.union(*(self.marks.get(x, ()) for x in read))
        causes = {x for x in marks if isinstance(x, Open) and x.why in (UNPORTED, INFEASIBLE)}
        if unported := isinstance(error := sys.exception(), NotPortedError):
            self.remarks[line] = Remark(f"it is passed over: {str(error).rstrip('.')}", True)
            causes.add(Open(line, "This line", UNPORTED))
            names = [*names, *(x for x, lines in self.settings.items() if line in lines)]
            if "Simulink" in str(error):  # a model may set variables of its own
                names += [x for x in self.saved if x not in self.settings and x not in self.origins]
        elif isinstance(error, NameError):
            simulated = (at for at, remark in self.remarks.items() if "Simulink" in remark.text)
            causes |= {Open(at, "This line", UNPORTED) for at in simulated}
        self.count += 1
        for name in names if causes else ():
            self.origins[name] = self.count, line
            if unported and name in self.saved and max(self.settings.get(name, [line])) <= line:
                self.workspace[name], self.taken[name] = copy(self.saved[name]), self.count
                self.marks.pop(name, None)
            else:
                self.workspace.pop(name, None)
                self.marks[name] = frozenset(causes)
        return bool(causes)

    def _is_symbolic(self, name: str) -> bool:
        value: Any = self.workspace.get(name)
        inside = next(iter(value), None) if hasattr(type(value), "blank") else value
        return isinstance(inside, lmi.Expression | lmi.Constraint | list)


def _reached(names: set[str], workspace: dict[str, Any]) -> set[str]:
    """These names, and all that the user's functions among them use."""
    found, queue = set(names), [workspace.get(name) for name in names]
    for function in queue:
        if isinstance(function, FunctionType) and not function.__module__.startswith("toolbox"):
            codes = [function.__code__]
            for code in codes:
                codes += [x for x in code.co_consts if isinstance(x, CodeType)]
            new = {name for code in codes for name in code.co_names} - found
            found |= new
            queue += map(function.__globals__.get, new)
    return found
