"""Method e: the paper's Algorithm 1."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agent import read_gain
from ..analysis.certificate import finite_rate
from ..checks import Array, as_choice, as_count, as_positive, known_options
from ..errors import InputError, SolverError
from .ascent import Ascent, Trust, next_start, restarted
from .common import no_solution, read_q_min
from .direct import direct_step, first_alpha, read_alpha
from .finish import finish
from .gevp import LEAST_SCALE
from .inequalities import VARIANTS
from .local import Local, rate_of
from .problem import Problem, first_eigenvalues, read_problem
from .result import DesignResult
from .riccati import riccati_start
from .run import Run
from .sdp import MAX_MULTIPLIER_STATES, Point, choose_solver
from .spec_lmis import without_figures
from .synthesis import Synthesis
from .verify import Verdict, standing, verify

TOLERANCE = 3e-4  # the default `tol`, against the rate
PATIENCE = 2  # iterations over which the gain in rate is averaged for that test
FIRST_GAP = 0.05  # the accuracy of the first synthesis step, which the later ones overtake
ANALYSIS_GAP = 0.01  # how far below the spectral rate the analysis step works, as a share of it
WIDE_GAP = 0.1  # the same for a second try after a solver failed, as it is better conditioned
MOST_BINDING = 5  # beyond this many eigenvalues, each iteration drops the one that binds least
PRINTED_NORM = 1e-3  # an initial gain may exceed kappa by this share, as a rounded one does
# For specifications: the trust region's radius, and the cost of a violation against the rate.
LEAST_RADIUS, FIRST_RADIUS, MOST_RADIUS = 1e-3, 0.2, 0.5
FIRST_PENALTY, MOST_PENALTY = 4.0, 300.0
RELATIVE_DOWN_TO = 0.2  # of the first rate: below that, the merit counts the rate's plain value


@dataclass
class _Path:
    """The iterations from one start."""

    problem: Problem
    run: Run
    best: Verdict | None = None
    point: Point | None = None  # of the best gain
    steps: list[Verdict] = field(default_factory=list)
    alpha: float | None = None
    stop_reason: str = ""

    def offer(self, point: Point, here: Local, counts: bool = True) -> None:
        """Keep the gain if it is verified to be better, and certifies no less (Proposition 2)."""
        best, problem = self.best, self.problem
        if best is None or not best.usable or self._may_beat(best, here):
            least = best.certified if best and not best.missed else -np.inf
            new = verify(problem, point.K, also=least)
            if best is None or (
                standing(problem, new) > standing(problem, best)
                and (new.certified >= least or new.missed)
            ):
                self.best, self.point = new, point
        if self.best is not None:
            self.steps += [self.best] * counts
            self.run.report(self.best.mu)

    def _may_beat(self, best: Verdict, here: Local) -> bool:
        score = rate_of(here.score, self.problem.agent.dt)
        return here.violation == 0 and score > standing(self.problem, best)[1]


def _advance(
    ascent: Ascent, point: Point, here: Local, binding: list[int], scale: float, trust: Trust | None
) -> tuple[Point, Local]:
    """One iteration on the binding eigenvalues, taken again if another one spoils it."""
    problem, dt = here.problem, here.problem.agent.dt
    size = max(abs(finite_rate(rate_of(here.spectral, dt), dt)), scale)
    merit = trust.merit if trust else lambda gain: gain.spectral
    binding += sorted(here.worst_modes() - set(binding))
    while True:
        few = Local(problem, point.K, problem.eigs[binding])
        try:
            new = ascent.step(point, few, ANALYSIS_GAP * size, scale, trust)
        except SolverError:
            new = ascent.step(point, few, WIDE_GAP * size, scale, trust)
        there = Local(problem, new.K, problem.eigs)
        missing = there.worst_modes() - set(binding)
        if not missing or merit(there) > merit(here):
            return new, there
        binding += sorted(missing)


def _stalled(gains: list[float], here: Local, tol: float | None) -> bool:
    """Whether the last iterations gained less than the tolerance each."""
    if tol is not None:
        least = tol * (1 - (here.problem.agent.dt or 0) * here.spectral)
    elif here.spectral > 0:
        least = TOLERANCE * here.spectral
    else:
        least = TOLERANCE * max(-here.spectral, LEAST_SCALE * here.pole_size)
    return len(gains) >= PATIENCE and sum(gains[-PATIENCE:]) <= PATIENCE * least


def _iterate(
    path: _Path, ascent: Ascent, point: Point, here: Local, tol: float | None, max_iter: int
) -> str:
    """Iterate, and say why it ended. Specifications wait until the rate is above zero."""
    problem, binding = path.problem, first_eigenvalues(path.problem.eigs)
    gains: list[float] = []  # of each iteration, over the best before it
    record = here.spectral if path.best else -np.inf
    while len(path.steps) < max_iter:
        if problem.specs.bounds and here.spectral > 0 and path.best:
            return _tighten(path, ascent, point, here, binding, tol, max_iter)
        if _stalled(gains, here, tol):
            return "tolerance"
        last = gains[-1] if gains and np.isfinite(gains[-1]) and here.spectral <= 0 else 0
        scale = max(abs(here.spectral), last, LEAST_SCALE * here.pole_size)
        point, here = _advance(ascent, point, here, binding, scale, None)
        path.offer(point, here)
        gains, record = [*gains, max(here.spectral - record, 0)], max(record, here.spectral)
        if len(binding) > MOST_BINDING:
            binding.remove(binding[here.mode_speeds[binding].argmax()])
    return "max_iter"


def _tighten(
    path: _Path,
    ascent: Ascent,
    point: Point,
    here: Local,
    binding: list[int],
    tol: float | None,
    max_iter: int,
) -> str:
    """Iterate under the specifications, with a penalty that rises until they are met."""
    trust = Trust(FIRST_RADIUS, FIRST_PENALTY, RELATIVE_DOWN_TO * here.spectral)
    gains: list[float] = []
    while len(path.steps) < max_iter:
        scale = max(here.spectral, LEAST_SCALE * here.pole_size)
        new, there = _advance(ascent, point, here, binding, scale, trust)
        path.offer(new, there)
        radius, penalty, unit = trust
        if (gain := trust.merit(there) - trust.merit(here)) > 0:
            gains.append(gain * trust.worth(here))
            point, here, radius = new, there, min(1.5 * radius, MOST_RADIUS)
        else:
            radius /= 3
        if _stalled(gains, here, tol) or radius < LEAST_RADIUS:
            if here.violation == 0 or penalty > MOST_PENALTY:
                return "tolerance"
            radius, penalty, gains = max(radius, FIRST_RADIUS / 10), 5 * penalty, []
        trust = Trust(radius, penalty, unit)
    return "max_iter"


def _first_point(
    path: _Path, start: str | Array, alpha: float | None, q_min: float, variant: str
) -> Point:
    problem = path.problem
    if not isinstance(start, str):
        return restarted(problem, start)
    if start == "riccati":
        return restarted(problem, riccati_start(problem))
    path.alpha = alpha or first_alpha(problem)
    synthesis = Synthesis(without_figures(problem), path.run, q_min, variant)
    trial = direct_step(synthesis, first_eigenvalues(problem.eigs), path.alpha, FIRST_GAP)
    if trial is None:
        raise no_solution(path.run)
    return next_start(problem, trial.point)


def _read_starts(init: Any, problem: Problem) -> list[str | Array]:
    if init is None:
        return ["riccati", "identity"]
    if isinstance(init, str):
        return [as_choice("init", init, ("identity", "riccati"))]
    K = read_gain(init, problem.agent, "init")
    if (norm := np.linalg.norm(K, 2)) > problem.kappa * (1 + PRINTED_NORM):
        raise InputError(
            f"init has the norm {norm:.6g}, above kappa = {problem.kappa:g}. Scale it down."
        )
    return [problem.bounded(K)]


@known_options
def alg1(
    A: Any,
    B: Any,
    L: Any,
    kappa: float,
    *,
    init: Any = None,
    alpha: float | None = None,
    tol: float | None = None,
    variant: str = "standard",
    max_iter: int = 200,
    max_time: float | None = None,
    q_min: float = 1,
    solver: str | None = None,
    C: Any = None,
    dt: Any = None,
    overshoot: float | None = None,
    damping: float | None = None,
    hinf: Any = None,
    saturation: Any = None,
    constraints: Any = None,
    verbose: bool | None = None,
) -> DesignResult:
    """Method e, the paper's Algorithm 1: a fast gain for u_i = -K sum_j L_ij x_j.

    K, mu, info = alg1(A, B, L, kappa)                    norm(K) <= kappa
    K, mu, info = alg1(A, B, L, kappa, init="identity")   the paper's start alone
    K, mu, info = alg1(A, B, L, kappa, overshoot=10, damping=0.4)

    It alternates the synthesis and the analysis step. mu is the spectral rate of K, and `info.Q`
    proves `info.mu_certified`. It is a local method: best_gain may find a faster gain.

    init      "identity", "riccati" or a gain; by default both of the first two, keeping the better
    alpha     the identity start's W = alpha I; by default from the problem's time scale
    tol       stop when an iteration gains less rate than this; by default 3e-4 of the rate
    variant   "shifted" is the paper's Remark 1
    max_iter  iterations from each start
    max_time  seconds. Then, on Ctrl-C, or if the solver fails, the best gain so far is returned
              and `info.stop_reason` says why
    q_min     the bound Q >= q_min I
    solver    "clarabel", "cvxopt" or "mosek"; by default MOSEK if licensed, else the faster one
    verbose   True or False; by default long work shows progress at a terminal
    C         output feedback: K is m x p, and u_i = -K sum_j L_ij C x_j
    dt        A and B are sampled with this period; mu = -log(spectral radius) / dt

    Specifications, verified from K before it is returned (docs/design.md):

    overshoot=M                 each mode stays under M exp(-mu_certified t)
    damping=zeta                the least damping ratio of the poles
    hinf=(Bw, Cz, gamma)        each mode's gain from disturbance to output
    saturation=(u_max, radius)  no input exceeds u_max from a `distance` within the radius
    constraints=f               f(X, Y) returns the user's LMIs, where K = Y inv(X)

    A may be a python-control system, with B = None.

    >>> K, mu, info = alg1([[0, -2], [2, 0]], [0, 1], [1 + 1j, 2], 20)
    >>> round(mu, 2), info.stop_reason
    (4.25, 'tolerance')

    See also: best_gain, synthesis_step, analysis_step, compare_methods.
    """
    run = Run("alg1", max_time, verbose)
    problem = read_problem(
        run.method, A, B, L, kappa, C, dt, overshoot=overshoot, damping=damping, hinf=hinf,
        saturation=saturation, constraints=constraints,
    )  # fmt: skip
    starts, alpha = _read_starts(init, problem), read_alpha(alpha, problem)
    tol, q_min = None if tol is None else as_positive("tol", tol), read_q_min(q_min)
    variant, max_iter = as_choice("variant", variant, VARIANTS), as_count("max_iter", max_iter)
    run.solver = choose_solver(problem, solver, MAX_MULTIPLIER_STATES)

    ascent, paths = Ascent(problem, run, variant), []
    for start in starts:
        paths.append(path := _Path(problem, run))
        with run.stoppable():
            point = _first_point(path, start, alpha, q_min, variant)
            here, solved = Local(problem, point.K, problem.eigs), path.alpha is not None
            if solved or problem.specs.constraints is None:  # a given gain may break them
                path.offer(point, here, counts=solved)
            run.stop_reason = _iterate(path, ascent, point, here, tol, max_iter)
        path.stop_reason = run.stop_reason
        if run.cut_short:
            break

    ends = [(standing(problem, path.best), path) for path in paths if path.best]
    if not ends:
        return finish(problem, run, [])
    path = max(ends, key=lambda end: end[0])[1]
    assert path.best is not None and path.point is not None
    run.stop_reason = run.stop_reason if run.cut_short else path.stop_reason
    steps, point = path.steps or [path.best], path.point
    return finish(problem, run, steps, alpha=path.alpha, X=point.X, Y=point.Y)
