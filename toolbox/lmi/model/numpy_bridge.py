"""What NumPy's operators and functions do when they meet an expression."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from .building import bmat, diag, imag, kron, real, times, trace
from .constraints import at_least, equal
from .convex import (
    exponential,
    larger,
    largest,
    logarithm,
    magnitude,
    of_parameters,
    reciprocal,
    root,
)
from .expression import NUMPY, Expression, add, checked_axis, divide, raised, subtract
from .operands import matrix_product, scalar_product
from .polynomial import times_matrix


def _along(X: Expression, axis: int | None, linear: Callable[..., Any]) -> Expression:
    """A linear function of NumPy's along an axis of X. For a vector, None is its own direction."""
    if axis is None and 1 not in X.shape:
        raise InputError("Name the axis for a matrix: axis=0 is MATLAB's, down the columns.")
    if checked_axis(axis) == 0 or (axis is None and X.shape[1] == 1):
        return Expression(times_matrix(X.poly, linear(np.eye(X.shape[0]), axis=0), on_left=True))
    return _along(X.T, 0, linear).T


_UFUNCS: dict[Any, Callable[..., Any]] = {
    np.add: add,
    np.subtract: subtract,
    np.multiply: lambda a, b: Expression(scalar_product(a, b)),
    np.matmul: lambda a, b: Expression(matrix_product(a, b)),
    np.divide: divide,
    np.power: raised,
    np.square: lambda x: raised(x, 2),
    np.negative: lambda x: -x,
    np.conjugate: Expression.conj,
    np.absolute: magnitude,
    np.reciprocal: reciprocal,
    np.sqrt: root,
    np.log: logarithm,
    np.exp: exponential,
    **{f: partial(of_parameters, f) for f in (np.sin, np.cos, np.tan, np.arctan, np.tanh)},
    np.maximum: lambda a, b: larger(a, b, 1),
    np.minimum: lambda a, b: larger(a, b, -1),
    np.greater_equal: at_least,
    np.less_equal: lambda a, b: at_least(b, a),
    np.equal: equal,
    np.not_equal: Expression.__ne__,
    np.greater: Expression.__gt__,
    np.less: Expression.__gt__,
}

# Only those whose meaning in NumPy is the same as in MATLAB.
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.block: bmat,
    np.hstack: lambda blocks: bmat([list(blocks)]),
    np.vstack: lambda blocks: bmat([[block] for block in blocks]),
    np.kron: kron,
    np.trace: trace,
    np.diag: diag,
    np.real: real,
    np.imag: imag,
    np.transpose: lambda x: x.T,
    np.dot: _UFUNCS[np.matmul],
    np.sum: lambda x, axis=None: x.sum(axis),
    np.cumsum: lambda x, axis=None: _along(x, axis, np.cumsum),
    np.diff: lambda x, n=1, axis=None: _along(x, axis, partial(np.diff, n=n)),
    np.max: lambda x, axis=None: largest(x, checked_axis(axis), "max"),
    np.min: lambda x, axis=None: -largest(-x, checked_axis(axis), "min"),
    np.triu: lambda x, k=0: times(x, np.triu(np.ones(x.shape), k)),
    np.tril: lambda x, k=0: times(x, np.tril(np.ones(x.shape), k)),
    np.copy: lambda x: x.copy(),
    np.shape: lambda x: x.shape,
    np.ndim: lambda x: x.ndim,
    np.size: lambda x, axis=None: x.size if axis is None else x.shape[axis],
}

NUMPY.update(_UFUNCS | _FUNCTIONS)
