"""Side by side with MATLAB: files, pasted matrices, and a comparison of results."""

from .compare import compare_matlab
from .delimited import load_matrix
from .folder import matlab_folder
from .literal import mat
from .load import load_mat
from .save import save_mat
from .tables import save_table

__all__ = [
    "compare_matlab",
    "load_mat",
    "load_matrix",
    "mat",
    "matlab_folder",
    "save_mat",
    "save_table",
]
