"""What is known of the results of mlab's functions, from what is known of their arguments."""

import functools
import inspect
import math
from collections.abc import Callable

from .known import (
    ANY,
    COMPUTED,
    COUNT,
    EMPTY,
    LINE,
    LOGICALS,
    NUMBERS,
    REALS,
    SCALAR,
    STRUCT,
    TEXT,
    TRUTH,
    Known,
    Shape,
    broadcast,
    constant,
    is_model,
    join,
    join_items,
    size_from,
)

Rule = Callable[..., Known]
MATRIX: Shape = (None, None)


def _sizes(given: tuple[Known, ...]) -> Shape | None:
    given = tuple(x for x in given if x.kind != "text")
    if len(given) == 1 and not given[0].scalar:
        return (None,) * (given[0].entries or 0) or None
    sizes = tuple(map(size_from, given or (constant(1),)))
    return sizes if len(sizes) > 1 else sizes * 2


def _filled(entries: Known) -> Rule:
    def rule(*given: Known) -> Known:
        known = entries._replace(logical=None) if any(x.kind == "text" for x in given) else entries
        return known.shaped(_sizes(given))._replace(form="array")

    return rule


def _between(low: float, high: float, whole: bool = False) -> Known:
    return REALS._replace(low=low, high=high, whole=whole)


def _of(shape: Shape | None, *given: Known, real: bool | None = None) -> Known:
    """Computed from values that may be numbers, expressions or something else."""
    kinds = {"model" if x.kind == "blkvar" else x.kind for x in given}
    kind = "model" if "model" in kinds else "number" if kinds <= {"number", "text"} else "any"
    known = COMPUTED._replace(
        kind=kind, real=all(x.real for x in given) if real is None else real
    ).shaped(shape)
    return known._replace(form="numpy") if known.bare else known


def _each(
    low: float = -math.inf, high: float = math.inf, real_from: float = -math.inf, real: bool = False
) -> Rule:
    """A function of each entry that is real from `real_from` up, and then between two bounds."""

    def rule(x: Known) -> Known:
        known = _of(x.shape, x, real=real or (x.real and x.low >= real_from))
        return known._replace(low=low, high=high) if known.real and known.kind != "model" else known

    return rule


def _monotone(
    function: Callable[[float], float], real_from: float = -math.inf, whole: bool = False
) -> Rule:
    def rule(x: Known) -> Known:
        known = _each(real_from=real_from)(x)
        if not known.real or known.kind == "model":
            return known
        low, high = (function(end) if abs(end) < 1e300 else end for end in (x.low, x.high))
        return known._replace(low=low, high=high, whole=whole or (low == high and low % 1 == 0))

    return rule


def _reduced(x: Known, dimension: Known | None = None, *, of_nothing: bool = True) -> Known:
    """`of_nothing` says that an empty vector gives a scalar, as it does in a sum."""
    shape: Shape | None = None
    axis = size_from(dimension) if dimension else None
    if x.shape and not of_nothing and not all(x.shape):
        shape = MATRIX if x.flat else None
    elif x.shape and axis:
        shape = tuple(1 if k + 1 == axis else n for k, n in enumerate(x.shape))
    elif x.flat and not dimension:
        shape = (1, 1) if x.vector else (1, x.size(1) if x.size(0) else None)
    known = _of(shape, x)
    return known._replace(low=0) if x.low >= 0 and known.real else known


def _extreme(pick: Callable[[float, float], float]) -> Rule:
    def rule(x: Known, y: Known | None = None, dimension: Known | None = None) -> Known:
        if y is None or (y.empty and dimension is not None):
            known = _reduced(x, dimension, of_nothing=False)._replace(
                logical=x.logical, whole=x.whole, low=x.low, high=x.high
            )
            return known._replace(form="scalar") if known.bare else known
        known = _of(broadcast(x.shape, y.shape), x, y)
        if not known.real or known.kind != "number":
            return known
        return known._replace(
            whole=x.whole and y.whole, low=pick(x.low, y.low), high=pick(x.high, y.high)
        )

    return rule


def _count(value: int | None) -> Known:
    return COUNT if value is None else constant(value, "int")


def _size(x: Known, dimension: Known | None = None) -> Known:
    if dimension is None:
        sizes = [n for n in x.shape or () if n is not None]
        low, high = (min(sizes), max(sizes)) if x.entries is not None else (0, math.inf)
        return _between(low, high, True)._replace(shape=(1, 2 if x.flat else None), form="array")
    axis = size_from(dimension)
    return _count(x.size(axis - 1) if axis else None) if dimension.scalar else REALS


