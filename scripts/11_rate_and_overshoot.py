"""What a bound on the overshoot costs in rate."""

# %% Parameters
import os
from pathlib import Path

import matplotlib.pyplot as plt

from toolbox import *

A, B = example_plant("x29")
L = example_graph("star", 10)
kappa = 20
bounds = [3, 5, 10, 30, 100, 300]  # each mode stays under M exp(-mu_certified t)
if os.environ.get("SYNCLMI_QUICK") == "1":
    (A, B), L, bounds = example_plant("osc"), example_graph("ring", 4), [1.5, 3]

# %% The fastest gain for each bound, and the fastest of all, which a warning may call fragile.
designs = sweep(lambda M: best_gain(A, B, L, kappa, overshoot=M), bounds)
curve = [(M, design.info.mu_certified) for M, design in zip(bounds, designs, strict=True) if design]
for M, rate in curve:
    print(f"overshoot <= {M:5}: certified rate {rate:.3f}")
K, mu, info = best_gain(A, B, L, kappa)
print(f"no bound: rate {mu:.3f}, with an overshoot of {info.overshoot:.3g} at 95 % of it")

# %% Plot and save
figure, ax = plt.subplots(figsize=(4.2, 3), layout="constrained")
ax.semilogx(*zip(*curve, strict=True), "o-", label="under the bound")
ax.axhline(mu, color="0.3", linestyle="--", label="with no bound")
ax.set(xlabel="bound $M$ on each mode's overshoot", ylabel="certified rate", ylim=(0, 1.1 * mu))
ax.legend(loc="lower right")

results = Path("results")
results.mkdir(exist_ok=True)
figure.savefig(results / "11_rate_and_overshoot.pdf")
figure.savefig(results / "11_rate_and_overshoot.png", dpi=150)
print(f"The figure is in {results.resolve()}")
