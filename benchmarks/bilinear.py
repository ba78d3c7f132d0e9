"""How often the local solver finds a stabilizing gain from no start, and how long it takes.

python benchmarks/bilinear.py

Every plant has such a gain, and every gain that is found is checked by its eigenvalues.
"""

import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from toolbox import He, eye, norm, optimize, sdpsettings, sdpvar, value

SEEDS = range(1000, 1020)


def abscissa(M: Any) -> float:
    return np.linalg.eigvals(M).real.max()


def output_feedback(rng: np.random.Generator) -> tuple[Any, ...]:
    """An unstable plant of 3 to 8 states with 1 to 3 inputs and outputs, and a gain for it."""
    while True:
        n, m, p = rng.integers(3, 9), *rng.integers(1, 4, 2)
        M, B, K, C = (rng.normal(size=shape) for shape in [(n, n), (n, m), (m, p), (p, n)])
        A = M - (abscissa(M) + 0.1) * eye(n) - B @ K @ C
        if abscissa(A) > 0:
            return A, B, C, K


def plain(rng: np.random.Generator) -> tuple[Any, ...]:
    return *output_feedback(rng)[:3], None


def bounded(rng: np.random.Generator) -> tuple[Any, ...]:
    A, B, C, K = output_feedback(rng)
    return A, B, C, 1.05 * norm(K)


def rescaled(rng: np.random.Generator) -> tuple[Any, ...]:
    A, B, C, _ = output_feedback(rng)
    units = 10 ** rng.uniform(-2, 2, (len(A), 1))
    return units * A / units.T, units * B, C / units.T, None


def one_input(rng: np.random.Generator) -> tuple[Any, ...]:
    """State feedback on 4 states, which is convex after a change of variables."""
    return rng.normal(size=(4, 4)), rng.normal(size=(4, 1)), eye(4), None


def solved(A: Any, B: Any, C: Any, bound: float | None) -> bool:
    P, K, I = sdpvar(len(A)), sdpvar(B.shape[1], len(C), "full"), eye(len(A))
    F = [P >= I, He(P @ (A + B @ K @ C)) <= -I] + ([norm(K) <= bound] if bound else [])
    code = optimize(F, None, sdpsettings(solver="bmi")).problem
    assert code in (3, 4) or (code == 0 and abscissa(value(A + B @ K @ C)) < 0)
    return code == 0


if __name__ == "__main__":
    print("| plants | gains found | median s | longest s |\n| --- | --- | --- | --- |")
    for family in (plain, bounded, rescaled, one_input):
        found, seconds = 0, []
        for seed in SEEDS:
            started = time.process_time()
            with threadpool_limits(1):
                found += solved(*family(np.random.default_rng(seed)))
            seconds.append(time.process_time() - started)
        times = f"{np.median(seconds):.2f} | {max(seconds):.1f}"
        print(f"| {family.__name__} | {found} of {len(SEEDS)} | {times} |", flush=True)
