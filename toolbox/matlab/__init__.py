"""Side by side with MATLAB: files, pasted matrices, and a comparison of results."""

from .literal import mat
from .tables import save_table

__all__ = ["mat", "save_table"]
