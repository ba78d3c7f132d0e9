"""Pieces of Python: expressions that know how tightly they bind, and lines."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    LAMBDA, OR, AND, NOT, COMPARISON, BAR, AMPERSAND, SUM, PRODUCT, SIGN, POWER, ATOM = range(12)


class Line(NamedTuple):
    text: str
    source: int  # the line of the MATLAB file
    depth: int = 0
    comment: str = ""
    problem: str = ""
    note: str = ""


def indented(lines: Iterable[Line], source: int, steps: int = 1) -> list[Line]:
    """The lines as the body of a block."""
    body = list(lines)
    while body and not (body[-1].text or body[-1].comment):
        body.pop()
    if not any(line.text for line in body):
        body.append(Line("pass", source))
    return [line._replace(depth=line.depth + steps) for line in body]


def quoted(text: str) -> str:
    """A Python literal of any text. Backslashes stay as they were typed where Python allows it."""
    if "\\" in text and text.isprintable() and '"' not in text and not text.endswith("\\"):
        return f'r"{text}"'
    literal = repr(text)
    return f'"{literal[1:-1]}"' if '"' not in text else literal


def commented(text: str) -> str:
    """A Python comment of any text."""
    return "#" + "".join(c if c.isprintable() or c == "\t" else " " for c in text).rstrip()
