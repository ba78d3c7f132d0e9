"""A checked design problem, and the eigenvalues on which a design works."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.linalg

from ..agent import Agent, read_agent
from ..checks import EPS, Array, as_positive
from ..errors import InputError
from ..network import Network, read_network
from .specs import Specs, read_specs

UNREACHED = 1e3 * EPS  # a coupling this small, against the norm of A, is rounding
INSIDE = 1 - 8 * EPS  # a gain on the bound stays inside it however its norm is computed
MAX_MODE_ENTRIES = 2e7  # in all modes together: the certificate then takes 640 MB

# The methods that honour each keyword, for the message of one that does not.
_LMI = ("alg1", "listmann_lmi", "aek_lmi", "direct_lmi")
HONOURED_BY = {
    "overshoot": ("best_gain", *_LMI),
    "damping": ("best_gain", *_LMI),
    "hinf": ("best_gain", *_LMI),
    "saturation": ("best_gain", "alg1"),
    "constraints": _LMI,
    "C": ("best_gain", *_LMI),
    "dt": ("best_gain", *_LMI),
}


@dataclass(frozen=True, eq=False)
class Problem:
    """Find K with norm(K) <= kappa that meets `specs` and synchronizes fastest."""

    agent: Agent
    network: Network
    kappa: float
    specs: Specs = field(default_factory=Specs)

    @property
    def eigs(self) -> Array:
        return self.network.eigs

    def rate(self, K: Array) -> float:
        return self.agent.rate(K, self.eigs)

    def bounded(self, K: Array) -> Array:
        """K, scaled down if its norm is above kappa."""
        norm = np.linalg.norm(K, 2)
        return K if norm <= self.kappa * INSIDE else K * (self.kappa * INSIDE / norm)


def read_problem(
    method: str, A: Any, B: Any, L: Any, kappa: Any, C: Any = None, dt: Any = None, **specs: Any
) -> Problem:
    """Check the arguments of a design method, and that the method can honour them."""
    agent, kappa = read_agent(A, B, C, dt), as_positive("kappa", kappa)
    given = {**specs, "C": None if agent.state_feedback else C, "dt": agent.dt}
    for name, value in given.items():
        if value is not None and method not in HONOURED_BY[name]:
            others = " or ".join(HONOURED_BY[name][:2])
            raise InputError(f"The theory of {method} does not cover {name}=. Use {others}.")
    network = read_network(L)
    if len(network.eigs) * agent.n**2 > MAX_MODE_ENTRIES:
        raise InputError(
            f"L has {len(network.eigs)} eigenvalues and A has {agent.n} states, but the limit on "
            f"eigenvalues x states^2 is {MAX_MODE_ENTRIES:g}. Pass as L a few eigenvalues that "
            "outline the spectrum, and test the gain on all with sync_rate."
        )
    _require_reach(agent)
    return Problem(agent, network, kappa, read_specs(agent, network, **specs))


def _require_reach(agent: Agent) -> None:
    """Refuse a plant with a mode that does not decay and that no gain can move."""
    sides = [
        (agent.A, agent.B, "(A, B) is not stabilizable", "B does not reach it. Add an input"),
        (agent.A.T, agent.C.T, "(A, C) is not detectable", "C does not see it. Add an output"),
    ]
    for (A, B, verdict, cause), name in zip(sides, "BC", strict=True):
        # Small entries can be a matter of units, so the verdict must hold in balanced ones too.
        balanced, (units, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
        stuck = [_lasting_poles(agent, *pair) for pair in ((A, B), (balanced, B / units[:, None]))]
        if all(map(len, stuck)):
            pole = stuck[0][0]
            text = f"{pole.real + 0.0:.4g}" if pole.imag == 0 else f"{pole:.4g}"
            raise InputError(
                f"{verdict}: the mode at {text} does not decay, and {cause} that does, "
                "or leave that mode out of A."
            )
        if not B.any():
            raise InputError(f"{name} is zero, so no gain has any effect.")


def _lasting_poles(agent: Agent, A: Array, B: Array) -> Array:
    """The poles outside the reach of B that do not decay, the slowest first."""
    size = np.linalg.norm(A, 2) or 1.0
    rest, coupling = A / size, B / np.maximum(np.linalg.norm(B, axis=0), np.finfo(float).tiny)
    while len(rest):  # the controllability staircase
        U, values, _ = np.linalg.svd(coupling)
        rank = int((values > UNREACHED).sum())
        if rank == 0:
            break
        rest = U.T @ rest @ U
        rest, coupling = rest[rank:, rank:], rest[rank:, :rank]
    poles = np.linalg.eigvals(rest) * size
    decay = agent.decay(poles)
    order = np.argsort(decay)
    return poles[order][decay[order] <= UNREACHED * size / (agent.dt or 1)]


def first_eigenvalues(eigs: Array) -> list[int]:
    """The indices of the eigenvalues to design on first: the extreme ones, which mostly bind."""
    measures = (-eigs.real, np.abs(eigs), np.angle(eigs))
    return sorted({int(np.argmax(measure)) for measure in measures})
