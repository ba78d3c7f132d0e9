"""How much one file or literal may hold. Sizes are checked before the memory is taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError

MAX_NUMBERS = 50_000_000  # 400 MB of doubles: a dense Laplacian of 7000 agents
MAX_ITEMS = 1_000_000  # variables, cells and fields; each costs a Python object
MAX_DEPTH = 50  # cells, structs or brackets within one another; far below Python's stack
MAX_DIMENSIONS = 32  # of one array; NumPy stops at 64
MAX_TEXT = 100_000_000  # bytes of text; parsing takes a multiple of it


class LimitError(InputError):
    """The input may be sound, but it is larger than the toolbox reads."""


@dataclass
class Budget:
    """A running count of what one input has declared."""

    numbers: int = 0
    items: int = 0

    def take_numbers(self, shape: Sequence[int]) -> int:
        """Count an array of numbers or characters, and return its size."""
        count = _size(shape)
        self.numbers += count
        if max(self.numbers, *shape) > MAX_NUMBERS:
            raise _past(shape, f"{MAX_NUMBERS:,} numbers")
        return count

    def take_items(self, shape: Sequence[int]) -> int:
        """Count an array of cells, fields or lines of text, and return its size."""
        count = _size(shape)
        self.items += count
        if self.items > MAX_ITEMS:
            raise _past(shape, f"{MAX_ITEMS:,} cells and fields")
        return count


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise LimitError(f"the nesting is deeper than the limit of {MAX_DEPTH} levels")


def _size(shape: Sequence[int]) -> int:
    if not 0 < len(shape) <= MAX_DIMENSIONS or min(shape) < 0:
        raise ValueError("an array has an impossible size")
    return math.prod(shape)


def _past(shape: Sequence[int], limit: str) -> LimitError:
    size = " x ".join(map(str, shape))
    return LimitError(f"an array of size {size} is too large for the limit of {limit} in all")
