"""The verdict on each variable of a port, beside MATLAB's."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import mlab
from ...checks import Array, size_text
from ...matlab.names import matlab_name
from ...mlab.core.kinds import class_of
from ...mlab.core.values import numbers, shape_of
from ..reports import AGREES, DIFFERS, OPEN, SKIPPED, TAKEN, Row
from ..source import Source
from .history import INEXACT, UNPORTED, History, Marks, Open

# How far two values may differ, by how they were computed: relative to their largest entry, and
# absolutely, since a small value may be nothing but rounding or a solver's residual.
TOLERANCES: dict[Any, tuple[float, float]] = {
    "": (1e-8, 1e-12),
    "solved": (1e-3, 1e-6),
    "estimated": (1e-2, 1e-6),
    "integrated": (1e-2, 1e-5),
}
# A value that moves by more than this share between two of our own answers is not comparable.
# One that moves less differs from MATLAB's only beyond some times that move.
LOOSE, MOVES = 0.02, 3
_DATA = ("double", "logical", "char", "string", "cell", "struct")


def _summary(x: Any) -> str:
    kind, shape = mlab.class_(x), size_text(shape_of(x))
    if isinstance(x, str):
        return repr(x if len(x) < 20 else x[:17] + "...")
    if kind in ("double", "logical"):
        return f"{numbers(x).item():.8g}" if mlab.isscalar(x) else shape
    return f"{shape} {kind}"


def _is_data(x: Any) -> bool:
    return mlab.class_(x) in _DATA and not isinstance(x, mlab.Handle)


def _parts(x: Any) -> dict[str, Any] | None:
    """What a struct, a cell or a char array holds, by how each part is named."""
    if isinstance(x, mlab.Struct):
        if hasattr(x, "yalmiptime"):  # only its code is the problem's, and 4 is the solver's
            return {".problem": x.problem * (x.problem != 4)}
        return {f".{name}": value for name, value in vars(x).items()}
    if isinstance(x, np.ndarray) and x.dtype.kind == "U":
        x = ["".join(row) for row in x]
    listed = isinstance(x, mlab.Cell | mlab.Structs) or (isinstance(x, list) and len(x) > 0)
    return {f"entry {k}": item for k, item in enumerate(x, 1)} if listed else None


def _difference(theirs: Any, ours: Any, other: Any, marks: Marks) -> str:
    """Where and by how much two values differ, beyond what `other` of our answers explains."""
    if theirs is None or not _is_data(ours):
        return ""
    a, b, c = _parts(theirs), _parts(ours), _parts(other) or {}
    if a is not None and b is not None:
        if a.keys() != b.keys() and not hasattr(ours, "curve"):
            return f"in having {min(a.keys() ^ b.keys())}" if b.keys() == c.keys() else ""
        found = ((x, _difference(a[x], b[x], c.get(x), marks)) for x in a if x in b)
        return next((f"{name} {text}" for name, text in found if text), "")
    if a is not None or b is not None or isinstance(theirs, str) != isinstance(ours, str):
        return "in its class"
    if isinstance(ours, str):
        return "in its text" if theirs != ours and isinstance(other, str) and ours == other else ""
    if other is None or not _is_data(other) or _parts(other) or shape_of(other) != shape_of(ours):
        return ""
    return _gap(numbers(theirs), numbers(ours), numbers(other), marks)


def _gaps(x: Array, y: Array) -> Array:
    with np.errstate(all="ignore"):
        same = (x == y) | (np.isnan(x) & np.isnan(y))
        return np.where(same, 0, np.nan_to_num(abs(x - y), nan=np.inf, posinf=np.inf))


def _gap(x: Array, y: Array, other: Array, marks: Marks) -> str:
    relative, absolute = max(TOLERANCES.get(mark, TOLERANCES[""]) for mark in {"", *marks})
    size, move = abs(x[np.isfinite(x)]).max(initial=0), _gaps(y, other).max(initial=0)
    if move > LOOSE * abs(y[np.isfinite(y)]).max(initial=0):
        return ""
    allowed = relative * size + absolute + MOVES * move
    if x.shape != y.shape:
        axes = [k for k in range(x.ndim) if x.ndim != y.ndim or x.shape[k] != y.shape[k]]
        if "integrated" not in marks or len(axes) != 1 or not (x.size and y.size):
            return "in its size"
        x, y = (a.take([0, -1], axes[0]) for a in (x, y))  # each solver chose its own times
    if (gaps := _gaps(x, y)).max(initial=0) <= allowed:
        return ""
    if np.allclose(np.sort(x, None), np.sort(y, None), 0, allowed):
        return "in the order of its entries"
    place = ",".join(str(k + 1) for k in np.unravel_index(gaps.argmax(), x.shape))
    return f"by {gaps.max():.3g} at ({place})" if x.size > 1 else f"by {gaps.max():.3g}"


def _why_open(cause: Open, source: Source) -> str:
    """The choice that a variable depends on, and the line of MATLAB that would keep it."""
    line, name, why = cause
    if why == UNPORTED:
        return f"it depends on line {line}, which is not ported. Keep its numbers in new variables"
    if name == "The problem":
        return f"the problem on line {line} {why}. Keep each variable after it: Pv = value(P);"
    text = source.lines[line - 1].partition("%")[0]
    call = re.search(rf"\b{name}\b(\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))?", text)
    if call is None or why == INEXACT:
        return f"it depends on {name}, which line {line} leads to, and which {why}"
    if whole := re.fullmatch(rf"\s*\[(.*)\]\s*=\s*{re.escape(call[0])}[;\s]*", text):
        names = ", ".join(
            f"kept{line}_{k}" for k in range(1, len(re.findall(r"\w+|~", whole[1])) + 1)
        )
        return f"{name} on line {line} {why}. Keep its answer, and use that: [{names}] = {call[0]};"
    return f"{name} on line {line} {why}. Keep its answer, and use that: kept{line} = {call[0]};"


def _verdict(
    name: str, history: History, source: Source, others: dict[str, Any], unsure: Sequence[Open]
) -> tuple[str, str]:
    order, line, marks = history.origin(name)
    theirs, ours = history.saved[name], history.workspace.get(name)
    causes = sorted(x for x in marks if isinstance(x, Open))
    if history.taken.get(name) == order and not causes:
        return TAKEN, "nothing here can confirm it"
    if ours is None or line is None:
        if causes:
            return OPEN, _why_open(causes[0], source)
        if name not in history.settings and source.scope.commands.isdisjoint(("eval", "load")):
            return OPEN, "the script does not set it. Is it left from earlier work?"
        return DIFFERS, "the port does not set it"
    if "clock" in marks or not _is_data(ours):
        return SKIPPED, "a time" if "clock" in marks else "an object"
    if causes and class_of(ours) == "double" and np.isnan(numbers(ours)).any():
        return OPEN, _why_open(causes[0], source)  # two solves that fail do not agree
    if not (found := _difference(theirs, ours, ours, marks)):
        sampled = "integrated" in marks and np.size(theirs) != np.size(ours)
        ends = "at the first and the last time; the solvers chose other steps"
        return AGREES, ends if sampled else ""
    if "figure" in marks:
        return SKIPPED, "it is read from a figure"
    if "margin" in marks and isinstance(ours, float) and (ours < 0) == np.all(theirs < 0):
        return AGREES, "in its sign, which is all that feasp fixes"
    if not causes and not _difference(theirs, ours, others.get(name), marks):
        causes = [x for x in unsure if x.line <= line][-1:] or list(unsure)
    return (OPEN, _why_open(causes[0], source)) if causes else (DIFFERS, found)


def compare(
    history: History,
    source: Source,
    others: dict[str, Any] | None = None,
    unsure: Sequence[Open] = (),
) -> list[Row]:
    """A row for each of MATLAB's variables. `others` are ours after other answers to `unsure`."""
    rows, ours = [], history.workspace
    for name in sorted(history.saved.keys() - {"ans"}, key=lambda x: (history.origin(x).order, x)):
        line = history.origin(name).line
        shown = _summary(ours[name]) if line and ours.get(name) is not None else ""
        verdict = _verdict(name, history, source, others or ours, unsure)
        rows.append(Row(matlab_name(name), line, _summary(history.saved[name]), shown, *verdict))
    return rows
