"""The verdict on each variable of a port, beside MATLAB's."""

from typing import Any

import numpy as np

from ... import mlab
from ...checks import Array, size_text
from ...matlab.names import matlab_name
from ...mlab.core.values import numbers, shape_of
from ..reports import AGREES, DIFFERS, SKIPPED, Row
from .history import History, Marks

# How far two values may differ, by how they were computed: relative to their largest entry, and
# absolutely, since a small value may be nothing but rounding or a solver's residual.
TOLERANCES = {"": (1e-8, 1e-12), "solved": (1e-3, 1e-6), "integrated": (1e-2, 1e-5)}
_DATA = ("double", "logical", "char", "string", "cell", "struct")
_CAUSES = {
    "random": "randn and its kin do not give MATLAB's numbers",
    "free": "it comes from a problem with many solutions: keep Pv = value(P) of each variable",
    "placed": "place has many answers for several inputs",
}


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
    listed = isinstance(x, list | mlab.Cell | mlab.Structs)
    return {f"entry {k}": item for k, item in enumerate(x, 1)} if listed else None


def _difference(theirs: Any, ours: Any, marks: Marks) -> str:
    """Where and by how much two values differ, or nothing."""
    if theirs is None or not _is_data(ours):
        return ""
    a, b = _parts(theirs), _parts(ours)
    if a is not None and b is not None:
        if a.keys() != b.keys() and not hasattr(ours, "curve"):
            return f"in having {min(a.keys() ^ b.keys())}"
        found = ((name, _difference(a[name], b[name], marks)) for name in a if name in b)
        return next((f"{name} {text}" for name, text in found if text), "")
    if a is not None or b is not None or isinstance(theirs, str) != isinstance(ours, str):
        return "in its class"
    if isinstance(ours, str):
        return "in its text" * (theirs != ours)
    return _gap(numbers(theirs), numbers(ours), marks)


def _gap(x: Array, y: Array, marks: Marks) -> str:
    relative, absolute = max(TOLERANCES.get(mark, TOLERANCES[""]) for mark in {"", *marks})
    allowed = relative * abs(x[np.isfinite(x)]).max(initial=0) + absolute
    if x.shape != y.shape:
        axes = [k for k in range(x.ndim) if x.ndim != y.ndim or x.shape[k] != y.shape[k]]
        if "integrated" not in marks or len(axes) != 1 or not (x.size and y.size):
            return "in its size"
        x, y = (a.take([0, -1], axes[0]) for a in (x, y))  # each solver chose its own times
    with np.errstate(all="ignore"):
        same = (x == y) | (np.isnan(x) & np.isnan(y))
        gaps = np.where(same, 0, np.nan_to_num(abs(x - y), nan=np.inf, posinf=np.inf))
    if gaps.max(initial=0) <= allowed:
        return ""
    if np.allclose(np.sort(x, None), np.sort(y, None), 0, allowed):
        return "in the order of its entries"
    place = ",".join(str(k + 1) for k in np.unravel_index(gaps.argmax(), x.shape))
    return f"by {gaps.max():.3g}" + f" at ({place})" * (x.size > 1)


def _verdict(theirs: Any, ours: Any, marks: Marks) -> tuple[str, str]:
    if "clock" in marks or not _is_data(ours):
        return SKIPPED, "a time" if "clock" in marks else "an object"
    if not (found := _difference(theirs, ours, marks)):
        sampled = "integrated" in marks and np.size(theirs) != np.size(ours)
        return AGREES, "at the first and the last time; the solvers chose other steps" * sampled
    if "margin" in marks and isinstance(ours, float) and (ours < 0) == np.all(theirs < 0):
        return AGREES, "in its sign, which is all that feasp fixes"
    return DIFFERS, "; ".join([found, *(_CAUSES[mark] for mark in _CAUSES if mark in marks)])


def compare(theirs: dict[str, Any], ours: dict[str, Any], history: History) -> list[Row]:
    """A row for each variable of MATLAB's workspace."""
    rows = []
    for name in sorted(theirs.keys() - {"ans"}, key=lambda x: (history.origin(x).order, x)):
        (_, line, marks), value = history.origin(name), ours.get(name)
        found = ("", DIFFERS, "the port does not set it. Is it left from earlier work?")
        if value is not None and line is not None:
            found = (_summary(value), *_verdict(theirs[name], value, marks))
        rows.append(Row(matlab_name(name), line, _summary(theirs[name]), *found))
    return rows
