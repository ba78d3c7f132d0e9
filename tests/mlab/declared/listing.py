"""python tests/mlab/declared/listing.py writes docs/functions.md from the declarations."""

import sys
import textwrap
from collections import defaultdict
from pathlib import Path

from toolbox.mlab.core.declaration import DECLARED

PAGE = Path(__file__).parents[3] / "docs" / "functions.md"
HEAD = """\
# MATLAB's functions

These are the functions that a [port](porting.md) can call, and that `toolbox.mlab` offers to code
by hand. `help(toolbox.mlab.NAME)` gives the call forms of each, and any other form is refused. A
name that Python keeps for itself has an underscore there, as in `print_`. This page is made from
the functions' declarations.
"""


def page():
    subjects = defaultdict(list)
    for name, declared in DECLARED.items():
        subjects[declared.function.__module__].append(name)
    parts = [HEAD]
    for module in sorted(subjects):
        title = sys.modules[module].__doc__.splitlines()[0].split(". ")[0].rstrip(".")
        names = " ".join(f"`{name}`" for name in sorted(subjects[module], key=str.lower))
        parts.append(f"**{title}.**\n{textwrap.fill(names, 100)}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
