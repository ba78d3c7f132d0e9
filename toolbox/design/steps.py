"""The two steps of Algorithm 1 for a loop of your own, on the paper's real matrices."""

from typing import Any, NamedTuple

import numpy as np

from ..agent import Agent
from ..analysis.inequalities import VARIANTS
from ..checks import Array, as_array, as_choice, as_matrix, size_text
from ..errors import InfeasibleError, InputError, warn
from ..linalg import real_form, squared
from ._engine.run import begin, design_method
from ._engine.sdp import point_at, read_q_min, require_order
from .bmi import MAX_STATES, Steps
from .specs import SPECS


class SynthesisResult(NamedTuple):
    mu: float
    X: Array
    Y: Array
    Q: list[Array]


class AnalysisResult(NamedTuple):
    mu: float
    Z: list[Array]
    W: list[Array]
    Q: list[Array]


def _read_matrices(name: str, value: Any, agent: Agent, count: int) -> Array:
    stack, size = as_array(name, value), 2 * agent.n
    if stack.shape == (size, size):
        return np.tile(stack, (count, 1, 1))
    if stack.shape != (count, size, size):
        raise InputError(
            f"{name} is {size_text(stack.shape)}, but it must be a list of {count} matrices of "
            f"{size} x {size}: one for each eigenvalue of laplacian_eigs(L)."
        )
    return stack


@design_method
def synthesis_step(
    A: Any,
    B: Any,
    L: Any,
    Z: Any,
    W: Any,
    kappa: float,
    *,
    q_min: float = 1,
    variant: str = "standard",
    solver: str | None = None,
    **options: Any,
) -> SynthesisResult:
    """The synthesis step of Algorithm 1: the best X and Y for fixed multipliers.

    mu, X, Y, Q = synthesis_step(A, B, L, Z, W, kappa)   the gain is K = mrdivide(Y, X)

    Z, W and Q are lists of real 2n x 2n matrices in the order of laplacian_eigs; a single Z or W
    serves every eigenvalue. mu is the rate at which the multiplier inequality was verified to
    hold. It may be negative, and the iteration can go on from there. The options are as in
    alg1. Specifications become further LMIs, as in direct_lmi.

    >>> from toolbox import eye
    >>> A, B, L = [[0, -2], [2, 0]], [0, 1], [1 + 1j, 2]
    >>> Z, W = [eye(4)] * 2, [0.01 * eye(4)] * 2
    >>> for _ in range(4):
    ...     mu, X, Y, Q = synthesis_step(A, B, L, Z, W, 20)
    ...     mu, Z, W, Q = analysis_step(A, B, L, X, Y)
    >>> round(mu, 1)
    4.2

    See also: analysis_step, alg1, direct_lmi.
    """
    problem, run = begin("synthesis_step", A, B, L, kappa, solver=solver, **options)
    require_order(problem, MAX_STATES)
    agent, count = problem.agent, len(problem.eigs)
    Z, W = _read_matrices("Z", Z, agent, count), _read_matrices("W", W, agent, count)
    steps = Steps(problem, run, read_q_min(q_min), as_choice("variant", variant, VARIANTS))
    trial = steps.optimum(steps.given(Z, W), list(range(count)))
    if trial is None:
        raise InfeasibleError(
            "synthesis_step has no solution at any rate for these multipliers. Start from Z = I "
            "and W = alpha I with alpha > 0, or take both from analysis_step."
        )
    Q = [real_form(squared(root)) for root in trial.roots[:: len(problem.models)]]
    return SynthesisResult(steps.mu_synthesis(trial), trial.point.X, trial.point.Y, Q)


@design_method
def analysis_step(
    A: Any,
    B: Any,
    L: Any,
    X: Any,
    Y: Any,
    *,
    q_min: float = 1,
    variant: str = "standard",
    solver: str | None = None,
    **options: Any,
) -> AnalysisResult:
    """The analysis step of Algorithm 1: the best multipliers for a fixed gain K = Y inv(X).

    mu, Z, W, Q = analysis_step(A, B, L, X, Y)

    The step loses nothing, so mu is the spectral rate of K less 0.01 %, or less a wider gap where
    repeated poles need one. It has a closed form, and solves no program. Z, W and Q are lists of
    real 2n x 2n matrices in the order of laplacian_eigs.

    With `models` it takes programs, and Q is that of (A, B).

    Passing X = eye(n) and Y = K starts from any gain. A loop that does so in every iteration, as
    alg1 does, climbs much faster, because the norm bound's inequality is exact at X = I.

    >>> mu, Z, W, Q = analysis_step(0, 1, [1, 3], 1, 20)
    >>> round(mu, 3), len(Z), Z[0].shape
    (19.998, 2, (2, 2))

    See also: synthesis_step, alg1, check_sync.
    """
    if idle := [name for name in (*SPECS, "constraints") if options.pop(name, None) is not None]:
        warn(f"{idle[0]}= has no effect on analysis_step, whose gain is fixed.")
    problem, run = begin("analysis_step", A, B, L, 1, solver=solver, **options)
    agent, seen = problem.agent, "states" if problem.agent.state_feedback else "outputs"
    X = as_matrix("X", X, rows=agent.p, columns=agent.p, why=f" ({seen} x {seen})")
    Y = as_matrix("Y", Y, rows=agent.m, columns=agent.p, why=f" (inputs x {seen})")
    if np.linalg.matrix_rank(X) < agent.p:
        raise InputError("X is singular, so K = Y inv(X) does not exist.")
    steps = Steps(problem, run, read_q_min(q_min), as_choice("variant", variant, VARIANTS))
    mu, multipliers = steps.analysis(point_at(problem, X, Y))
    modes = [multipliers(k)[0] for k in range(len(problem.eigs))]  # those of (A, B)
    Z, W = [real_form(mode.Z) for mode in modes], [real_form(mode.W) for mode in modes]
    return AnalysisResult(mu, Z, W, [real_form(squared(mode.root)) for mode in modes])
