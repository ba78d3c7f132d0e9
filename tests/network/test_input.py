"""What may be passed as W and as L, and what is refused."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from toolbox import (
    InputError,
    ToolboxWarning,
    example_graph,
    example_plant,
    laplacian,
    laplacian_eigs,
)
from toolbox.network import MAX_AGENTS, read_network

pytestmark = pytest.mark.filterwarnings("error")

W = np.array([[0, 1, 1, 1, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1], [0, 0, 0, 0, 1], [1, 0, 0, 0, 0]])
L = np.diag(W.sum(axis=1)) - W
EIGS = [1, 2 + 1j, 3]
PAIRS = np.kron(np.eye(2), [[1, -1], [-1, 1]])


@pytest.mark.parametrize(
    "weights",
    [
        W.astype(bool),
        W.astype(np.uint8),
        W.tolist(),
        W + 3 * np.eye(5),
        scipy.sparse.csr_matrix(W),
        scipy.sparse.coo_array(W.astype(np.uint8)),
        nx.DiGraph([(j, i) for i, j in np.argwhere(W).tolist()]),
    ],
)
def test_forms_of_the_weights(weights):
    result = laplacian(weights)
    assert result.dtype == float
    assert_array_equal(result, L)


def test_networkx_names_weights_and_pins():
    graph = nx.MultiDiGraph([("lead", "car", {"weight": 2}), ("lead", "car")])
    assert_array_equal(laplacian(graph, pin={"lead": 4}), [[4, 0], [-3, 3]])
    assert_allclose(laplacian_eigs(nx.complete_graph(4)), [4])


def test_the_callers_array_is_left_alone():
    weights = W + np.eye(5)
    laplacian(weights)
    assert weights.trace() == 5


@pytest.mark.parametrize(
    "given",
    [
        L.astype(np.int8),
        L.tolist(),
        scipy.sparse.csc_array(L),
        L + 1e-17 * np.random.default_rng(0).normal(size=(5, 5)),
        np.array([[3], [2 - 1j], [-1e-16], [2 + 1j], [1]]),
        np.linalg.eigvals(L)[None, :],
        [3, 1, 2 - 1j, 1],
    ],
)
def test_forms_of_the_laplacian(given):
    assert_allclose(laplacian_eigs(given), EIGS)


def test_single_precision_is_not_taken_for_rounding_by_hand():
    assert_allclose(laplacian_eigs(np.float32(L / 7)) * 7, EIGS, rtol=1e-6)


def test_a_defective_pair_computed_elsewhere():
    assert_allclose(laplacian_eigs([2e-16, 2 + 3e-8j, 2 - 3e-8j]), [2])


def test_a_tiny_given_eigenvalue_counts():
    assert_allclose(laplacian_eigs([0, 1e-10, 1]), [1e-10, 1])
    with pytest.warns(ToolboxWarning, match="leave it out"):
        assert_allclose(laplacian_eigs([1e-10, 1]), [1e-10, 1])


def test_leader_outside_the_graph():
    pinned = example_graph("ring", 4, directed=False) + np.diag([1, 1, 0, 0])
    assert_allclose(laplacian_eigs(pinned), np.linalg.eigvalsh(pinned))
    assert read_network(pinned).pinned
    assert_allclose(laplacian_eigs([[2]]), [2])


def test_four_decimals_are_rounding():
    with pytest.warns(ToolboxWarning, match="rounding.*leader"):
        network = read_network(np.round(L / 3, 4))
    assert not network.pinned
    assert_allclose(network.eigs * 3, EIGS, atol=1e-3)


def test_identity_less_a_stochastic_matrix():
    P = np.array([[1 - 1e-5, 1e-5], [0.5, 0.5]])
    assert_allclose(laplacian_eigs(np.eye(2) - P), [0.5 + 1e-5])


def test_weak_pin():
    pinned = L + np.diag([0, 0, 0, 0, 0.01])
    with pytest.warns(ToolboxWarning, match="weak pin.*rounding"):
        assert laplacian_eigs(pinned)[0] == pytest.approx(np.linalg.eigvals(pinned).real.min())


def test_negative_weight():
    signed = laplacian([[0, 1, -0.2], [1, 0, 1], [-0.2, 1, 0]])
    with pytest.warns(ToolboxWarning, match="negative weights.*Proposition 1"):
        assert_allclose(laplacian_eigs(signed), [0.6, 3])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (PAIRS, r"no spanning tree.*\{0, 1\}, \{2, 3\}"),
        ([[0, 0, 0], [0, 0, 0], [-1, -1, 2]], r"no spanning tree.*\{0\}, \{1\}.*pin="),
        (PAIRS + np.diag([1, 0, 0, 0]), r"no spanning tree.*\{2, 3\}"),
        (np.zeros((3, 3)), "no spanning tree"),
        ([0, 1e-16, 2, 2], "no spanning tree"),
        (W, "weight .*matrix"),
        (W + np.eye(5), "weight .*matrix"),
        (L.T, "transposed"),
        (example_graph("star", 4).T, "transposed"),
        (np.round(L.T / 3, 4), "transposed"),
        (-L, "-L"),
        (-L - np.eye(5), "-L"),
        ([0, -1, -2], "-L"),
        (L - 0.5 * np.eye(5), "row 0 sums to -0.5"),
        (laplacian([[0, 1, -0.5], [1, 0, 1], [-0.5, 1, 0]]), "extra zero"),
        (np.ones((2, 3)), "2 x 3"),
        (np.ones((2, 2, 2)), "2 x 2 x 2"),
        (1j * L, "complex"),
        ([[1, np.nan], [0, 0]], "NaN"),
        ([[0]], "single agent"),
        ([0], "no nonzero"),
        ("ring", "text"),
    ],
)
def test_bad_laplacians(given, cause):
    with pytest.raises(InputError, match=cause):
        laplacian_eigs(given)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: laplacian(L), "Laplacian already"),
        (lambda: laplacian([[0, 1], [1, 2], [2, 0]]), "square"),
        (lambda: laplacian(W, pin=[0]), "one weight for each"),
        (lambda: laplacian(W, pin={5: 1}), "not in the graph"),
        (lambda: laplacian(W, pin=[-1, 0, 0, 0, 0]), "negative"),
        (lambda: laplacian(W, pins=1), "Did you mean 'pin'"),
        (lambda: laplacian(nx.Graph([(0, 1, {"weight": "far"})])), "weight"),
        (lambda: read_network(EIGS, "saturation"), "saturation"),
        (lambda: example_graph("ring"), "N is missing"),
        (lambda: example_graph("ring", 1), "at least 2"),
        (lambda: example_graph("cpx5", 6), "has 5 agents"),
        (lambda: example_plant("x-29"), "Did you mean 'x29'"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_too_many_agents_are_refused_before_the_memory_is_taken():
    N = MAX_AGENTS + 1
    inputs = [scipy.sparse.eye_array(N), np.broadcast_to(1.0, (N, N)), [[0] * N] * N]
    inputs.append(nx.empty_graph(N))
    tracemalloc.start()
    for given in inputs:
        for function in (laplacian, laplacian_eigs):
            with pytest.raises(InputError, match=f"limit is {MAX_AGENTS}"):
                function(given)
    with pytest.raises(InputError, match="limit"):
        example_graph("ring", 10**9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_example_graphs():
    assert_array_equal(example_graph("cpx5"), L)
    assert laplacian_eigs(example_graph("cpx10"))[0] == pytest.approx(0.268775648 + 0.421630342j)
    assert_allclose(laplacian_eigs(example_graph("star", 10)), [1])
    assert_allclose(laplacian_eigs(example_graph("complete", 7)), [7])
    random = example_graph("random", 30)
    assert (random.diagonal() == 3).all()
    assert (random.diagonal(-1) == -1).all()
    assert_array_equal(random, example_graph("random", 30, seed=0))
    assert not np.array_equal(random, example_graph("random", 30, seed=1))
    assert_array_equal(example_graph("random", 2), example_graph("ring", 2))


def test_example_plants_are_fresh_copies():
    example_plant("osc")[0][:] = 0
    assert_allclose(np.linalg.eigvals(example_plant("osc")[0]), [2j, -2j])
