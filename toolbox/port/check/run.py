"""Run the port of a script, and compare its variables with MATLAB's."""

import ast
import contextlib
import importlib
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import mlab
from ...errors import collected_warnings
from ...matlab.files.load import load_mat
from ...matlab.names import python_name
from ...mlab.data.files import from_file
from ...mlab.dialects.yalmip import observer
from ..reports import Check
from .history import History
from .solves import Solves
from .verdicts import compare


@contextlib.contextmanager
def _beside(path: Path) -> Iterator[None]:
    """Let a script import the ports beside it, and forget them afterwards."""
    folder, before = path.resolve().parent, set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in set(sys.modules) - before:
            if Path(getattr(sys.modules[name], "__file__", None) or "/").parent == folder:
                del sys.modules[name]


def _shows(statement: ast.stmt) -> bool:
    """Whether a statement would wait until the figures are closed."""
    return isinstance(statement, ast.Expr) and ast.unparse(statement) in ("show()", "show_()")


def check_port(code: str, path: Path, lines: list[int], saved_in: Path) -> Check:
    """`lines` gives the line of the MATLAB file for each line of the code."""
    with collected_warnings():  # about objects, which are not compared
        saved = {python_name(name): value for name, value in load_mat(saved_in).items()}
    workspace: dict[str, Any] = {"__name__": "__check__", "__file__": str(path)}
    program, history, failure = ast.parse(code), History(workspace, lines), ""
    program.body = [statement for statement in program.body if not _shows(statement)]
    solves = Solves(program, saved, history)
    token = observer.set(solves)
    mlab.rng("default")  # as in a new session of MATLAB
    vars(mlab.shared).update(vars(mlab.Globals()))
    try:
        with _beside(path), contextlib.suppress(SystemExit):
            exec(compile(history.visit(program), str(path), "exec"), workspace)
    except Exception as error:  # the user's script may raise anything
        steps = traceback.walk_tb(error.__traceback__)
        at = [line for frame, line in steps if frame.f_code.co_filename == str(path)] or [1]
        failure = f"The port stopped at line {lines[at[-1] - 1]}: {type(error).__name__}: {error}"
    finally:
        observer.reset(token)
    theirs = {name: from_file(value) for name, value in saved.items()}
    return Check(compare(theirs, workspace, history), solves.remarks, failure)
