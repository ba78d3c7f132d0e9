"""When each variable of a running script was last set, and what it was computed from."""

import ast
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from ... import lmi
from ...matlab.names import words_in

# The calls that make a value less exact, or not comparable.
_CALLS = {
    "clock": words_in("tic toc clock cputime"),
    "random": words_in("randn normrnd mvnrnd binornd randperm wgn awgn"),
    "integrated": words_in("ode45 ode23 ode113 ode15s ode23s ode23t ode23tb dde23"),
    "placed": words_in("place"),
    "solved": words_in("""bisection gevp optimizer quadprog linprog fmincon fminunc fminsearch
        fminbnd fsolve stepinfo hinfnorm margin bandwidth"""),
}
Marks = frozenset[str]


class Origin(NamedTuple):
    order: float = float("inf")
    line: int | None = None  # in the MATLAB file
    marks: Marks = frozenset()


def written(target: ast.AST) -> Iterator[str]:
    """The variables that an assignment to a target changes."""
    while isinstance(target, ast.Attribute | ast.Subscript):
        target = target.value
    for part in getattr(target, "elts", ()):
        yield from written(part)
    if isinstance(target, ast.Name):
        yield target.id


class History(ast.NodeTransformer):
    """It puts a call of `note` after each statement of a script, outside its functions."""

    def __init__(self, workspace: dict[str, Any], lines: list[int]) -> None:
        self.workspace, self.lines = workspace, lines
        workspace["__note__"] = self.note
        self.steps: list[tuple[int, list[str], set[str]]] = []  # line, names set, names read
        self.calls: dict[int, Marks] = {}
        self.origins: dict[str, tuple[int, int]] = {}
        self.marks: dict[str, Marks] = {}  # of the variables that have any
        self.pending: Marks = frozenset()  # from the solves within the running statement
        self.solved: Marks = frozenset()  # of the values that the decision variables have now
        self.count = 0

    def origin(self, name: str) -> Origin:
        order, line = self.origins.get(name, Origin()[:2])
        return Origin(order, line, self.marks.get(name, frozenset()))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        return [node, self._noted(node, node.targets[0])]

    def visit_Expr(self, node: ast.Expr) -> list[ast.stmt]:
        return [node, self._noted(node, node)]

    def visit_For(self, node: ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, self._noted(node.iter, node.target))
        return node

    def _noted(self, node: ast.expr | ast.stmt, target: ast.AST) -> ast.stmt:
        names = (x for x in ast.walk(node) if isinstance(x, ast.Name))
        read = {x.id for x in names if isinstance(x.ctx, ast.Load)}
        self.steps.append((self.lines[node.lineno - 1], list(written(target)), read))
        note = ast.parse(f"__note__({len(self.steps) - 1})").body[0]
        return ast.increment_lineno(note, node.lineno - 1)

    def note(self, step: int) -> None:
        line, names, read = self.steps[step]
        if "globals" in read:  # load, or another script
            names = [name for name in self.workspace if name not in self.origins]
        if step not in self.calls:
            used = _reached(read, self.workspace)
            self.calls[step] = frozenset(x for x, calls in _CALLS.items() if used & set(calls))
        self.count += 1
        for name in names:
            self.origins[name] = self.count, line
        if self.marks or self.solved or self.calls[step]:
            marks = self.calls[step].union(self.pending, *(self.marks.get(x, ()) for x in read))
            for name in names:
                evaluated = any(map(self._is_symbolic, read)) and not self._is_symbolic(name)
                self.marks[name] = marks | self.solved if evaluated else marks
        self.pending = frozenset()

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
