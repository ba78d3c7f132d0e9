"""Going on from MATLAB's answer, wherever an answer is one of many.

A first run notes our answer to each such call. Where the script's variables still hold it at the
end, MATLAB's variables hold MATLAB's answer in the same place. A second run verifies that one, and
takes it in the place of ours.
"""

import contextlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import mlab
from ...checks import Array
from ...mlab.core import lti
from ...mlab.core.containers import Cell, Struct, Structs, copy
from ...mlab.core.kinds import class_of
from ...mlab.core.values import is_empty, is_system, numbers, tidy
from .answers import NAMES, RANDOM, SAMPLED, SOLVERS, Answers, Outputs, answers_of
from .history import INEXACT, History, Open

Key = tuple[str, int]  # a function, and how often it was called before
# How a script may keep an answer: as it is, as in L = place(...)', and so on.
_KEPT_AS = (np.asarray, np.transpose, np.negative, lambda a: -a.T)
_MOST_PLACES = 4  # how many of the variables that hold one output are tried


class Call(NamedTuple):
    outputs: Outputs
    why: str
    moment: int  # how many statements had run


class Choices:
    """It stands between a running script and the functions that have many answers."""

    def __init__(self, history: History, held: dict[Key, list[Outputs]], others: bool) -> None:
        self.history, self.held, self.others = history, held, others
        self.calls: dict[Key, Call] = {}
        self.counts: Counter[str] = Counter()
        self.unsure: dict[Open, None] = {}  # choices that only a run with other answers can trace

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Ports import their functions from `toolbox.mlab`, so they are replaced there."""
        plain = {name: getattr(mlab, name) for name in NAMES}
        vars(mlab).update({name: self._watched(name, plain[name]) for name in NAMES})
        try:
            yield
        finally:
            vars(mlab).update(plain)

    def _watched(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*given: Any, **named: Any) -> Any:
            if name in SOLVERS:
                self.unsure[Open(self.history.line(), name, INEXACT)] = None
                given = _more_exact(given) if self.others else given
            found = function(*given, **named)
            ours = _parts(found)
            if found is None or (answers := answers_of(name, given, ours)) is None:
                return found
            self.counts[name] += 1
            key = name, self.counts[name]
            self.calls[key] = Call(list(map(copy, ours)), answers.why, self.history.count)
            chosen = self._chosen(name, answers, given, ours, self.held.get(key, []))
            if answers.why == SAMPLED and chosen is not ours:
                return function(*_at_points(name, given, chosen[answers.needs[0]]), **named)
            return _whole(found, chosen)

        return call

    def _chosen(
        self, name: str, answers: Answers, given: Any, ours: Outputs, held: list[Outputs]
    ) -> Outputs:
        needs = answers.needs or range(len(ours))
        held = [x for x in held if all(k < len(x) and x[k] is not None for k in needs)]
        if not held or answers.verified is None:
            unheld = Open(self.history.line(), name, answers.why)
            if answers.another is None:
                self.history.pending |= {unheld}
                return ours
            self.unsure[unheld] = None
            return answers.another(ours) if self.others else ours
        if answers.why != SAMPLED:
            held = [x for x in held if all(np.shape(x[k]) == np.shape(ours[k]) for k in needs)]
        verified = next(filter(None, (answers.verified(given, ours, x) for x in held)), None)
        self.history.tell(name, answers.why, verified is not None)
        if verified and answers.why == RANDOM:
            self.history.drawn = True
        return verified or ours


def _parts(found: Any) -> Outputs:
    if is_system(found) and not lti.is_tf(found):
        return [tidy(M.copy()) for M in (found.A, found.B, found.C)]
    return list(found) if type(found) is tuple else [found]


def _whole(found: Any, parts: Outputs) -> Any:
    if is_system(found) and not lti.is_tf(found):
        for name, M in zip("ABC", parts, strict=True):
            setattr(found, name, numbers(M).reshape(getattr(found, name).shape))
        return found
    return tuple(map(copy, parts)) if type(found) is tuple else copy(parts[0])


def _more_exact(given: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arguments of an ODE solver, with tolerances that show how far its answer can be off."""
    options = vars(given[3]) if given[3:] and not is_empty(given[3]) else {}
    tighter = {
        name: options.get(name, usual) / 30 for name, usual in (("RelTol", 1e-3), ("AbsTol", 1e-6))
    }
    return *given[:3], Struct(**options | tighter), *given[4:]


def _at_points(name: str, given: tuple[Any, ...], points: Any) -> tuple[Any, ...]:
    if name in SOLVERS:
        return given[0], points, *given[2:]
    return *given[: 1 + (name == "initial")], points


def _leaves(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """The arrays of numbers in a value, each with the way to it."""
    if isinstance(value, Struct | Cell | Structs):
        for step, part in vars(value).items() if isinstance(value, Struct) else enumerate(value):
            yield from _leaves(part, (*path, step))
    elif class_of(value) == "double":
        yield path, numbers(value)


def _unscaled(draws: Array, ours: Array, theirs: Array) -> list[Array]:
    """MATLAB's random numbers behind a variable such as x0 = 10 * rand(n, 1) - 5."""
    if draws.size < 3 or not np.ptp(draws) or not draws.shape == ours.shape == theirs.shape:
        return []
    sign = np.sign(ours.flat[draws.argmax()] - ours.flat[draws.argmin()])
    slope = sign * np.ptp(ours) / np.ptp(draws)
    offset = ours.flat[0] - slope * draws.flat[0]
    fits = slope and np.allclose(slope * draws + offset, ours, 0, 1e-12 * abs(ours).max())
    return [(theirs - offset) / slope] if fits else []


def held_answers(calls: dict[Key, Call], history: History) -> dict[Key, list[Outputs]]:
    """What MATLAB's outputs of each call may be, from the places where our variables hold ours."""
    by_size: dict[int, list[tuple[int, Array, Array]]] = defaultdict(list)
    by_entry: dict[complex, complex] = {}
    for name in sorted(
        history.saved.keys() & history.origins.keys(), key=history.origins.__getitem__
    ):
        saved = dict(_leaves(history.saved[name]))
        for path, a in _leaves(history.workspace.get(name)):
            if path in saved:
                by_size[a.size].append((history.origins[name][0], a, saved[path]))
            if path in saved and a.shape == saved[path].shape:
                for ours, theirs in zip(a.flat, saved[path].flat, strict=True):
                    by_entry.setdefault(ours, theirs)

    def located(output: Any, call: Call) -> list[Any]:
        if class_of(output) != "double" or not (a := numbers(output)).size:
            return []
        if call.why == RANDOM and (a % 1).all() and all(x in by_entry for x in a.flat):
            return [np.reshape([by_entry[x] for x in a.flat], a.shape)]  # no two are the same
        found: list[Array] = []  # a number such as 1 may also stand in a variable by chance
        for moment, ours, theirs in by_size[a.size]:
            if moment > call.moment and (call.why != RANDOM or a.size > 1):
                kept = [back(theirs) for back in _KEPT_AS if np.array_equal(back(ours), a)]
                found += kept or (_unscaled(a, ours, theirs) if call.why == RANDOM else [])
        return list({x.tobytes(): x for x in found}.values())[:_MOST_PLACES]

    held = {}
    for key, call in calls.items():
        if any(found := [located(output, call) for output in call.outputs]):
            each = ([tidy(a.copy()) for a in arrays] or [None] for arrays in found)
            held[key] = list(map(list, itertools.product(*each)))
    return held
