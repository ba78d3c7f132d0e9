"""Assigning to a part of a value, which may grow or change its kind; and deleting a part."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import lmi
from ...checks import Array, size_text
from ...errors import InputError
from ..core import lti
from ..core.containers import (
    HANDLES,
    Cell,
    Container,
    String,
    Strings,
    Struct,
    Structs,
    boxed,
    copy,
    filled,
    with_spare,
)
from ..core.declaration import exported
from ..core.lti import Delayed
from ..core.properties import property_of, with_property
from ..core.symbols import Sym, terms
from ..core.values import (
    FLOAT,
    REALS,
    NotPortedError,
    Pages,
    Shape,
    array,
    characters,
    entries,
    is_constraint,
    is_empty,
    is_model,
    is_system,
    is_text,
    matrix,
    numbered,
    padded,
    picked,
    shape_of,
    tidy,
    trimmed,
    whole,
)
from .brackets import horzcat
from .subscripts import (
    SubscriptError,
    block_of,
    content,
    crossed,
    folded,
    index,
    is_colon,
    key_of,
    place_of,
)

_ARRAYS: dict[type, type[Container]] = {Struct: Structs, String: Strings}
_OBJECTS = (Container, Struct, String)
# The scalars that an array of each type can take as they are.
_TRUTHS = frozenset({bool, np.bool_})
_HELD_BY = {
    FLOAT: REALS | _TRUTHS,
    np.dtype(complex): REALS | _TRUTHS | {complex, np.complex128},
    np.dtype(bool): _TRUTHS,
}


class _Room(np.ndarray):
    """An array that has grown is a corner of one of these, so that n steps copy O(n) entries."""

    corner: weakref.ref[Array]  # the only array that may grow further into it


@exported
def put(x: Any, *steps: Any) -> Any:
    """MATLAB's assignment to a part of x. It returns x, which may have grown or changed its kind.

    x = put([], k, v)                x(k) = v, where there was no x
    x = put(x, k, v)                 x(k) = v
    x = put(x, (":", k), v)          x(:, k) = v
    s = put(s, k, "data", [2], v)    s(k).data{2} = v
    """
    step, value = steps[0], steps[-1]
    by_number = type(step) is int and type(x) is np.ndarray and len(steps) == x.ndim == 2
    if by_number and step > 0 and type(value) in _HELD_BY.get(x.dtype, ()):
        return _put_number(x, step, value)
    if isinstance(step, str):
        return _put_field(x, step, steps[1:])
    if type(step) is list:
        x = Cell(boxed([], (0, 0))) if not isinstance(x, Cell) and is_empty(x) else x
        if not isinstance(x, Cell):
            raise InputError(f"Braces need a cell, and not this {type(x).__name__}.")
        inner = put(_inside(x, step), *steps[1:]) if len(steps) > 2 else copy(value)
        x[step[0] - 1 if len(step) == 1 else tuple(k - 1 for k in step)] = inner
        return x
    subscripts = step if type(step) is tuple else (step,)
    if len(steps) > 2:
        return _put_within(x, subscripts, steps[1:])
    if type(x) is Pages and type(value) in _HELD_BY.get(x.dtype, ()):
        if one := place_of(x.shape, subscripts):
            x[one] = value
            return x
        return _put_any(x, subscripts, value)
    if type(x) is Structs and type(value) is Struct:
        return _put_objects(x, subscripts, copy(value))
    if not _takes_as_it_is(x, value):
        return _put_any(x, subscripts, copy(value))
    if len(subscripts) == x.ndim == 2 and type(subscripts[0]) is np.ndarray:
        (i, rows, bottom), (j, columns, right) = map(key_of, subscripts, x.shape)
        if bottom <= len(x) and right <= x.shape[1] and np.shape(value) in ((), (rows, columns)):
            x[crossed((i, j), x.shape)] = value
            return x
    elif x.size and (place := block_of(x, subscripts)):
        (down, across, bottom, right), (rows, columns) = place, x.shape
        if bottom > rows or right > columns:
            x = _grown(x, (max(rows, bottom), max(columns, right)))
        block = x[down, across]
        if type(value) is not np.ndarray or block.shape == value.shape:
            block[...] = value
            return x
    return _stored(x, subscripts, value if type(value) in REALS else np.array(value, ndmin=2))


def _takes_as_it_is(x: Any, value: Any) -> bool:
    """Whether x is an array of numbers that keeps its type when it gets this value."""
    if type(x) not in (np.ndarray, Pages) or x.ndim < 2:
        return False
    if type(value) is np.ndarray:
        return value.dtype is x.dtype and value.ndim > 1
    return x.ndim == 2 and type(value) in _HELD_BY.get(x.dtype, ())


def _put_number(x: Array, k: int, value: Any) -> Any:
    """x(k) = v, the commonest line of a loop. A vector that has room grows in the fewest steps."""
    rows, columns = x.shape
    if k <= rows * columns:
        x[(k - 1) % rows, (k - 1) // rows] = value
        return x
    whole: Any = x.base
    if type(room := getattr(whole, "base", None)) is _Room and room.corner() is x:
        if whole.ndim == 2 and rows == 1 and columns == k - 1 and k <= whole.shape[1]:
            whole[0, k - 1] = value
            room.corner = weakref.ref(x := whole[:1, :k])
            return x
        if whole.ndim == 2 and columns == 1 < rows == k - 1 and k <= len(whole):
            whole[k - 1, 0] = value
            room.corner = weakref.ref(x := whole[:k, :1])
            return x
    return _stored(x, (k,), np.array(value, ndmin=2))


@exported
def remove(x: Any, *subscripts: Any) -> Any:
    """MATLAB's x(i, j, ...) = []. It returns what is left."""
    if is_constraint(x):
        return index(x, remove(numbered(x), *subscripts))
    a, back = entries(x)
    if len(subscripts) == 1 and type(k := subscripts[0]) is int and a.shape == (1, k):  # x(end)
        return back(a[:, :-1].copy())
    if len(subscripts) == 1 and is_colon(subscripts[0]):
        return back(np.zeros((0, 0), a.dtype))
    if len(subscripts) == 1:
        rest = np.delete(a.ravel("F"), key_of(subscripts[0], a.size)[0])
        if rest.size == a.size:
            return back(a.copy())
        return back(rest[:, None] if a.shape[1] == 1 < len(a) else rest[None])
    subscripts += (":",) * (a.ndim - len(subscripts))
    a = padded(a, len(subscripts))
    gone = [np.arange(n)[key_of(s, n)[0]] for s, n in zip(subscripts, a.shape, strict=True)]
    named = [k for k, s in enumerate(subscripts) if not is_colon(s)] or [0]
    partial = [k for k in named if len(set(gone[k])) < a.shape[k]] or named[:1]
    if len(partial) > 1 and all(places.size for places in gone):
        raise SubscriptError("Only whole rows, columns or pages can be deleted.")
    return back(np.delete(a, gone[partial[0]], partial[0]) if len(partial) == 1 else a.copy())


