"""Run the port of a script, and compare its variables with MATLAB's."""

import ast
import contextlib
import importlib
import io
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ... import mlab
from ...errors import collected_warnings
from ...matlab.files.load import load_mat
from ...matlab.names import python_name
from ...mlab.data.files import from_file
from ...mlab.dialects.yalmip import observer
from ..reports import DIFFERS, SKIPPED, Check, Port
from ..source import Source
from .choices import Choices, Key, held_answers
from .history import History
from .solves import Solves
from .verdicts import compare


class Run(NamedTuple):
    history: History
    choices: Choices
    failure: str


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


def _run(
    port: Port, source: Source, saved: dict[str, Any], held: dict[Key, Any], others: bool
) -> Run:
    """One run, from MATLAB's answers where they are `held`, and else from ours or from `others`."""
    settings = {
        python_name(name): [line for line, _ in found]
        for name, found in source.scope.settings.items()
    }
    program, history, failure = ast.parse(port.code), History(port.lines, settings, saved), ""
    program.body = [statement for statement in program.body if not _shows(statement)]
    history.workspace |= {"__name__": "__check__", "__file__": str(port.path)}
    choices = Choices(history, held, others)
    token = observer.set(Solves(program, choices))
    mlab.rng("default")  # as in a new session of MATLAB
    vars(mlab.shared).update(vars(mlab.Globals()))
    try:
        with _beside(port.path), choices.watching(), contextlib.suppress(SystemExit):
            exec(compile(history.visit(program), str(port.path), "exec"), history.workspace)
    except Exception as error:  # the user's script may raise anything
        steps = traceback.walk_tb(error.__traceback__)
        at = [line for frame, line in steps if frame.f_code.co_filename == str(port.path)] or [1]
        line = port.lines[at[-1] - 1]
        failure = f"The port stopped at line {line}: {type(error).__name__}: {error}"
    finally:
        observer.reset(token)
    return Run(history, choices, failure)


def check_port(port: Port, source: Source, saved_in: Path) -> Check:
    """A script runs again, in silence, only if the first run leaves a difference to explain."""
    with collected_warnings():  # about objects, which are not compared
        saved = {python_name(name): from_file(value) for name, value in load_mat(saved_in).items()}
    run = _run(port, source, saved, {}, False)
    rows = compare(run.history, source)
    with collected_warnings(), contextlib.redirect_stdout(io.StringIO()):
        held = {}
        if run.failure or any(row.detail and row.verdict != SKIPPED for row in rows):
            held = held_answers(run.choices.calls, run.history)
        if held:
            run = _run(port, source, saved, held, False)
            rows = compare(run.history, source)
        if run.choices.unsure and any(row.verdict == DIFFERS for row in rows):
            other = _run(port, source, saved, held, True)
            rows = compare(run.history, source, other.history.workspace, list(run.choices.unsure))
    return Check(rows, dict(sorted(run.history.remarks.items())), run.failure)
