import numpy as np
import oracles
import pytest
from pytest import approx

from toolbox import InputError, check_sync, example_graph, laplacian_eigs, sync_rate

A, B = np.array([[0.0, -2], [2, 0]]), np.array([[0.0], [1]])
K = np.array([[-1.0, 3]])


@pytest.mark.parametrize("seed", range(15))
def test_modal_rate_is_the_kronecker_matrix_rate_under_any_labelling(seed):
    rng = np.random.default_rng(seed)
    n, m, N = rng.integers(1, 5), rng.integers(1, 3), rng.integers(2, 9)
    A, B, K = rng.normal(size=(n, n)), rng.normal(size=(n, m)), rng.normal(size=(m, n))
    L = oracles.random_laplacian(rng, N)
    expected = -np.linalg.eigvals(oracles.disagreement(A, B, K, L)[0]).real.max()
    order = rng.permutation(N)
    assert sync_rate(A, B, K, L) == approx(expected, abs=1e-8)
    assert sync_rate(A, B, K, L[np.ix_(order, order)]) == approx(expected, abs=1e-8)


def test_discrete_and_output_feedback():
    assert sync_rate(1, 1, 0.25, [1, 2], dt=0.5) == approx(-np.log(0.75) / 0.5)
    assert sync_rate(1, 1, 1, [1], dt=1) == np.inf
    assert sync_rate(A, B, 1, [1], C=[0, 1]) == approx(0.5)


@pytest.mark.parametrize("dt", [None, 0.05])
def test_the_three_conditions_switch_at_the_rate(dt):
    Ad, Bd = oracles.sampled(A, B, dt) if dt else (A, B)
    L = example_graph("ring", 5)
    eigs = laplacian_eigs(L)
    rate = oracles.rate(Ad, Bd, K, eigs, dt)
    below, above = (check_sync(Ad, Bd, K, L, rate + d, dt=dt) for d in (-1e-3, 1e-3))
    assert below and not above
    assert not (above.complex_condition or above.real_condition or above.lyapunov_condition)
    oracles.assert_certificate(Ad, Bd, K, eigs, below.Q, rate - 1e-3, dt)
    assert below.P[0] @ below.Q[0] == approx(np.eye(4), abs=1e-8)


def test_states_in_very_different_units_still_have_a_certificate():
    D = np.diag([1e6, 1e-6])
    assert check_sync(D @ A @ np.linalg.inv(D), D @ B, K @ np.linalg.inv(D), [1], 1.4)


def test_a_gain_of_the_opposite_sign_is_named():
    assert sync_rate(A, B, -K, [1]) < 0
    assert "-K would synchronize" in str(check_sync(A, B, -K, [1], 0))


def test_a_transposed_gain_is_named():
    with pytest.raises(InputError, match=r"K is 2 x 1, but it must be 1 x 2.*transposed"):
        sync_rate(A, B, K.T, [1])
