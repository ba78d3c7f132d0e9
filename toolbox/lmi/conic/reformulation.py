"""From a convex model to linear conic constraints: atoms and quadratics get their cones."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...checks import Array
from ...errors import InputError
from ..model.building import blkdiag, bmat
from ..model.constraints import Constraint, label
from ..model.convex import cone, geomean
from ..model.expression import Expression
from ..model.operands import as_poly, read
from ..model.polynomial import Poly, collect, column_of, constant, fresh, times_matrix, unique_rows
from ..model.symmetry import without_imaginary_noise
from ..model.unknowns import Unknowns, locate
from ..model.variables import sdpvar
from ..status import NAN_IN_MODEL, NONCONVEX, ModelError

# Eigenvalues of a quadratic form under this share of the largest, at unit diagonal, are zero.
FLAT = 1e-12
NO_IDS = np.zeros(0, np.int64)
ZERO = constant(np.zeros((1, 1)))  # the objective of a feasibility problem


class NeedsNumbers(Exception):
    """The model's convexity depends on its parameters, so each solve must build it anew."""


class BilinearError(ModelError):
    """The model has a product of variables that only the local solver can take."""

    def __init__(self, where: str) -> None:
        super().__init__(
            f"{where} has a bilinear term: a product or power of decision variables that is no "
            "convex quadratic, which an SDP solver cannot take. If one factor is a scalar, as in "
            "t * P, use bisection. Otherwise change variables (Y = K @ Q), take a Schur "
            "complement, or use alternation with optimizer. For a local solution, give optimize "
            "the option sdpsettings('solver', 'bmi')."
        )


def read_objective(objective: object) -> Poly:
    """A real scalar polynomial; zero for None and []."""
    if isinstance(objective, Constraint) or (
        isinstance(objective, list) and any(isinstance(x, Constraint) for x in objective)
    ):
        raise InputError("The objective is a constraint. Put all constraints in one list, first.")
    poly = without_imaginary_noise(as_poly(read(0 if objective is None else objective)))
    if poly.size == 0:
        return read_objective(None)
    if poly.size != 1:
        raise InputError(
            f"The objective is {poly.shape[0]} x {poly.shape[1]}, but it must be a scalar. "
            "Use trace(X), X.sum() or norm(X)."
        )
    if poly.is_complex and np.isfinite(poly.coef).all():
        raise InputError("The objective is complex. Minimize real(...) of it.")
    return poly


