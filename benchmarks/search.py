"""best_gain on the seeded problems, against the best rates that are known for them.

python benchmarks/search.py [tuning | held] [effort]

Tune on the first half alone. With an effort the run is a long one, from another seed. Any run that
beats a best known rate records its own.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from design import row, timed
from problems import case, numbers
from threadpoolctl import threadpool_limits

import toolbox as tb

KNOWN = Path(__file__).with_name("best_known.json")  # for each problem: "best", and "alg1" if run


def judge(half: str, effort: float) -> None:
    known, shares, behind, total = json.loads(KNOWN.read_text()), [], 0, 0.0
    row("problem", "plant", "states", "inputs", "share of the best known rate", "s")
    for number in numbers(half):
        kind, A, B, eigs, kappa, options = case(number)
        seed, rates = 0 if effort == 1 else 1, known[number]
        result, seconds = timed(
            tb.best_gain, A, B, eigs, kappa, effort=effort, seed=seed, **options
        )
        rates["best"] = max(rates["best"], float(f"{result.mu:.5g}"))
        shares.append(result.mu / rates["best"])
        behind += result.mu < 0.99 * rates.get("alg1", 0)
        total += seconds
        if shares[-1] < 0.99:
            row(number, " ".join([kind, *options]), *B.shape, shares[-1], seconds)
    reached = np.count_nonzero(np.array(shares) >= 0.99)
    print(f"99 % on {reached} of {len(shares)}, {np.mean(shares):.1%} in the mean; {total:.0f} s")
    print(f"below 99 % of alg1's rate on {behind}")
    KNOWN.write_text("[\n" + ",\n".join(map(json.dumps, known)) + "\n]\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tb.ToolboxWarning)  # of fragile gains
    with threadpool_limits(1):
        judge(sys.argv[1] if sys.argv[1:] else "held", float(sys.argv[2]) if sys.argv[2:] else 1)