def _length(x: Known) -> Known:
    return _count(x.entries and max(n or 0 for n in x.shape or ()))


def _moved(x: Known, shape: Shape | None) -> Known:
    """The entries of x in other places, perhaps among zeros."""
    if x.kind not in ("number", "model"):
        return x._replace(shape=None) if x.kind == "cell" else ANY
    return x._replace(low=min(x.low, 0), high=max(x.high, 0)).shaped(shape)


def _diag(x: Known, k: Known | None = None) -> Known:
    if k or not x.flat:
        return _moved(x, MATRIX)
    rows, columns = x.size(0), x.size(1)
    if x.vector:
        return _moved(x, (x.entries, x.entries))
    return _moved(x, (min(rows, columns), 1) if rows and columns else MATRIX)


def _times(a: int | None, b: int | None) -> int | None:
    return None if a is None or b is None else a * b


def _tiled(x: Known, grid: Shape | None) -> Shape | None:
    fits = x.flat and grid and len(grid) == 2
    return tuple(_times(x.size(k), n) for k, n in enumerate(grid or ())) if fits else None


def _blkdiag(*blocks: Known) -> Known:
    sizes = [[x.size(axis) for x in blocks] for axis in (0, 1)]
    return _of(
        tuple(None if None in along else sum(filter(None, along)) for along in sizes), *blocks
    )


def _sdpvar(*given: Known) -> Known:
    sizes = [x for x in given if x.kind != "text"]
    if len(sizes) == 1 and not sizes[0].scalar:
        return Known("model", logical=False, real=sizes[0].kind == "blkvar" and sizes[0].real)
    if any(x.several for x in sizes):
        return Known("cell", logical=False, item=Known("model", MATRIX, logical=False))
    is_real = len(given) - len(sizes) < 2  # the second word may be "complex"
    return Known("model", real=is_real, logical=False).shaped(_sizes(given))


def _value(x: Known) -> Known:
    if x.kind in ("model", "number", "blkvar"):
        return _of(x.shape, NUMBERS, real=x.real)
    return COMPUTED._replace(shape=x.shape)


def _norm(x: Known, *rest: Known) -> Known:
    return _of((1, 1), x if x.kind in ("model", "any") else NUMBERS, real=True)._replace(low=0)


def _gain(A: Known, B: Known, *rest: Known) -> Known:
    if A.kind != "number":
        return NUMBERS.shaped(MATRIX)
    return _of((B.size(1), A.size(0)), A, B, real=A.real and B.real)


def _ss(*given: Known) -> Known:
    parts = zip("ABC", given, strict=False) if len(given) > 3 else ()
    fields = tuple(
        (name, REALS._replace(shape=x.shape if x.entries else MATRIX, form="array"))
        for name, x in parts
    )
    return Known("system", logical=False, fields=fields)


def _tf(*given: Known) -> Known:
    single = given[0].kind == "text" or (len(given) > 1 and given[0].kind == "number")
    return Known("tf", (1, 1), logical=False) if single else Known("system", logical=False)


def _joined_shape(shapes: list[Shape | None], axis: int) -> Shape | None:
    """The shape of blocks that are joined along an axis. Empty ones may be left out."""
    solid = [shape for shape in shapes if shape != (0, 0)]
    if not solid or any(shape is None or len(shape) > 2 for shape in solid):
        return None if solid else (0, 0)
    along, across = ([shape[k] for shape in solid if shape] for k in (axis, 1 - axis))
    full = [m for m, n in zip(across, along, strict=True) if m and n]
    total = sum(filter(None, along)) if len(full) == len(solid) else None
    other = full[0] if full else across[0] if len(set(across)) == 1 else None
    return (other, total) if axis else (total, other)


def joined(rows: list[list[Known]]) -> Known:
    """What brackets give."""
    parts = [part for row in rows for part in row]
    kinds = {"model" if is_model(part) else part.kind for part in parts}
    shape = _joined_shape([_joined_shape([part.shape for part in row], 1) for row in rows], 0)
    computed = any(part.logical is False and part.entries for part in parts)
    if "cell" in kinds:
        items = [part.item or ANY for part in parts] if kinds == {"cell"} else [ANY]
        return Known("cell", logical=False, item=functools.reduce(join_items, items))
    if "text" in kinds and kinds <= {"text", "number"}:
        return TEXT
    if "model" in kinds and kinds <= {"model", "number", "any"}:
        return Known("model", shape, real=all(part.real for part in parts), logical=False)
    if kinds != {"number"}:
        return COMPUTED if computed else ANY
    logical = all(part.logical for part in parts) or (False if computed else None)
    return functools.reduce(join, parts)._replace(logical=logical).shaped(shape)


