"""The spectral rate of a gain."""

from typing import Any

from ..agent import Agent, read_gain
from ..checks import Array, known_options
from .setting import read_setting


@known_options
def sync_rate(
    A: Any,
    B: Any,
    K: Any,
    L: Any,
    *,
    C: Any = None,
    dt: Any = None,
    delay: float | None = None,
    models: Any = None,
    graphs: Any = None,
) -> float:
    """The rate at which u_i = -K sum_j L_ij x_j synchronizes the agents.

    mu = sync_rate(A, B, K, L)              -max Re eig(A - lambda_k B K) over the eigenvalues of L
    mu = sync_rate(A, B, K, L, dt=0.1)      discrete time: -log(spectral radius) / dt
    mu = sync_rate(A, B, K, L, C=C)         output feedback: the modes are A - lambda_k B K C
    mu = sync_rate(A, B, K, L, delay=tau)   u uses x_j(t - tau); from the rightmost roots
    mu = sync_rate(A, B, K, L, models=[(A1, B1)], graphs=[L1])   the worst with these further ones

    The rate is negative when the agents diverge, and inf for a deadbeat gain.

    >>> sync_rate(0, 1, 20, [[0, 0], [-1, 1]])
    20.0
    >>> round(sync_rate(0, 1, 20, [[0, 0], [-1, 1]], delay=0.1), 3)
    -1.728

    See also: check_sync, overshoot, sync_margins.
    """
    setting = read_setting(A, B, L, C=C, dt=dt, delay=delay, models=models, graphs=graphs)
    return setting.true_rate(read_gain(K, setting.agent))


def sign_hint(agent: Agent, K: Array, eigs: Array) -> str:
    """A sentence for reports on a gain that was made for the opposite sign, or else nothing."""
    opposite = agent.rate(-K, eigs)
    if agent.rate(K, eigs) > 0 or opposite <= 0:
        return ""
    return (
        f"-K would synchronize, at the rate {opposite:.4g}: "
        "the modes here are A - lambda B K, not A + lambda B K."
    )
