import itertools

import networkx as nx
import numpy as np
import pytest

from eigenstream.analysis.clusters.block_model import links_between
from eigenstream.analysis.clusters.merging import by_affinity, by_leak, merges
from eigenstream.analysis.clusters.network import Network


def random_network(seed):
    """A weighted graph with self-loops, its dense matrix, and five arbitrary clusters."""
    rng = np.random.default_rng(seed)
    source = nx.gnp_random_graph(40, 0.3, seed=seed)
    source.add_edges_from([(0, 0), (7, 7)])
    nx.set_edge_attributes(source, {edge: rng.lognormal() for edge in source.edges}, "weight")
    matrix = nx.to_scipy_sparse_array(source)
    return Network(matrix), matrix.toarray(), np.arange(40, dtype=np.int32) % 5


@pytest.mark.parametrize("seed", range(5))
def test_moves_keep_the_totals_true_and_raise_the_likelihood(seed):
    network, dense, labels = random_network(seed)
    model = network.model(labels, 5)
    before = model.evidence()
    assert model.sweep(network.rows, labels, np.ones(40, bool)) > 0
    members = np.eye(5)[labels]
    np.testing.assert_allclose(model.inside, np.diag(members.T @ dense @ members), atol=1e-9)
    np.testing.assert_allclose(model.volumes, dense.sum(axis=0) @ members)
    np.testing.assert_array_equal(model.sizes, members.sum(axis=0))
    assert model.evidence() > before


def test_a_heavy_node_that_leaves_a_light_one_behind_leaves_a_volume():
    source = nx.complete_graph(6)
    source.add_edge(5, 6, weight=1e-40)
    network = Network(nx.to_scipy_sparse_array(source))
    labels = np.array([1, 0, 0, 0, 0, 0, 1], np.int32)
    model = network.model(labels, 2)
    model.sweep(network.rows, labels, np.ones(7, bool))
    assert labels.tolist() == [0] * 6 + [1]
    assert model.leak() == pytest.approx(0.5)


def test_the_leak_is_the_normalized_cut_of_networkx_over_the_count():
    source, labels = nx.karate_club_graph(), np.arange(34, dtype=np.int32) // 17
    model = Network(nx.to_scipy_sparse_array(source, dtype=float)).model(labels, 2)
    truth = nx.normalized_cut_size(source, range(17), weight="weight")
    assert model.leak() == pytest.approx(truth / 2)


@pytest.mark.parametrize("seed", range(3))
def test_each_merge_by_leak_is_the_best_of_all_pairs(seed):
    network, _, _ = random_network(seed)
    pieces = np.arange(40, dtype=np.int32) % 8
    stages = list(merges(links_between(network.rows, pieces, 8), by_leak(90.0)))

    def leak(owners):
        labels = np.unique(owners, return_inverse=True)[1].astype(np.int32)[pieces]
        return network.model(labels, labels.max() + 1).leak(90.0)

    assert [len(stage.volumes) for stage in stages] == list(range(8, 0, -1))
    for before, after in itertools.pairwise(stage.owners for stage in stages):
        pairs = itertools.combinations(range(before.max() + 1), 2)
        assert leak(after) == pytest.approx(
            min(leak(np.where(before == a, b, before)) for a, b in pairs)
        )


def test_pieces_with_no_common_edge_are_never_merged():
    links = np.kron(np.eye(2), [[4.0, 1], [1, 6]])
    *_, last = merges(links, by_affinity(links.sum()))
    assert last.owners.tolist() == [0, 0, 1, 1]
