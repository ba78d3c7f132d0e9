"""Which of MATLAB's functions `toolbox.mlab` has, and what to do about those that it lacks."""

import functools
import inspect
from typing import NamedTuple

from ... import mlab
from ...matlab.names import python_name, words_in

# The names in mlab that stand for parts of the language. MATLAB has no such functions.
HELPERS = words_in("""
    bmat caught cells chain clear columns content contents copy cvx_begin defined entry given handle
    holds index last loaded matches named not_ported put remove run shared show span spread tag
""")
_RENAMED = {"print": "print_", "append": "blkdiag", "lmi": "horzcat", "range": "range_"}
_REMEDIES = {
    "eval evalc evalin assignin inline str2func inputname": (
        "runs text as code, or reaches into another workspace. Write the statement itself; for "
        "numbered variables use a cell"
    ),
    "system unix dos cd copyfile movefile rmdir": (
        "acts on the computer. Do that step by hand, or with Python's subprocess, os or shutil"
    ),
    "sim simset simget open_system load_system close_system set_param get_param linmod simsizes": (
        "needs Simulink. Write the model as a function for ode45, or use lsim"
    ),
    "syms sym solve dsolve subs simplify jacobian laplace ilaplace ztrans iztrans vpa int collect "
    "expand pretty jordan sym2poly poly2sym matlabFunction ezplot": (
        "needs the Symbolic Math Toolbox. Put the resulting formula into the script, or use SymPy"
    ),
    "int8 int16 int32 int64 uint8 uint16 uint32 uint64 single cast": (
        "makes numbers that round and saturate in their own way. Use double, with round or fix"
    ),
    "binvar intvar implies iff sos solvesos uncertain dualize": (
        "is a part of YALMIP beyond convex problems, which the LMI layer does not have"
    ),
    "hinfsyn h2syn mixsyn musyn hinflmi ureal uss ultidyn usample wcgain robstab mussv "
    "augw sysic makeweight ncfsyn loopsens dksyn": (
        "is part of the Robust Control Toolbox. Write its LMI, or use python-control with slycot"
    ),
    "ginput uigetfile menu inputdlg keyboard": "waits for the user. Put the values into the script",
}
_REFUSED = {name: remedy for names, remedy in _REMEDIES.items() for name in names.split()}


class Refusal(Exception):
    """A statement cannot be ported. The message says why, and what to do."""


class Function(NamedTuple):
    name: str  # in mlab
    signature: inspect.Signature
    outputs: int | None  # the default of its `nargout`, if it takes one
    silent: bool  # as a statement it shows no result
    draws: bool


@functools.cache
def find(name: str) -> Function | None:
    spelled = _RENAMED.get(name, python_name(name))
    function = getattr(mlab, spelled, None) if spelled in mlab.__all__ else None
    if (
        name in HELPERS
        or not callable(function)
        or (isinstance(function, type) and name[0].isupper())
    ):
        return None
    signature = inspect.signature(function)
    outputs = signature.parameters["nargout"].default if "nargout" in signature.parameters else None
    graphic = ".graphics." in function.__module__
    charts = ".responses." in function.__module__ and (outputs == 0 or name.endswith("plot"))
    silent = graphic or charts or outputs == 0 or signature.return_annotation is None
    return Function(spelled, signature, outputs, silent, graphic or charts)


def refusal(name: str) -> Refusal:
    unknown = (
        "is not set here, and toolbox.mlab has no such function. If it is yours, put its file here"
    )
    return Refusal(f"{name} {_REFUSED.get(name, unknown)}.")


def is_refused(name: str) -> bool:
    return name in _REFUSED
