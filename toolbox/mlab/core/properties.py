"""Reading and setting the properties of a system, such as sys.A, sys.Ts and sys.InputDelay."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...checks import Array
from ...errors import InputError
from . import lti
from .containers import Cell, boxed, copy
from .values import NotPortedError, column, flat, is_empty, number, numbers, shape_of, tidy

LABELS = (
    "inputname",
    "outputname",
    "statename",
    "inputunit",
    "outputunit",
    "stateunit",
    "name",
    "notes",
    "displayformat",
)
DELAYS = ("inputdelay", "outputdelay", "iodelay")
_SHORT = {"u": "inputname", "y": "outputname", "numerator": "num", "denominator": "den"}
_MATRICES, _POLYNOMIALS, _FACTORS = ("a", "b", "c", "d"), ("num", "den"), ("z", "p", "k")
NAMES = (*_MATRICES, *_POLYNOMIALS, *_FACTORS, "ts", *DELAYS, *LABELS, *_SHORT)


def sampling_period(system: Any) -> float:
    return -1.0 if system.dt is True else float(system.dt or 0)


def each_channel(system: Any, function: Callable[[Array, Array], Any]) -> list[Cell]:
    """A cell for each result of a function of the channels' numerators and denominators."""
    G = lti.transfer(system)
    found = map(function, G.num_array.ravel("F"), G.den_array.ravel("F"))
    return [Cell(boxed(parts, shape_of(G))) for parts in zip(*found, strict=True)]


def equally_long(num: Array, den: Array) -> list[Any]:
    return [tidy(np.pad(p + 0.0, (max(len(num), len(den)) - len(p), 0))) for p in (num, den)]


def factors(num: Array, den: Array) -> tuple[Any, Any, Any]:
    """The zeros, the poles and the gain."""
    b, a = np.trim_zeros(num, "f"), np.trim_zeros(den, "f")
    return column(np.roots(b)), column(np.roots(a)), b[:1].sum() / a[0]


def from_polynomials(num: Any, den: Any, dt: Any) -> Any:
    """A transfer function from two polynomials, or from cells of them."""
    shape = num.shape if isinstance(num, Cell) else (1, 1)
    grids = [
        [
            [flat(p[i, j] if isinstance(p, Cell) else p) for j in range(shape[1])]
            for i in range(shape[0])
        ]
        for p in (num, den)
    ]
    every = [p for grid in grids for row in grid for p in row]
    if any(map(np.iscomplexobj, every)):
        raise NotPortedError("python-control drops imaginary parts: give real polynomials.")
    static = not dt and all(len(np.trim_zeros(p, "f")) < 2 for p in every)
    return lti.control.tf(*grids, None if static else dt)  # a gain fits any time


def _full_name(name: str) -> str:
    if name.lower() not in NAMES:
        raise NotPortedError(f"The property {name} of a system is not ported.")
    return _SHORT.get(name.lower(), name.lower())


def property_of(x: Any, name: str) -> Any:
    name, (system, delay) = _full_name(name), lti.undelayed(x)
    if name in _MATRICES:
        return tidy(lti.realized(system)[_MATRICES.index(name)].copy())
    if name in _POLYNOMIALS:
        return each_channel(system, equally_long)[_POLYNOMIALS.index(name)]
    if name in _FACTORS:
        found = each_channel(system, factors)[_FACTORS.index(name)]
        return tidy(found.entries.astype(float)) if name == "k" else found
    p, m = shape_of(system)
    if name in DELAYS:
        shape = {"inputdelay": (m, 1), "outputdelay": (p, 1), "iodelay": (p, m)}[name]
        return tidy(np.full(shape, delay if delay and x.place == name else 0.0))
    if name == "ts":
        return sampling_period(system)
    if name in getattr(system, "labels", {}) or not name.startswith(("input", "output", "state")):
        return copy(getattr(system, "labels", {}).get(name, ""))
    count = {"i": m, "o": p}.get(name[0]) or len(lti.matrices(system)[0])
    return Cell(boxed([""] * count, (count, 1)))


def signal_names(value: Any, count: int) -> Cell:
    """One name for several signals stands for u(1), u(2) and so on."""
    names = [str.__str__(x) for x in value] if isinstance(value, Cell) else [str.__str__(value)]
    if len(names) == 1 < count:
        names = [names[0] and f"{names[0]}({k + 1})" for k in range(count)]
    if len(names) != count:
        raise InputError(f"These are {len(names)} names for {count} signals.")
    return Cell(boxed(names, (count, 1)))


def with_property(x: Any, name: str, value: Any) -> Any:
    """The system with one property changed."""
    name, (system, delay) = _full_name(name), lti.undelayed(x)
    labels, place = dict(getattr(system, "labels", {})), getattr(x, "place", name)
    if name in DELAYS:
        if np.ptp(flat(value)) or (delay and place != name):
            raise NotPortedError("A system is ported with one delay for all its channels.")
        delay = flat(value)[0]
    elif name in ("inputname", "outputname"):
        labels[name] = signal_names(value, shape_of(system)[name == "inputname"])
    elif name in LABELS:
        labels[name] = copy(value)
    else:
        system = _rebuilt(system, name, value)
    system = copy(system)
    system.labels = labels
    return lti.delayed(system, delay, place)


def _rebuilt(system: Any, name: str, value: Any) -> Any:
    dt, names = system.dt or 0, _POLYNOMIALS if lti.is_tf(system) else _MATRICES
    parts = {each: property_of(system, each) for each in names}
    if name == "ts":
        dt = True if is_empty(value) or number(value) == -1 else number(value)
    elif name in names:
        parts[name] = value
    else:
        raise NotPortedError(f"Setting {name} of this system is not ported. Build it anew.")
    if lti.is_tf(system):
        return from_polynomials(parts["num"], parts["den"], dt)
    return lti.from_matrices(*map(numbers, parts.values()), dt=dt)
