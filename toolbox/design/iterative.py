"""Method e: the paper's Algorithm 1."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agent import read_gain
from ..analysis.certificate import finite_rate
from ..checks import Array, as_choice, as_count, as_positive, known_options
from ..errors import InputError, SolverError
from .ascent import Ascent, Point, Trust, restarted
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
from .sdp import MAX_MULTIPLIER_STATES, choose_solver, gain_of
from .spec_lmis import without_figures
from .synthesis import Synthesis
from .verify import Verdict, standing, verify

TOLERANCE = 3e-4  # the default `tol`, against the rate
PATIENCE = 2  # iterations over which the gain in rate is averaged for that test
FIRST_GAP = 0.05  # the accuracy of the first synthesis step, which the later ones overtake
ANALYSIS_GAP = 0.01  # how far below the spectral rate the analysis step works, as a share of it
RETRIES = (1, 10)  # factors on that gap: a wider one is better conditioned, if a solver fails
MOST_BINDING = 5  # beyond this many eigenvalues, each iteration drops the one that binds least
PRINTED_NORM = 1e-3  # an initial gain may exceed kappa by this share, as a rounded one does
# For specifications: the trust region's radius, and the cost of a violation against the rate.
FIRST_TRUST = Trust(radius=0.2, penalty=4.0)
LEAST_RADIUS, MOST_RADIUS, MOST_PENALTY = 1e-3, 0.5, 300.0


@dataclass
class _Path:
    """The iterations from one start."""

    problem: Problem
    run: Run
    best: Verdict | None = None
    point: Point | None = None  # of the best gain
    steps: list[Verdict] = field(default_factory=list)
    alpha: float | None = None
    stop_reason: str = "max_iter"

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


def _merit(here: Local, scale: float, trust: Trust | None) -> float:
    """What an iteration is to raise. Specifications count once the agents synchronize."""
    if trust is None:
        return here.spectral
    return here.score - scale * trust.penalty * here.violation if here.spectral > 0 else -np.inf


def _advance(
    ascent: Ascent, point: Point, here: Local, binding: list[int], scale: float, trust: Trust | None
) -> tuple[Point, Local]:
    """One iteration on the binding eigenvalues, taken again if another one spoils it."""
    problem, dt = here.problem, here.problem.agent.dt
    size = max(abs(finite_rate(rate_of(here.spectral, dt), dt)), scale)
    binding += sorted(here.worst_modes() - set(binding))
    while True:
        few = Local(problem, point.K, problem.eigs[binding])
        for factor in RETRIES:
            try:
                new = ascent.step(point, few, factor * ANALYSIS_GAP * size, scale, trust)
                break
            except SolverError:
                if factor == RETRIES[-1]:
                    raise
        there = Local(problem, new.K, problem.eigs)
        missing = there.worst_modes() - set(binding)
        if not missing or _merit(there, scale, trust) > _merit(here, scale, trust):
            return new, there
        binding += sorted(missing)


def _iterate(
    path: _Path, ascent: Ascent, point: Point, here: Local, tol: float | None, max_iter: int
) -> None:
    problem, dt = path.problem, path.problem.agent.dt
    binding, trust = first_eigenvalues(problem.eigs), FIRST_TRUST
    gains: list[float] = []  # of each iteration, over the best before it
    record = here.spectral if path.best else -np.inf
    while len(path.steps) < max_iter:
        active = trust if problem.specs.bounds and here.spectral > 0 and path.best else None
        last = gains[-1] if gains and np.isfinite(gains[-1]) and here.spectral <= 0 else 0
        scale = max(abs(here.spectral), last, LEAST_SCALE * here.pole_size)
        new, there = _advance(ascent, point, here, binding, scale, active)
        path.offer(new, there)
        if active is None:
            gains.append(max(there.spectral - record, 0))
            point, here, record = new, there, max(record, there.spectral)
        elif (gain := _merit(there, scale, trust) - _merit(here, scale, trust)) > 0:
            gains.append(gain)
            point, here = new, there
            trust = trust._replace(radius=min(1.5 * trust.radius, MOST_RADIUS))
        else:
            trust = trust._replace(radius=trust.radius / 3)
        if len(binding) > MOST_BINDING and not problem.specs.bounds:
            binding.remove(max(binding, key=lambda k: here.mode_speeds[k]))

        least = TOLERANCE * scale if tol is None else tol * (1 - (dt or 0) * here.spectral)
        slow = len(gains) >= PATIENCE and sum(gains[-PATIENCE:]) <= PATIENCE * least
        if slow or trust.radius < LEAST_RADIUS:
            if active is None or here.violation == 0 or trust.penalty > MOST_PENALTY:
                path.stop_reason = "tolerance"
                return
            trust, gains = Trust(max(trust.radius, 20 * LEAST_RADIUS), 5 * trust.penalty), []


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
    K, X, Y = gain_of(problem, trial.X, trial.Y)
    return Point(K, X, Y, trial.state) if problem.specs.constraints else restarted(problem, K)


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
            _iterate(path, ascent, point, here, tol, max_iter)
            run.stop_reason = path.stop_reason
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
