"""Side by side with MATLAB: files, pasted matrices, and a comparison of results."""

from typing import Any

from .compare.compare import compare_matlab
from .files.load import load_mat
from .files.matrix import load_graph, load_matrix
from .files.save import save_mat
from .files.tables import save_table
from .folder import matlab_folder
from .syntax.literal import mat

__all__ = [
    "compare_matlab",
    "load_graph",
    "load_mat",
    "load_matrix",
    "mat",
    "matlab_folder",
    "port_matlab",
    "save_mat",
    "save_table",
]


def __getattr__(name: str) -> Any:
    """`port_matlab` was released from here. It lives in `toolbox.port`, above this package."""
    if name != "port_matlab":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..port import port_matlab

    return port_matlab
