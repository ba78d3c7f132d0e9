"""What `port_matlab` returns: a port, its problems, and the verdicts of its check."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

AGREES, DIFFERS, SKIPPED = "agrees", "DIFFERS", "not compared"
OPEN, TAKEN = "not comparable", "taken from MATLAB"


class Problem(NamedTuple):
    """A line that could not be ported, or that needs a look."""

    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"


class Remark(NamedTuple):
    text: str
    fits: bool


LEFT = Remark("MATLAB's values solve it no more than ours, and the check goes on from them", True)


class Row(NamedTuple):
    name: str
    line: int | None  # which last set it
    matlab: str
    python: str
    verdict: str
    detail: str


@dataclass(frozen=True)
class Check:
    """The variables in the order in which they were last set. It is true if none differs."""

    rows: list[Row]
    solves: dict[int, Remark]  # on the solves and other calls with many answers, by line
    failure: str  # why the port stopped early

    @property
    def earliest(self) -> Row | None:
        """The first variable that differs."""
        return next((row for row in self.rows if row.verdict == DIFFERS), None)

    def __bool__(self) -> bool:
        compared = any(row.verdict != SKIPPED for row in self.rows)
        solved = all(remark.fits for remark in self.solves.values())
        return compared and solved and not (self.earliest or self.failure)

    def __str__(self) -> str:
        table = [("variable", "line", "MATLAB", "Python", "verdict")]
        for name, line, matlab, python, verdict, detail in self.rows:
            said = f"{verdict}: {detail}" if detail else verdict
            table.append((name, str(line or ""), matlab, python, said))
        widths = [max(len(row[k]) for row in table) for k in range(4)]
        lines = ["  ".join([*map(str.ljust, row, widths), row[4]]) for row in table] + [""]
        for line, remark in self.solves.items():
            subject = "The solve on line" if remark.text.startswith("MATLAB's values") else "Line"
            lines.append(f"{subject} {line}: {remark.text}.")
        if self.failure:
            lines.append(self.failure)
        if first := self.earliest:
            where = f"last set on line {first.line}" if first.line else "which the port never set"
            lines.append(f"The earliest variable that differs is {first.name}, {where}.")
        if self and (count := sum(row.verdict == OPEN for row in self.rows)):
            return "\n".join([*lines, f"Nothing differs, but {count} of these cannot be compared."])
        if self and LEFT in self.solves.values():
            doubt = "Nothing differs, if MATLAB too found that problem to have no solution."
            return "\n".join([*lines, doubt])
        return "\n".join([*lines, f"The workspaces {'agree' if self else 'do not agree'}."])


@dataclass(frozen=True)
class Port:
    """The port of one MATLAB file."""

    code: str
    problems: list[Problem]  # the lines that raise, also in the files that this one calls
    notes: list[Problem]  # the lines that were ported, but need a look
    path: Path  # of the Python file
    lines: list[int] = field(repr=False)  # for each line of the code, that of the MATLAB file
    check: Check | None = None