def _always(known: Known) -> Rule:
    return lambda *given: known


_TABLE: dict[str, Rule] = {
    "zeros": _filled(_between(0, 0, True)),
    "ones": _filled(_between(1, 1, True)),
    "eye speye": _filled(_between(0, 1, True)),
    "nan NaN inf Inf": _filled(REALS),
    "true false": _filled(LOGICALS),
    "rand": lambda *given: _of(_sizes(given), REALS)._replace(low=0, high=1),
    "randn": lambda *given: _of(_sizes(given), REALS),
    "randi": lambda top, *given: _of(_sizes(given), REALS)._replace(
        whole=True, low=min(top.low, 1), high=top.high
    ),
    "cell": lambda *given: Known("cell", logical=False, item=EMPTY),
    "linspace logspace": lambda a, b, n=ANY: _of(
        (1, size_from(n)), NUMBERS, real=a.real and b.real
    )._replace(form="array"),
    "size": _size,
    "numel": lambda x: _count(x.entries),
    "length": _length,
    "ndims nnz rank numnodes numedges decnbr newlmi lmivar order": _always(COUNT),
    "isempty isscalar isvector isrow iscolumn ismatrix isreal isequal isnumeric ischar iscell "
    "isstruct islogical isa issymmetric ishermitian isstable": _always(TRUTH),
    "strcmp strcmpi isfield": lambda a, b: (
        LOGICALS if b.kind != "text" or a.kind == "cell" else TRUTH if a.kind != "any" else LOGICALS
    ),
    "sin cos tanh sind cosd": _each(-1, 1),
    "sign": lambda x: _each(-1, 1)(x)._replace(whole=x.real),
    "tan cot sec csc atan sinh cosh asinh tand atand deg2rad rad2deg conj erf heaviside": _each(),
    "exp": _each(0),
    "log log2 log10": _each(real_from=0),
    "sqrt": _monotone(math.sqrt, 0),
    "floor": _monotone(math.floor, whole=True),
    "ceil": _monotone(math.ceil, whole=True),
    "fix": _monotone(math.trunc, whole=True),
    "round": _monotone(lambda x: math.trunc(x) + math.trunc(2 * math.modf(x)[0]), whole=True),
    "abs": lambda x: _each(0, real=True)(x)._replace(whole=x.whole),
    "real imag angle": _each(real=True),
    "asin acos": lambda x: _of(x.shape, x, real=x.real and x.low >= -1 and x.high <= 1),
    "isnan isinf isfinite logical": lambda x: LOGICALS.shaped(x.shape),
    "atan2 hypot rem": lambda a, b: _of(broadcast(a.shape, b.shape), REALS),
    "mod": lambda a, b: _of(broadcast(a.shape, b.shape), REALS)._replace(
        whole=a.whole and b.whole,
        low=0 if b.low > 0 else -math.inf,
        high=b.high - (a.whole and b.whole) if b.low > 0 else math.inf,
    ),
    "sum": lambda x, k=None: _reduced(x, k)._replace(whole=x.whole),
    "prod mean": _reduced,
    "any all": lambda x, k=None: LOGICALS.shaped(_reduced(x, k).shape),
    "max": _extreme(max),
    "min": _extreme(min),
    "cumsum cumprod expm lyap dlyap": lambda x, *rest: (
        _of(x.shape, x, *rest) if len(rest) < 2 else ANY
    ),
    "sort flip fliplr flipud circshift triu tril full": lambda x, *rest: _moved(x, x.shape),
    "reshape": lambda x, *sizes: _moved(x, _sizes(sizes) if len(sizes) > 1 else None),
    "repmat": lambda x, *grid: _moved(x, _tiled(x, _sizes(grid))),
    "squeeze": lambda x: _moved(x, x.shape if x.flat else None),
    "diag": _diag,
    "kron": lambda a, b: _of(_tiled(a, b.shape) or MATRIX, a, b),
    "blkdiag": _blkdiag,
    "horzcat": lambda *blocks: joined([list(blocks)]),
    "vertcat": lambda *blocks: joined([[block] for block in blocks]),
    "find": lambda x, *rest: _between(1, math.inf, True).shaped(MATRIX),
    "inv": lambda x: _of(x.shape, x),
    "pinv": lambda x, *rest: _of((x.size(1), x.size(0)), x),
    "chol": lambda x, *rest: _of(x.shape, x),
    "sqrtm logm": lambda x: _of(x.shape, x, real=False),
    "det trace": lambda x: _of((1, 1), x),
    "dot": lambda a, b: _of((1, 1) if a.vector and b.vector else None, a, b),
    "cross": lambda a, b: _of(a.shape if a.shape == b.shape else None, a, b),
    "norm": _norm,
    "cond rcond toc cputime": _always(SCALAR._replace(form="scalar", low=0)),
    "eig": lambda x: NUMBERS.shaped((x.size(0) if x.kind == "number" else None, 1)),
    "svd": lambda x: REALS.shaped((None, 1)),
    "roots pole zero": _always(NUMBERS.shaped((None, 1))),
    "ctrb obsv null orth": lambda *given: _of(MATRIX, *given),
    "care dare are icare idare": lambda A, *rest: _of(A.shape, A, *rest),
    "lqr dlqr": _gain,
    "place acker": lambda A, B, poles: _of((B.size(1), A.size(0)), REALS),
    "dec2mat adjacency laplacian incidence": _always(REALS.shaped(MATRIX)),
    "ss": _ss,
    "tf": _tf,
    "feedback series parallel minreal zpk pid": _always(Known("system", logical=False)),
    "c2d": lambda x, *rest: x if x.kind in ("system", "tf") else ANY,
    "sprintf": lambda x, *rest: LINE if x.kind == "text" else ANY,
    "num2str int2str": lambda x, *rest: LINE if x.scalar and x.kind == "number" else TEXT,
    "mat2str newline": _always(LINE),
    "sdpvar": _sdpvar,
    "blkvar": _always(Known("blkvar", real=True, logical=False)),
    "value double": _value,
    "optimize solvesdp bisection": _always(
        STRUCT.with_field("problem", SCALAR._replace(form="int", whole=True))
    ),
    "logdet lambda_max lambda_min": lambda x: _of((1, 1), x, real=True),
    "cone": _always(Known("constraint", logical=False)),
    "check checkset": _always(REALS.shaped((None, 1))),
    "optimizer": _always(Known("handle", logical=False)),
    "odeset": _always(STRUCT),
    "sdpsettings": _always(
        STRUCT._replace(fields=tuple((name, STRUCT) for name in ("mosek", "sdpt3", "sedumi")))
    ),
    "figure gcf gca axes subplot legend title xlabel ylabel": _always(
        Known("graphic", logical=False)
    ),
}
_RULES = {name: rule for names, rule in _TABLE.items() for name in names.split()}


