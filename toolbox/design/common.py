"""The design with one common Lyapunov matrix, which methods b and c share."""

from typing import Any

import numpy as np

from ..analysis.certificate import GAPS, Certificate, finite_rate, proves
from ..checks import Array, as_number
from ..errors import InfeasibleError, InputError
from ..lmi import He, eye, sdpvar, trace
from .finish import finish
from .gevp import LEAST_Q, SHRINK, STRICT, Trial, distance, highest_level, root_of
from .inequalities import (
    delta_form,
    gain_variables,
    lyapunov_inequality,
    norm_bound,
    rate_region,
    to_rate,
)
from .problem import Problem, first_eigenvalues
from .result import DesignResult
from .run import Run
from .sdp import MAX_COMMON_STATES, Data, Sdp, choose_solver, gain_of, user_constraints
from .spec_lmis import CONSERVATIVE, shape_constraints, spec_constraints, without_figures
from .verify import Verdict, standing, verify, worst_eigenvalues

ALSO_BINDING = 1e-4  # an eigenvalue joins the design if it lowers the level by this share


def read_q_min(q_min: Any) -> float:
    q_min = as_number("q_min", q_min)
    if q_min < 0:
        raise InputError(f"q_min bounds Q from below and cannot be negative, but it is {q_min:g}.")
    return max(q_min, LEAST_Q)


def no_solution(run: Run) -> InfeasibleError:
    """The error for a program that is infeasible at every rate, as only constraints can make it."""
    return InfeasibleError(
        f"{run.method} found no X and Y that meet constraints(X, Y) together with the method's "
        "own inequalities, which include X + X' >= I and Q >= q_min I."
    )


def _solve(
    problem: Problem, run: Run, points: Array, q_min: float, start: Trial | None
) -> Trial | None:
    """The best common Q for the given points of the complex plane."""
    agent, n = problem.agent, problem.agent.n
    A, B = delta_form(agent)

    def build(data: Data) -> tuple[list[Any], Any, list[Any]]:

        T, scale = data["T"], data["scale"]
        gain, t = gain_variables(agent, "symmetric"), sdpvar(1)
        Q = He(T @ gain.state @ T.T) / 2
        F = [norm_bound(gain.X, gain.Y, problem.kappa), gain.state >= q_min * eye(n), t <= 1]
        F += user_constraints(problem, gain) + shape_constraints(problem, Q, T)
        drift, push = T @ A @ gain.state @ T.T / scale, T @ B @ gain.Y @ agent.C @ T.T / scale

        def matrix(Phi: Array, lam: complex) -> Any:
            Theta = drift - (lam if lam.imag else lam.real) * push
            return lyapunov_inequality(Phi * [[1 / scale, 1], [1, scale]], Theta, Q)

        for lam in points:
            M = matrix(rate_region(data["level"], agent.dt, "standard")[0], lam)
            size = M.shape[0]
            F += [M + 2 * t * np.diag(np.arange(size) < n) <= -STRICT * eye(size)]
            F += spec_constraints(problem, lambda Phi, z=lam: (matrix(Phi, z), Q), T, scale)  # type: ignore[misc]
        return F, SHRINK * trace(Q) - t, [t, gain.X, gain.Y, gain.state]

    sdp = Sdp(problem, run, build, reuse=False)

    def attempt(level: float, scale: float, previous: Trial | None) -> Trial | None:
        T = np.linalg.inv(previous.roots[0]) if previous else np.eye(n) / np.sqrt(max(q_min, 1))
        found = sdp.solve({"T": T, "scale": scale, "level": level})
        if found is None:
            return None
        t, X, Y, Q = found
        root = root_of(Q)
        reached = _levels(problem, gain_of(problem, X, Y)[0], root, points).min()
        run.report()
        return Trial(distance(t.item() * scale, [T @ Q @ T.T]), reached, X, Y, Q, [root])

    return highest_level(problem, attempt, start)


def _levels(problem: Problem, K: Array, root: Array, points: Array) -> Array:
    """The level that Q = root root' proves for K at each point."""
    (A, B), h = delta_form(problem.agent), problem.agent.dt or 0
    modes = np.linalg.solve(root, (A - points[:, None, None] * (B @ K @ problem.agent.C)) @ root)
    flipped = modes.conj().mT
    return -np.linalg.eigvalsh(modes + flipped + h * modes @ flipped)[:, -1] / 2


def _verdict(problem: Problem, trial: Trial, level: float) -> Verdict:
    """The gain, with the common Q as its certificate wherever rounding lets that be verified."""
    agent, K = problem.agent, gain_of(problem, trial.X, trial.Y)[0]
    Q = He(trial.roots[0] @ trial.roots[0].T) / 2
    Qs, modes = np.tile(Q + 0j, (len(problem.eigs), 1, 1)), agent.modes(K, problem.eigs)
    mu = min(finite_rate(to_rate(level, agent.dt), agent.dt), problem.rate(K))
    for gap in (1e-6, *GAPS[:3]) if mu > 0 else ():
        if proves(modes, Qs, mu * (1 - gap), agent.dt).all():
            return verify(problem, K, own=Certificate(mu * (1 - gap), Qs))
    return verify(problem, K)


def common_design(
    problem: Problem, run: Run, points: Array, q_min: Any, solver: str | None
) -> DesignResult:
    """Design on a few of the points, test all, add the worst, and repeat."""
    q_min, run.solver = read_q_min(q_min), choose_solver(problem, solver, MAX_COMMON_STATES)
    binding, posed, found = first_eigenvalues(points), problem, []
    with run.stoppable():
        trial = None
        while True:
            trial = _solve(posed, run, points[binding], q_min, trial)
            if trial is None:
                if not posed.specs.bounds:
                    raise no_solution(run)
                posed = without_figures(problem)
                continue
            K = gain_of(problem, trial.X, trial.Y)[0]
            levels = _levels(problem, K, trial.roots[0], points)
            found.append((_verdict(problem, trial, levels.min()), trial))
            run.report(found[-1][0].mu)
            missing = worst_eigenvalues(posed, K, points) if found[-1][0].missed else set()
            if levels.min() < trial.level - ALSO_BINDING * abs(trial.level):
                missing.add(int(levels.argmin()))
            if not missing - set(binding):
                found = found[-1:]
                break
            binding += sorted(missing - set(binding))
    if not found:
        return finish(problem, run, [])
    verdict, trial = max(found, key=lambda pair: standing(problem, pair[0]))
    _, X, Y = gain_of(problem, trial.X, trial.Y)
    return finish(problem, run, [verdict], CONSERVATIVE, X=X, Y=Y)