def _inside(x: Any, subscripts: Sequence[Any]) -> Any:
    """The entry that a longer assignment goes into, or None if it is not there yet."""
    read = content if type(subscripts) is list else index
    try:
        return None if is_empty(x) else read(x, *subscripts)
    except SubscriptError:
        return None


def _put_within(x: Any, subscripts: tuple[Any, ...], rest: Sequence[Any]) -> Any:
    """x(k).name = value."""
    if type(x) is Structs and isinstance(rest[0], str) and x.entries.size:
        k, new = subscripts[0], x.entries.size + 1
        if len(subscripts) == 1 and type(k) is int and k == new and x.append(None):
            item = x.entries[0, -1] = x.blank()
        else:
            item = x.entries[place] if (place := place_of(x.shape, subscripts)) else None
        if item is not None:
            count = len(vars(item))
            _put_field(item, rest[0], rest[1:])  # which changes the struct in its place
            return x if len(vars(item)) == count else _with_fields(x, list(vars(item)))
    return _put_any(x, subscripts, put(_inside(x, subscripts), *rest))


def _with_fields(x: Structs, names: list[str]) -> Structs:
    """Give all structs of an array the same fields in the same order."""
    for item in x:
        fields = {name: vars(item).pop(name, np.zeros((0, 0))) for name in names}
        vars(item).update(fields)
    return x


def _put_field(x: Any, name: str, rest: Sequence[Any]) -> Any:
    if type(x) is not Struct:
        if isinstance(x, float) and x in HANDLES:
            old = getattr(HANDLES[x], name[0].upper() + name[1:]) if rest[1:] else None
            old = None if isinstance(old, float) and type(rest[0]) is tuple else old  # not known
            setattr(HANDLES[x], name, put(old, *rest) if rest[1:] else rest[0])
            return x
        if is_system(x) or isinstance(x, Delayed):
            value = put(property_of(x, name), *rest) if rest[1:] else rest[0]
            return with_property(x, name, value)
        if isinstance(x, Structs) and len(x):
            raise InputError(f"Name the struct of this array that gets the field {name}.")
        if is_empty(x):
            x = Struct()
        elif isinstance(x, np.ndarray | float | int | str | Container):
            raise InputError(f"The field {name} is assigned to a value that is no struct.")
    old = getattr(x, name, None) if len(rest) > 1 else None
    if (value := put(old, *rest) if len(rest) > 1 else copy(rest[0])) is not old:
        setattr(x, name, value)
    return x


