"""What a given gain guarantees: Proposition 1 of the paper, and the proofs for real networks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agent import read_gain
from ..checks import Array, as_number, known_options
from ..linalg import real_form, squared
from ..threads import one_thread
from .certificate import finite_rate, lyapunov_matrices
from .delay import closed_line
from .proofs.program import Programs, Proof
from .proofs.prove import highest_proof, proof_at
from .rate import sign_hint
from .setting import Setting, read_setting


@dataclass(frozen=True, eq=False, repr=False)
class SyncCheck:
    """The verdicts of `check_sync`. True when all three conditions hold."""

    mu: float  # the rate that was asked for
    rate: float  # the spectral rate of K, on the worst of the listed models and graphs
    complex_condition: bool
    real_condition: bool
    lyapunov_condition: bool  # whether `proof` shows the rate mu
    P: list[Array] = field(default_factory=list)  # He(P A_ek) < -2 mu P, as in Proposition 1
    Q: list[Array] = field(default_factory=list)  # the inverses: He(A_ek Q) < -2 mu Q
    note: str = ""
    proof: str = "Lyapunov inequality"
    mu_certified: float | None = None  # the rate that was proved, which may be above or below mu
    matrices: dict[str, Array] | None = None  # of the proof for a real network: docs/robust.md

    def __bool__(self) -> bool:
        return self.complex_condition and self.real_condition and self.lyapunov_condition

    def __repr__(self) -> str:
        verdicts = {
            "complex condition": self.complex_condition,
            "real condition": self.real_condition,
            self.proof: self.lyapunov_condition,
        }
        width = max(map(len, verdicts)) + 2
        lines = [f"Synchronization at the rate {self.mu:.6g} (spectral rate {self.rate:.6g})"]
        lines += [f"  {name:<{width}}{'holds' if ok else 'fails'}" for name, ok in verdicts.items()]
        return "\n".join([*lines, self.note]).rstrip()


@known_options
@one_thread()
def check_sync(
    A: Any,
    B: Any,
    K: Any,
    L: Any,
    mu: float = 0,
    *,
    C: Any = None,
    dt: Any = None,
    delay: float | None = None,
    models: Any = None,
    graphs: Any = None,
    switching: bool | None = None,
) -> SyncCheck:
    """Test whether K synchronizes the agents at a rate above mu, and prove it.

    report = check_sync(A, B, K, L)       does K synchronize at all?
    report = check_sync(A, B, K, L, mu)   does it at the rate mu?
    report = check_sync(A, B, K, L, delay=tau, models=[(A1, B1)], graphs=[L1], switching=True)

    The report is true when Proposition 1's three conditions hold: the eigenvalues of the complex
    modes, those of their real forms, and a Lyapunov inequality. `report.P` and `report.Q` are the
    verified 2n x 2n certificates, in the order of laplacian_eigs. The conditions are strict, so
    they fail at the spectral rate itself; a design's `info.mu_certified` passes.

    The keywords are those of the designs, and so is the proof that then stands for the Lyapunov
    inequality. `report.proof` names it, and `report.matrices` prove `report.mu_certified`. That
    is the highest rate that can be proved if mu is 0, or out of reach.

    >>> bool(check_sync(0, 1, 2, [1, 3], 1.9)), bool(check_sync(0, 1, 2, [1, 3], 2.1))
    (True, False)
    >>> round(check_sync(0, 1, 2, [1, 3], models=[(0.5, 1)]).mu_certified, 2)
    1.5

    See also: sync_rate, dwell_time, overshoot.
    """
    setting = read_setting(
        A, B, L, C=C, dt=dt, delay=delay, models=models, graphs=graphs, switching=switching
    )
    setting.require_provable()
    agent, eigs = setting.agent, setting.eigs
    K, mu = read_gain(K, agent), as_number("mu", mu)
    real_rate = rate = setting.true_rate(K)
    note = "" if setting.delay else sign_hint(agent, K, eigs)
    P: list[Array] = []
    Q: list[Array] = []
    if not setting.delay_equation:
        lines = [closed_line(each, K, setting.delay, 0) for each in setting.models]
        modes = np.array([line.modes(gain, eigs) for line, gain in lines])
        real_rate = float(agent.decay(np.linalg.eigvals(real_form(modes))).min())
        P, Q = _certificates(modes[0], mu, agent.dt)
    verdicts = mu, rate, rate > mu, real_rate > mu
    if not (setting.joint or setting.delay_equation):
        if len({rate > mu, real_rate > mu, bool(Q)}) > 1:
            note = (
                "The conditions differ because rounding decides this close to the rate. Lower mu."
            )
        return SyncCheck(*verdicts, bool(Q), P, Q, note, mu_certified=mu if Q else None)

    if (proof := _proof(setting, K, rate, mu)) is None:
        if rate > mu:
            note = "No proof was found, so the network may diverge."
            note += " See dwell_time for slower switching." if setting.switching else ""
        return SyncCheck(*verdicts, False, P, Q, note, _name(setting))
    note, matrices = f"The rate {proof.mu:.6g} is proved.", _matrices(setting, proof)
    return SyncCheck(*verdicts, proof.mu >= mu, P, Q, note, _name(setting), proof.mu, matrices)


def _certificates(modes: Array, mu: float, dt: float | None) -> tuple[list[Array], list[Array]]:
    """P and Q of Proposition 1 for each mode, or empty lists."""
    if mu > finite_rate(np.inf, dt):
        return [], []
    for rescale in (False, True):
        if (Q := lyapunov_matrices(modes, mu, dt, rescale=rescale)) is not None:
            P = real_form(np.linalg.inv(Q))
            return list((P + P.mT) / 2), list(real_form(Q))
    return [], []


def _proof(setting: Setting, K: Array, rate: float, mu: float) -> Proof | None:
    """The proof of a positive mu. Otherwise, or if there is none, that of the highest rate."""
    programs, reachable = Programs(), mu < finite_rate(rate, setting.agent.dt)
    proof = proof_at(setting, programs, K, mu) if reachable and mu > 0 else None
    if proof is None and rate > 0:
        proof = highest_proof(setting, programs, K, rate)
    if proof is None and reachable and mu <= 0:
        proof = proof_at(setting, programs, K, mu)
    return proof


def _name(setting: Setting) -> str:
    if setting.delay_equation:
        return "Lyapunov-Krasovskii functional" if setting.joint else "count of the roots"
    return "common Lyapunov function" if setting.switching else "shared multipliers"


def _matrices(setting: Setting, proof: Proof) -> dict[str, Array]:
    matrices = dict(proof.matrices)
    if "root" in matrices:
        matrices["Q"] = squared(matrices.pop("root"))
    if setting.switching:
        matrices = {name: stack[0] for name, stack in matrices.items()}  # one serves all modes
        if not setting.normal:
            matrices["basis"] = setting.networks[0].basis
    return matrices
