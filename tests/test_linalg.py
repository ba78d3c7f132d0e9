import numpy as np
import pytest
import scipy.linalg
from pytest import approx

from toolbox.linalg import gramians


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("n", [5, 70, 71])
def test_gramians_are_scipys_and_nan_where_unstable(discrete, imaginary, n):
    rng, I = np.random.default_rng(0), np.eye(n)
    M = (rng.normal(size=(n, n)) + imaginary * rng.normal(size=(n, n))) / np.sqrt(5 * n) - I * (
        not discrete
    )
    Q, P = gramians(np.array([M, M + 3 * I]), discrete)
    for ours, system in ((Q, M), (P, M.conj().T)):
        if discrete:
            assert ours[0] == approx(scipy.linalg.solve_discrete_lyapunov(system, I))
        else:
            assert ours[0] == approx(scipy.linalg.solve_continuous_lyapunov(system, -I))
        assert np.isnan(ours[1]).all()