def _put_any(x: Any, subscripts: tuple[Any, ...], value: Any) -> Any:
    """An assignment in which x or the value is something other than real numbers."""
    if isinstance(x, lmi.blkvar):
        x[tuple(int(s) - 1 for s in subscripts)] = value
        return x
    if is_constraint(value) and len(subscripts) == 1 and (is_empty(x) or is_constraint(x)):
        every, k = list(horzcat(x, value))[: shape_of(x)[0]], whole(subscripts[0])
        if 1 <= k <= len(every) + 1:
            return horzcat(every[: k - 1], value, every[k:])
    if subscripts and all(type(s) is Sym and s[0].is_Symbol for s in subscripts):  # f(x) = ...
        return Sym(terms(value), tuple(s[0] for s in subscripts))
    if isinstance(x, Container):
        return _put_objects(x, subscripts, Sym(terms(value)) if type(x) is Sym else value)
    letter = type(x) is type(value) is str and len(subscripts) == len(value) == 1
    if letter and type(k := subscripts[0]) is int and 0 < k <= len(x) + 1:
        return x[: k - 1] + value + x[k:]
    if is_system(x) or is_system(value):
        return _put_channels(x, subscripts, value)
    if is_constraint(x) or is_constraint(value):
        raise NotPortedError("Arrays of constraints are not ported. Use a list or a cell.")
    new = x is None or (type(x) is list and not x)
    if new or (shape_of(x) == (0, 0) and isinstance(value, _OBJECTS)):
        x = _empty_like(value)
    if type(value) is Sym and any(term.free_symbols for term in value):
        x = Sym(terms(x))
    if isinstance(x, _OBJECTS):
        return _put_objects(x, subscripts, value)
    if is_model(x) or is_model(value):
        old = numbered(x)
        return picked([x, value], _stored(old, subscripts, numbered(value, old.size + 1)))
    if is_text(x):
        return tidy(_stored(characters(x), subscripts, characters(value)))
    a, b = x if isinstance(x, np.ndarray) and x.ndim > 1 else array(x), array(value)
    if a.dtype == bool:  # an array keeps its class
        return _stored(a, subscripts, b != 0)
    return _stored(a.astype(np.result_type(a, b, float), copy=False), subscripts, b)


def _put_channels(x: Any, subscripts: tuple[Any, ...], value: Any) -> Any:
    """G(i, j) = g, where no two channels share a state."""
    if len(subscripts) > 2:
        raise NotPortedError("Arrays of systems are not ported. Use a cell, or brackets.")
    old = np.zeros((0, 0)) if is_empty(x) else numbered(x)
    places = _stored(old, subscripts, numbered(value, old.size + 1)).astype(int)
    channels = [0.0, *_channels(x, old.size), *_channels(value, numbered(value).size)]
    return lti.joined([lti.joined([channels[k] for k in row], 1) for row in places], 0)


def _channels(x: Any, count: int) -> list[Any]:
    """The entries of a matrix of systems, each with its own states only."""
    found = [index(x, k + 1) for k in range(count)]
    if count < 2 or not lti.any_state_space(x):
        return found
    parts = [(*lti.on_paths(G.A, G.B, G.C), G.D) for G in found]
    if sum(len(part[0]) for part in parts) > x.nstates:
        raise NotPortedError("Channels that share states cannot be assigned to. Use brackets.")
    return [lti.state_space(part, x.dt) for part in parts]


def _empty_like(value: Any) -> Any:
    if isinstance(value, _OBJECTS):
        return _ARRAYS.get(type(value), type(value))(boxed([], (0, 0)))  # type: ignore[call-arg]
    return np.zeros((0, 0), float if is_model(value) else entries(value)[0].dtype)


def _put_objects(x: Any, subscripts: tuple[Any, ...], value: Any) -> Any:
    """Afterwards no two entries are the same object, and structs all have the same fields."""
    x = x if isinstance(x, Container) else _ARRAYS[type(x)](boxed([x]))
    if type(x) is Structs and type(value) is Struct and x.names() == list(vars(value)):
        if place := place_of(x.entries.shape, subscripts):
            x.entries[place] = value
        if place or (_is_next(x, subscripts) and x.append(value)):
            return x
    elif isinstance(x, Strings) and not isinstance(value, Strings):
        value = String() + value
    elif type(x) is Cell and not isinstance(value, Cell):
        value = Cell(boxed([value]))
    elif isinstance(x, Structs) and not isinstance(value, Struct | Structs):
        raise InputError("Only a struct can be assigned to an entry of a struct array.")
    new, names = entries(value)[0], x.names() if isinstance(x, Structs) else []
    if new.size == 1 and (place := place_of(x.shape, subscripts)):
        x.entries[place] = new.flat[0]
    elif not (new.size == 1 and _is_next(x, subscripts) and x.append(new.flat[0])):
        keys, counts, shape = _reached(x.shape, subscripts, new.shape)
        if new.size == 1:
            new = filled(counts, lambda: copy(new.flat[0]))
        x.reach(shape)
        _store(x.entries, keys, _fitted(new, counts))
        x.entries = trimmed(x.entries)
    if isinstance(x, Structs) and new.size and names != list(vars(new.flat[0])):
        _with_fields(x, list(dict.fromkeys([*names, *vars(new.flat[0])])))
    return x.entries.flat[0] if len(x) == 1 and isinstance(x, Structs | Strings) else x


