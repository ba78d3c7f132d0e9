"""Rates and CPU times of the design methods, on one thread. The tables of docs/performance.md.

python benchmarks/design.py [paper] [literal] [agents] [states]   (all four take about 15 minutes)
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from literal import literal_alg1
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits

import toolbox as tb

KAPPA = 20
PAPER = json.loads((Path(__file__).parents[1] / "scripts/data/paper_table.json").read_text())


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    result = function(*args, **options)
    return result, time.process_time() - start


def row(*cells: Any) -> None:
    print("| " + " | ".join(f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells), "|")
    sys.stdout.flush()


def paper_case(name: str) -> tuple[Any, Any, Any]:
    plant, graph = name.split("/")
    return *tb.example_plant(plant), tb.laplacian_eigs(tb.laplacian(PAPER["graphs"][graph]["W"]))


def evolution(A: Any, B: Any, eigs: Any) -> float:
    """The rate from SciPy's differential evolution as it comes, on K scaled into the bound."""

    def loss(entries: Any) -> float:
        K = entries.reshape(B.shape[::-1])
        K = K / max(1, np.linalg.norm(K, 2) / KAPPA)
        return np.linalg.eigvals(A - eigs[:, None, None] * (B @ K)).real.max()

    return float(-differential_evolution(loss, [(-KAPPA, KAPPA)] * B.size, seed=0).fun)


def paper() -> None:
    row("case", "published", "alg1 from I", "s", "alg1", "s", "best_gain", "s", "evolution", "s")
    for name, case in PAPER["cases"].items():
        problem, cells = paper_case(name), []
        for method, options in ((tb.alg1, {"init": "identity"}), (tb.alg1, {}), (tb.best_gain, {})):
            result, seconds = timed(method, *problem, KAPPA, **options)
            cells += [result.mu, f"{seconds:.2f}"]
        rate, seconds = timed(evolution, *problem)
        row(name, case["mu"]["alg1"] if case["comparable"] else "-", *cells, rate, f"{seconds:.2f}")


def literal() -> None:
    row("case", "literal port", "s", "alg1 from I", "s", "times faster")
    for name in ("osc/ring4", "osc/ring10", "osc/cpx5", "x29/ring4"):
        A, B, eigs = paper_case(name)
        K, slow = timed(literal_alg1, A, B, eigs, KAPPA, 0.05 if "x29" in name else 0.01)
        result, fast = timed(tb.alg1, A, B, eigs, KAPPA, init="identity")
        row(name, tb.sync_rate(A, B, K, eigs), slow, result.mu, f"{fast:.2f}", round(slow / fast))


def agents() -> None:
    row("agents", "alg1", "s", "best_gain", "s", "best_gain, effort=20")
    A, B = tb.example_plant("x29")
    for N in (10, 100, 1000):
        L, cells = tb.example_graph("random", N), []
        for method in (tb.alg1, tb.best_gain):
            result, seconds = timed(method, A, B, L, KAPPA)
            cells += [result.mu, f"{seconds:.1f}"]
        row(N, *cells, tb.best_gain(A, B, L, KAPPA, effort=20, seed=1).mu)


def states() -> None:
    """Chains of unit masses on springs and light dampers, with a force on every other mass."""
    row("states", "inputs", "aek_lmi", "s", "alg1, 10 iterations", "s", "best_gain", "s")
    L = tb.example_graph("ring", 4)
    for masses in (1, 2, 4, 6, 8, 10):
        I = np.eye(masses)
        S = 2 * I - np.eye(masses, k=1) - np.eye(masses, k=-1)
        A, B = np.block([[0 * I, I], [-S, -0.01 * S]]), np.vstack([0 * I, I])[:, ::2]
        cells = []
        ten_iterations = {"init": "riccati", "max_iter": 10, "tol": 1e-12}
        for method, options in ((tb.aek_lmi, {}), (tb.alg1, ten_iterations), (tb.best_gain, {})):
            result, seconds = timed(method, A, B, L, KAPPA, **options)
            cells += [result.mu, f"{seconds:.1f}"]
        row(*B.shape, *cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paper, literal, agents, states)}
    warnings.simplefilter("ignore", tb.ToolboxWarning)  # of fragile gains
    with threadpool_limits(1):
        tb.alg1(0, 1, [1], 1)  # imports
        for name in sys.argv[1:] or parts:
            parts[name]()
            print()