@dataclass
class Reformulation:
    """An equivalent problem that is linear in everything but the parameters.

    `pieces` starts with one constraint for each of the user's. `dual_factor` maps the optimal
    value of `objective` to the factor that turns its multipliers into those of the user's.
    With `products`, those that are not convex stay as they are, and are no error.
    """

    parameters: Array
    fixed: tuple[Array, Array] | None
    products: bool = False
    pieces: list[Constraint] = field(default_factory=list)
    dual_factor: Callable[[float], float] | None = None
    objective: Poly = ZERO
    _queue: list[tuple[Constraint, str, Unknowns | None]] = field(default_factory=list)
    _modelled: set[int] = field(default_factory=set)
    _cones: list[Constraint] = field(default_factory=list)

    def build(self, constraints: list[Constraint], objective: Poly) -> None:
        self._queue += [(item, label(item, k), None) for k, item in enumerate(constraints)]
        self.objective = self._linear_objective(self._numeric(objective, "The objective"))
        for item, where, owner in self._queue:  # the queue grows as atoms are met
            poly = self._numeric(item.poly, where, bounds=item.kind == "elementwise")
            self._model_atoms(poly, item.kind, where, owner)
            if self.degrees(poly).max(initial=0) > 1:
                poly = self._linear_rows(poly, item.kind, where)
            self.pieces.append(Constraint(item.kind, poly))
        self.pieces += self._cones

    def decisions(self, poly: Poly) -> Array:
        """For each factor of each monomial, whether it is a decision variable."""
        return (poly.table > 0) & (locate(self.parameters, poly.table) < 0)

    def degrees(self, poly: Poly) -> Array:
        return self.decisions(poly).sum(axis=1)

    def _numeric(self, poly: Poly, where: str, bounds: bool = False) -> Poly:
        if self.fixed is not None:
            poly = poly.substitute(*self.fixed)
        if np.isfinite(poly.coef).all():
            return poly
        if bounds:  # x <= inf says nothing
            free = poly.entry[(poly.coef == np.inf) & ~poly.varying[poly.mono]]
            poly = poly.with_coefficients(np.where(np.isin(poly.entry, free), 0, poly.coef))
        if not np.isfinite(poly.coef).all():
            raise ModelError(
                f"{where} has NaN or inf in its data. A failed solve leaves NaN in value(...): "
                "test sol.problem before using the values.",
                NAN_IN_MODEL,
            )
        return poly

    def _model_atoms(self, poly: Poly, kind: str, where: str, owner: Unknowns | None) -> None:
        """Check that a bound may stand in for each atom, and queue the constraints that make it."""
        for run, atom in poly.atoms:
            if run.start in self.parameters or (owner and run.start == owner.start):
                continue
            if not atom.curvature:
                raise ModelError(
                    f"{where} uses {atom.name} of a decision variable. That makes it a general "
                    "nonlinear program, which is not supported."
                )
            inside = (poly.table >= run.start) & (poly.table < run.start + len(run.values))
            terms = inside.sum(axis=1)[poly.mono] > 0
            factors = poly.table[poly.mono[terms]]
            if (locate(self.parameters, factors) >= 0).any():
                raise NeedsNumbers
            count = (factors > 0).sum(axis=1)
            squared = (count == 2) & (factors[:, -1] == factors[:, -min(2, factors.shape[1])])
            row, column = np.divmod(poly.entry[terms], poly.shape[1])
            monotone = {"elementwise": True, "sdp": row == column, "socp": row == 0}
            monotone["exponential"] = row == 2
            coef = poly.coef[terms]
            fine = (coef.real * atom.curvature < 0) & (coef.imag == 0) & monotone.get(kind, False)
            if not (fine & ((count == 1) | (squared & atom.nonnegative))).all():
                convex = (atom.curvature > 0) != (atom.name in ("min", "lambda_min"))
                use = "minimized or bounded above" if convex else "maximized or bounded below"
                raise ModelError(
                    f"{where} uses {atom.name} in a nonconvex way. {atom.name} is "
                    f"{'convex' if convex else 'concave'}, so it can only be {use}; and optimize "
                    "minimizes its objective. It cannot multiply a variable.",
                    NONCONVEX,
                )
            if run.start not in self._modelled:
                self._modelled.add(run.start)
                for item in atom.model(Expression(fresh(run)), Expression(atom.argument)):
                    self._queue.append(
                        (item, f"{where.split(', inside')[0]}, inside {atom.name},", run)
                    )

    def _linear_objective(self, poly: Poly) -> Poly:
        poly = self._without_logdet(poly)
        self._model_atoms(-poly, "elementwise", "The objective", None)
        if self.degrees(poly).max(initial=0) <= 1:
            return poly
        if not (squares := self._squares(poly)):
            return self._kept(poly, "The objective")
        root, rest = squares
        bound = sdpvar(1)
        if not self.degrees(rest.poly).any():  # least squares: the norm is far better scaled
            self._cones.append(cone(root, bound))
            self.dual_factor = _twice
            return bound.poly
        self._cones.append(_square_below(root, bound))
        return (bound + rest).poly

    def _without_logdet(self, poly: Poly) -> Poly:
        """A geometric mean for an objective of nothing but -logdet: every solver has its cones."""
        varying = poly.only(poly.varying)
        atoms = {r.start: r.atom for r in poly.runs if r.atom and r.atom.name == "logdet"}
        if varying.degree != 1 or not set(varying.ids.tolist()) <= set(atoms):
            return poly
        weight = -varying.coef[0]
        if weight < 0 or (varying.coef != -weight).any():
            return poly
        matrix = blkdiag(*(Expression(atoms[k].argument) for k in varying.ids.tolist()))
        self.dual_factor = _Reciprocal(-weight * matrix.shape[0])
        return (-geomean(matrix)).poly

    def _linear_rows(self, poly: Poly, kind: str, where: str) -> Poly:
        """Move each quadratic entry of an elementwise inequality into a cone of its own."""
        if kind != "elementwise" or poly.is_complex:
            return self._kept(poly, where)
        layout = poly.layout
        for entry in np.unique(poly.entry[self.degrees(poly)[poly.mono] > 1]):
            if not (squares := self._squares(-poly.take(np.array([[entry]])))):
                self._kept(poly, where)
                continue
            root, rest = squares
            limit = -rest.poly.offset().item()
            if rest.poly.is_constant and limit >= 0:
                self._cones.append(cone(root, np.sqrt(limit)))
            else:
                self._cones.append(_square_below(root, -rest))
            layout.flat[entry] = -1
        return poly.take(layout)

    def _kept(self, poly: Poly, where: str) -> Poly:
        """A polynomial that is not convex, if it may stay."""
        if not self.products:
            raise BilinearError(where)
        return poly

    def _squares(self, poly: Poly) -> tuple[Expression, Expression] | None:
        """Write a quadratic as norm(root)**2 + rest, with both parts linear, if it is convex."""
        decisions = self.decisions(poly)
        degrees = decisions.sum(axis=1)
        if degrees.max() > 2:
            return None
        if ((degrees == 2) & ((poly.table > 0).sum(axis=1) > 2)).any():
            raise NeedsNumbers
        quadratic = poly.only(degrees == 2)
        ids = quadratic.ids
        form = np.zeros((len(ids), len(ids)))
        form[tuple(locate(ids, quadratic.table[quadratic.mono]).T)] = quadratic.coef / 2
        form += form.T
        if form.diagonal().min() <= 0:
            return None
        scale = np.sqrt(form.diagonal())
        values, vectors = np.linalg.eigh(form / np.outer(scale, scale))
        if values[0] < -FLAT * len(ids) * values[-1]:
            return None
        kept = values > FLAT * values[-1]
        lengths, basis, flat = np.sqrt(values[kept]), vectors[:, kept], vectors[:, ~kept]

        # The coefficients of the squared variables' linear terms, as polynomials in the parameters.
        place = locate(ids, np.where(decisions, poly.table, 0).max(axis=1))
        moved = (degrees == 1) & (place >= 0)
        table, mono = unique_rows(np.sort(np.where(decisions, 0, poly.table), axis=1))
        terms = poly.mono[moved[poly.mono]]
        coef = poly.coef[moved[poly.mono]] / scale[place[terms]]
        slope = collect((len(ids), 1), place[terms], mono[terms], coef, table, poly.runs)

        x = Expression(times_matrix(column_of(ids, poly.runs), np.diag(scale), on_left=True))
        shift = Expression(times_matrix(slope, (basis / (2 * lengths)).T, on_left=True))
        rest = Expression(poly.only((degrees < 2) & ~moved)) - shift.T @ shift
        across = times_matrix(slope, flat.T, on_left=True)
        if np.abs(across.coef).max(initial=0) > 100 * FLAT * np.abs(coef).max(initial=0):
            rest = rest + Expression(across).T @ (flat.T @ x)
        return (basis * lengths).T @ x + shift, rest


def reformulate(
    constraints: list[Constraint],
    objective: Poly,
    parameters: Array = NO_IDS,
    fixed: tuple[Array, Array] | None = None,
    products: bool = False,
) -> Reformulation:
    """The linear conic form of a model, with `parameters` left open and `fixed` ones put in."""
    result = Reformulation(parameters, fixed, products)
    result.build(constraints, objective)
    return result


def _square_below(root: Expression, bound: Expression) -> Constraint:
    """norm(root)**2 <= bound."""
    return cone(bmat([[2 * root], [bound - 1]]), bound + 1)


def _twice(optimum: float) -> float:
    return 2 * optimum


@dataclass(frozen=True)
class _Reciprocal:
    numerator: float

    def __call__(self, optimum: float) -> float:
        return self.numerator / optimum if optimum else np.nan