def _is_next(x: Container, subscripts: tuple[Any, ...]) -> bool:
    return len(subscripts) == 1 and type(subscripts[0]) is int and subscripts[0] == len(x) + 1


def _stored(a: Array, subscripts: Sequence[Any], value: Any) -> Array:
    """The array after a[subscripts] = value: the same one, unless it had to grow."""
    keys, counts, shape = _reached(a.shape, subscripts, np.shape(value) or (1, 1))
    if type(value) not in REALS:
        if not value.size and 0 in counts and _solid(value.shape) != _solid(counts):
            return a
        value = _fitted(value.copy() if value is a else value, counts)
    if shape != folded(a.shape, len(shape)):
        a = _grown(a, shape)
    _store(np.asarray(a), keys, value)
    return a if a.ndim == 2 or type(a) is Pages else matrix(a)


def _store(a: Array, keys: Sequence[Any], value: Any) -> None:
    if len(keys) == 1:
        a.T.flat[keys[0]] = value
    else:
        a = padded(a, len(keys))
        a[crossed(keys, a.shape)] = value


def _solid(shape: Shape) -> list[int]:
    return [n for n in shape if n != 1]


def _fitted(value: Array, counts: Shape) -> Array:
    """A value in the shape of the places that it is assigned to."""
    if value.shape == counts or value.size == 1:
        return value if value.shape == counts else value.reshape(1)
    if len(counts) == 1 and value.size != counts[0]:
        raise InputError(f"{value.size} values cannot be assigned to {counts[0]} entries.")
    if len(counts) > 1 and _solid(value.shape) != _solid(counts):
        raise InputError(f"Cannot assign {size_text(value.shape)} to {size_text(counts)}.")
    return value.reshape(counts, order="F")


def _reached(old: Shape, subscripts: Sequence[Any], value: Shape) -> tuple[Any, Shape, Shape]:
    """The keys of an assignment, how many entries each takes, and the array's sizes afterwards."""
    sizes = folded(old, len(subscripts))
    lengths = sizes if any(old) or len(sizes) == 1 else _lengths_from(subscripts, value)
    keys, counts, reaches = zip(*map(key_of, subscripts, lengths), strict=True)
    shape = tuple(map(max, sizes, reaches))
    if len(subscripts) >= len(old):
        return keys, counts, shape
    if shape == sizes:
        return keys, counts, old
    if len(old) > 2 or (old[0] > 1 and old[1] != 1):
        raise SubscriptError(f"So few subscripts cannot make {size_text(old)} grow.")
    return keys, counts, (*shape, 1) if old[0] > 1 else (1, *shape)


def _lengths_from(subscripts: Sequence[Any], shape: Shape) -> list[int]:
    """In an array that does not exist yet, each colon takes a size of the value."""
    wide = [is_colon(s) or key_of(s, 0)[1] != 1 for s in subscripts]
    exact = sum(wide) == len(shape) or (all(map(is_colon, subscripts)) and len(wide) > len(shape))
    given = iter(shape if exact else _solid(shape))
    return [next(given, 1) if takes else 1 for takes in wide]


def _room_of(a: Array) -> Any:
    """The room into which an array may grow, or None."""
    room = a.base
    while room is not None and type(room) is not _Room:
        room = getattr(room, "base", None)
    return room if room is not None and room.corner() is a else None


def _corner(room: _Room, shape: Shape) -> Array:
    whole = room.view(np.ndarray)
    corner = (
        whole[: shape[0], : shape[1]] if room.ndim == 2 else matrix(whole[tuple(map(slice, shape))])
    )
    room.corner = weakref.ref(corner)
    return corner


def _grown(a: Array, shape: Shape) -> Array:
    room = _room_of(a)
    if room is None or room.ndim != len(shape) or any(map(int.__gt__, shape, room.shape)):
        old = padded(np.asarray(a), len(shape))
        room = _Room(with_spare(old.shape, shape), a.dtype)
        room[...] = np.zeros((), a.dtype)
        if old.size:
            room[tuple(map(slice, old.shape))] = old
    return _corner(room, shape)
