"""The certificate and the analysis step where one proof has to cover several models or graphs."""

from functools import partial

import numpy as np

from ...analysis.inequalities import delta_rate
from ...checks import Array
from ...errors import SolverError
from .._engine.gain import Gain
from .._engine.run import Run
from .._engine.scaled import Mode, with_state
from .._engine.sdp import REMEDY, Point
from ..problem import Problem
from .delay import functional_proof
from .models import hull_attempt, hull_proof
from .proof import Proof, highest
from .switching import switching_attempt, switching_proof


def joint_proof(problem: Problem, run: Run, K: Array, mu: float, least: float) -> Proof | None:
    """The best rate that can be proved, up to mu; None if that is not above `least`."""
    if problem.delay and problem.agent.dt is None:
        return functional_proof(problem, run, K, mu, least)
    return (switching_proof if problem.switching else hull_proof)(problem, run, K, mu, least)


class JointAnalysis:
    """The analysis step by programs. It has no closed form here, and it loses some rate."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self.known = np.inf  # the rate that the last synthesis step proved
        self._watched: set[int] = set()  # the eigenvalues that a step has worked on
        self._proofs: dict[tuple[bytes, int], Proof] = {}

    def judged(self, gain: Gain) -> Gain:
        """The gain with its rates cut to what one program proves, at the eigenvalues that bind."""
        limits = np.full(len(gain.eigs), np.inf)
        for k in self._watched | gain.worst_eigenvalues():
            limits[k] = delta_rate(self._proof(gain, k).mu, self._problem.agent.dt)
        return Gain(self._problem, gain.K, limits=limits)

    def optimum(self, gain: Gain) -> float:
        """mu_A of the printed step, whose multipliers `modes` then gives."""
        for k in range(len(gain.eigs)):
            best = highest(partial(self._attempt, gain.K, k), gain.mu) if gain.mu > 0 else None
            rough = self._proof(gain, k)
            self._proofs[gain.K.tobytes(), k] = best if best and best.mu > rough.mu else rough
        return min(self._proof(gain, k).mu for k in range(len(gain.eigs)))

    def modes(self, point: Point, k: int) -> list[Mode]:
        """The multipliers for the k-th eigenvalue. Under switching, those for all of them."""
        self._watched.add(k)
        modes = self._proof(Gain(self._problem, point.K), k).modes
        return [with_state(mode, point.state) for mode in modes]

    def _proof(self, gain: Gain, k: int) -> Proof:
        key = gain.K.tobytes(), 0 if self._problem.switching else k
        if key not in self._proofs:
            self._proofs[key] = self._attempt(
                gain.K, k, min(self.known, gain.mu - 0.01 * gain.scale)
            )
        if self._proofs[key].mu == -np.inf:
            raise SolverError(f"The analysis step found no multipliers. {REMEDY}")
        return self._proofs[key]

    def _attempt(self, K: Array, k: int, mu: float) -> Proof:
        if self._problem.switching:
            return switching_attempt(self._problem, self._run, K, mu)
        return hull_attempt(self._problem, self._run, K, self._problem.eigs[k], mu)
