"""Seeded design problems of 2 to 30 states and 1 to 4 inputs, on which a search is judged."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

COUNT = 200


class Case(NamedTuple):
    kind: str
    A: Any
    B: Any
    eigs: Any
    kappa: float
    options: dict[str, Any]  # dt and C


def random_plant(rng: Any, n: int, m: int) -> tuple[Any, Any]:
    """Normal entries, shifted so that the rightmost pole lies between -0.1 and 0.4."""
    A = rng.normal(size=(n, n)) / np.sqrt(n)
    A -= (np.linalg.eigvals(A).real.max() - rng.uniform(-0.1, 0.4)) * np.eye(n)
    return A, rng.normal(size=(n, m))


def mechanical_plant(rng: Any, n: int, m: int) -> tuple[Any, Any]:
    """Unequal masses in a row, on lightly damped springs. Half of the rows are tied to a wall."""
    count = n // 2
    I = np.eye(count)
    stretch, springs = I - np.eye(count, k=-1), rng.uniform(0.5, 2, count)
    springs[0] *= rng.integers(2)
    S, masses = stretch.T * springs @ stretch, rng.uniform(0.5, 2, (count, 1))
    A = np.block([[0 * I, I], [-S / masses, -rng.uniform(0, 0.05) * S / masses]])
    pushed = rng.choice(count, min(m, count), replace=False)
    return A, np.vstack([0 * I, I / masses])[:, pushed]


def badly_scaled_plant(rng: Any, n: int, m: int) -> tuple[Any, Any]:
    """A random plant with states in units that span three decades, and any unit of time."""
    A, B = random_plant(rng, n, m)
    units, speed = 10 ** rng.uniform(-1.5, 1.5, (n, 1)), 10 ** rng.uniform(-2, 2)
    return speed * units * A / units.T, speed * units * B


def integrator_plant(rng: Any, n: int, m: int) -> tuple[Any, Any]:
    """A chain of integrators behind each input. Some inputs lag, and each leaks into the others."""
    chains = np.array_split(np.arange(n), m)
    A = scipy.linalg.block_diag(*(np.eye(len(chain), k=1) for chain in chains))
    ends = [chain[-1] for chain in chains]
    A[ends, ends] = -rng.uniform(0.5, 3, m) * rng.integers(2, size=m)
    return A, np.eye(n)[:, ends] @ (np.eye(m) + 0.3 * rng.normal(size=(m, m)))


PLANTS = {
    "random": random_plant,
    "mechanical": mechanical_plant,
    "badly scaled": badly_scaled_plant,
    "integrators": integrator_plant,
}


def spectrum(rng: Any) -> Any:
    """One to four eigenvalues. In half of the spectra, most are complex."""
    count = rng.choice([1, 2, 3, 4], p=[0.1, 0.4, 0.3, 0.2])
    real = np.sort(rng.uniform(0.4, 4, count))
    slopes = rng.uniform(0.1, 1, count) * (rng.random(count) < 0.7) * rng.integers(2)
    return real * (1 + 1j * slopes)


def case(number: int) -> Case:
    """The problem with this number. Its kappa admits a gain that synchronizes, as a rule."""
    rng, kind = np.random.default_rng([2312, number]), list(PLANTS)[number // 2 % 4]
    least, most = [(2, 4), (5, 8), (9, 14), (15, 30)][rng.choice(4, p=[0.36, 0.4, 0.16, 0.08])]
    n = int(rng.integers(least, most + 1))
    m = int(rng.integers(min(1 + n // 7, 4), min(n // 2 + 1, 4) + 1))
    (A, B), eigs, options = PLANTS[kind](rng, n, m), spectrum(rng), {}
    n, m = B.shape
    speed = np.abs(np.linalg.eigvals(A)).max() or 1.0
    P = scipy.linalg.solve_continuous_are(A / speed, B / speed, 1e-2 * np.eye(n), np.eye(m))
    cautious = B.T @ P / speed / eigs.real.min()  # it synchronizes, by Riccati's method
    kappa = np.linalg.norm(cautious, 2) * 10 ** rng.uniform(0.3, 1.5)
    variant = rng.choice(["plain", "discrete", "output"], p=[0.6, 0.2, 0.2])
    if variant == "output" and n > 2:  # the outputs include what the cautious gain needs
        outputs = np.vstack([cautious, rng.normal(size=(n, n)) * np.abs(cautious).max(axis=0)])
        count = rng.integers(min(max(m, 2), n - 1), n)
        options["C"] = np.linalg.qr(outputs[:count].T)[0].T
    if variant == "discrete":
        fastest = np.abs(np.linalg.eigvals(A - np.abs(eigs).max() * B @ cautious)).max()
        options["dt"] = dt = float(rng.uniform(0.1, 0.5) / fastest)
        step = scipy.linalg.expm(np.block([[A, B], [np.zeros((m, n + m))]]) * dt)
        A, B = step[:n, :n], step[:n, n:]
    return Case(kind, A, B, eigs, float(kappa), options)


def numbers(half: str) -> range:
    """The even problems are for "tuning", and the odd ones are "held" out."""
    return range(("tuning", "held").index(half), COUNT, 2)
