"""The spectral rate of a gain."""

from typing import Any

from ..agent import Agent, read_agent, read_gain
from ..checks import Array, known_options
from ..network import read_network


@known_options
def sync_rate(A: Any, B: Any, K: Any, L: Any, *, C: Any = None, dt: Any = None) -> float:
    """The rate at which u_i = -K sum_j L_ij x_j synchronizes the agents.

    mu = sync_rate(A, B, K, L)           -max Re eig(A - lambda_k B K) over the eigenvalues of L
    mu = sync_rate(A, B, K, L, dt=0.1)   discrete time: -log(spectral radius) / dt
    mu = sync_rate(A, B, K, L, C=C)      output feedback: the modes are A - lambda_k B K C

    The rate is negative when the agents diverge, and inf for a deadbeat gain.

    >>> sync_rate(0, 1, 20, [[0, 0], [-1, 1]])
    20.0

    See also: check_sync, overshoot, sync_margins.
    """
    agent = read_agent(A, B, C, dt)
    return agent.rate(read_gain(K, agent), read_network(L).eigs)


def sign_hint(agent: Agent, K: Array, eigs: Array) -> str:
    """A sentence for reports on a gain that was made for the opposite sign, or else nothing."""
    opposite = agent.rate(-K, eigs)
    if agent.rate(K, eigs) > 0 or opposite <= 0:
        return ""
    return (
        f"-K would synchronize, at the rate {opposite:.4g}: "
        "the modes here are A - lambda B K, not A + lambda B K."
    )
