"""What a design method returns."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class DesignInfo:
    """The certificate of a gain, and how it was found. Each figure was verified from K."""

    method: str
    mu_certified: float  # the rate that Q proves
    Q: list[Array]  # real 2n x 2n, in the order of laplacian_eigs
    iterations: int
    history: Array  # the certified rate after each iteration
    history_mu: Array  # the spectral rate of the same gains
    sdp_solves: int
    solver: str
    seconds: float
    overshoot: float  # of the worst mode, at min(mu_certified, 0.95 mu)
    stop_reason: str  # solved, tolerance, max_iter, max_time, interrupted or solver failure
    specs: dict[str, float] = field(default_factory=dict)  # the figure that each one reached
    network_overshoot: float | None = None  # with overshoot=: the network's, at mu_certified
    network_hinf: float | None = None  # with hinf=: the network's
    alpha: float | None = None  # of the multipliers W = alpha I
    X: Array | None = None  # from the LMI methods: K = Y inv(X)
    Y: Array | None = None

    def as_dict(self) -> dict[str, Any]:
        """The fields that have a value, as plain numbers, text, arrays, lists and dicts."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        shown = self.as_dict()
        size = len(self.Q[0])
        shown["Q"] = f"{len(self.Q)} matrices of {size} x {size}"
        shown["overshoot"] = f"{self.overshoot:.4g} (worst mode)"
        for name in ("history", "history_mu", "X", "Y", "specs"):
            shown.pop(name, None)
        for name, figure in self.specs.items():
            scope = " (worst mode)" if name in ("overshoot", "hinf") else ""
            shown[f"specs[{name!r}]"] = f"{figure:.6g}{scope}"
        width = max(map(len, shown))
        return "\n".join(
            f"{name:>{width}}: {format(value, '.6g' if isinstance(value, float) else '')}"
            for name, value in shown.items()
        )


class DesignResult(NamedTuple):
    """`K, mu, info`. The rate mu comes from the eigenvalues of the modes of K."""

    K: Array
    mu: float
    info: DesignInfo

    def __repr__(self) -> str:
        return f"K =\n{self.K}\nmu = {self.mu:.6g}\ninfo =\n{self.info!r}"
