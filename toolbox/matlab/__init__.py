"""Side by side with MATLAB: files, pasted matrices, and a comparison of results."""

from .delimited import load_matrix
from .literal import mat
from .load import load_mat
from .save import save_mat
from .tables import save_table

__all__ = ["load_mat", "load_matrix", "mat", "save_mat", "save_table"]
