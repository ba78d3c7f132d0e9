"""The YALMIP-style layer: YALMIP's names and meanings in Python's syntax. See docs/porting.md.

An expression is a sparse matrix of polynomials (`polynomial`). A model is rewritten to linear
conic constraints (`reformulation`), compiled to a map from parameters to numbers (`compiler`),
and solved until the answer passes the checks (`strategy`, `verification`).
"""

from .building import (
    He,
    blkdiag,
    bmat,
    diag,
    eye,
    imag,
    kron,
    mldivide,
    mrdivide,
    ones,
    power,
    real,
    repmat,
    reshape,
    times,
    trace,
    vec,
    zeros,
)
from .constraints import Constraint as Constraint
from .constraints import tag, tagged
from .convex import cone, geomean, lambda_max, lambda_min, logdet, norm
from .expression import Expression as Expression
from .parametric import optimizer
from .quasiconvex import bisection
from .settings import Settings as Settings
from .settings import sdpsettings
from .solving import optimize, solvesdp
from .status import Solution as Solution
from .status import yalmiperror
from .values import assign, check, checkset, double, dual, value
from .variables import blkvar, getvariables, ishermitian, isreal, issymmetric, sdpvar

__all__ = [
    "He",
    "assign",
    "bisection",
    "blkdiag",
    "blkvar",
    "bmat",
    "check",
    "checkset",
    "cone",
    "diag",
    "double",
    "dual",
    "eye",
    "geomean",
    "getvariables",
    "imag",
    "ishermitian",
    "isreal",
    "issymmetric",
    "kron",
    "lambda_max",
    "lambda_min",
    "logdet",
    "mldivide",
    "mrdivide",
    "norm",
    "ones",
    "optimize",
    "optimizer",
    "power",
    "real",
    "repmat",
    "reshape",
    "sdpsettings",
    "sdpvar",
    "solvesdp",
    "tag",
    "tagged",
    "times",
    "trace",
    "value",
    "vec",
    "yalmiperror",
    "zeros",
]
