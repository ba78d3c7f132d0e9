"""From (A, B, L, kappa) to a certified gain, for a fleet of X-29 aircraft."""

# %% Parameters
from pathlib import Path

import numpy as np

from toolbox import *

A, B = example_plant("x29")  # one aircraft: x' = A x + B u
L = example_graph("ring", 4)  # each listens to the one before it
kappa = 20  # the bound on norm(K)

# %% Algorithm 1 gives the gain of u_i = -K sum_j L_ij x_j.
K, mu, info = alg1(A, B, L, kappa)
print("K =", np.array2string(K, precision=4, prefix="K = "))
print(f"norm(K) = {norm(K):.4f}")
print(f"mu = {mu:.4f}, against {riccati_gain(A, B, L, kappa).mu:.4f} for the Riccati gain\n")
print(info, end="\n\n")

# %% An independent check of the certified rate, by the three conditions of Proposition 1.
print(check_sync(A, B, K, L, info.mu_certified))

# %% MATLAB and Octave open this file.
results = Path("results")
results.mkdir(exist_ok=True)
save_mat(results / "01_gain.mat", A=A, B=B, L=L, kappa=kappa, K=K, mu=mu, info=info)
print(f"\nThe workspace is in {results.resolve()}")