def result(name: str, given: list[Known]) -> Known:
    """The only output. A form of the call that the table does not have gives no knowledge."""
    rule = _RULES.get(name)
    if rule is None or any(x.kind == "several" for x in given):
        return ANY
    code = rule.__code__
    least = code.co_argcount - len(rule.__defaults__ or ())
    most = math.inf if code.co_flags & inspect.CO_VARARGS else code.co_argcount
    return rule(*given) if least <= len(given) <= most else ANY


def results(name: str, given: list[Known], count: int) -> list[Known]:
    """Several outputs."""
    x, found = given[0] if given else ANY, []
    if name == "size" and len(given) == 1:
        folded = len(x.shape or range(99)) > count
        found = [_count(None if folded and k == count - 1 else x.size(k)) for k in range(count)]
    elif name in ("max", "min", "sort"):
        first = result(name, given)
        found = [first, _between(1, math.inf, True).shaped(first.shape)]
    elif name == "eig" and len(given) == 1:
        found = [NUMBERS.shaped(x.shape)] * 3
    elif name in ("lqr", "dlqr") and x.kind == "number":
        found = [result(name, given), _of(x.shape, *given)]
    elif name in ("care", "dare", "icare", "idare", "lmivar"):
        found = [result(name, given)]
    elif name == "feasp":
        found = [SCALAR, REALS.shaped((None, 1))]
    elif name.startswith("ode") and len(given) > 2:
        found = [REALS.shaped((None, 1)), NUMBERS.shaped((None, given[2].entries))]
    return (found + [ANY] * count)[:count]
