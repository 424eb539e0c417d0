import networkx as nx
import numpy as np
import pytest

from benchmarks.workloads.labelled import uneven_blocks
from eigenstream.analysis.clusters import clustering, follow
from tests.analysis.graphs import CLUSTERED, change, labels_of, track

# Nodes of the second block, and of the third.
B, C = range(510, 530), range(810, 830)


@pytest.fixture
def graph():
    source = nx.empty_graph(1000)
    source.add_edges_from(uneven_blocks([500, 300, 200], 24, 0.1).edges.tolist())
    return track(source, k=4, **CLUSTERED)


def tie(node, others):
    return [[node, other] for other in others]


def was_fitted(after, before):
    return after.drift == 0 and after.clustering.base is not before.clustering.base


@pytest.mark.parametrize("n_clusters", [3, None])
def test_new_and_rewired_nodes_get_their_blocks_label_and_no_other_label_changes(graph, n_clusters):
    first = follow(graph, n_clusters, None)
    old = [
        [0, name] for name in graph.graph.nodes.ids(graph.graph.neighbours(np.array([0])).columns)
    ]
    joining = [["z", "y"], ["y", "x"], *tie("x", B[:3]), *tie(0, C[:8])]
    second = follow(change(graph, remove_edges=old, add_edges=joining), n_clusters, first)
    assert second.clustering.base is first.clustering.base
    assert labels_of(graph, second.clustering, ["x", "y", "z", 0]).tolist() == [1, 1, 1, 2]
    np.testing.assert_array_equal(second.clustering.labels[1:1000], first.clustering.labels[1:])
    assert np.subtract(second.clustering.sizes, first.clustering.sizes).tolist() == [-1, 3, 1]


def test_a_node_in_a_reused_slot_owes_nothing_to_the_one_before(graph):
    first = follow(graph, 3, None)
    change(graph, remove_nodes=[810, 811])
    second = follow(change(graph, add_edges=[["p", "q"]]), 3, first)
    assert second.clustering.slot_count == 1000
    assert not was_fitted(second, first)
    assert labels_of(graph, second.clustering, ["p", "q"]).tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_sizes_and_missing_labels_stay_true_through_any_small_changes(graph, seed, monkeypatch):
    monkeypatch.setattr(clustering, "MAX_AMENDMENTS", 6)
    rng, found, fits = np.random.default_rng(seed), follow(graph, 3, None), 0
    for _ in range(40):
        gone, ends = rng.integers(990, 1040, size=1), rng.integers(980, 1040, size=(3, 2))
        change(graph, remove_nodes=gone.tolist(), add_edges=ends.tolist())
        before, earlier = found, found.clustering.labels.copy()
        found = follow(graph, 3, before)
        fits += was_fitted(found, before)
        labels = found.clustering.labels
        np.testing.assert_array_equal(labels >= 0, graph.graph.neighbour_counts > 0)
        np.testing.assert_array_equal(found.clustering.labels_of(np.arange(len(labels))), labels)
        assert found.clustering.sizes == np.bincount(labels[labels >= 0]).tolist()
        np.testing.assert_array_equal(before.clustering.labels_of(np.arange(len(earlier))), earlier)
    assert fits <= 2


def test_small_changes_add_up_to_a_fit(graph):
    found, fitted = follow(graph, 3, None), []
    step = round(0.008 * graph.graph.edge_count)
    for batch in range(4):
        change(graph, add_edges=[[f"{batch}.{node}", node] for node in range(step)])
        found = follow(graph, 3, found)
        fitted.append(found.drift == 0)
    assert fitted == [False, False, True, False]


def test_one_heavy_edge_or_another_k_brings_a_fit(graph):
    first = follow(graph, 3, None)
    second = follow(change(graph, add_edges=[[10, 11, 500]]), 3, first)
    graph.tracked.configure(graph.settings.changed(k=6))
    assert was_fitted(second, first)
    assert was_fitted(follow(graph, 3, second), second)


def test_a_cluster_that_loses_its_last_node_brings_a_fit():
    graph = track(
        nx.disjoint_union(nx.complete_graph(60), nx.path_graph(2)), regularization=0, **CLUSTERED
    )
    first = follow(graph, 2, None)
    second = follow(change(graph, remove_nodes=[60]), 2, first)
    assert first.clustering.sizes == [60, 2]
    assert min(second.clustering.sizes) >= 1
    assert sum(second.clustering.sizes) == 60


def test_a_node_that_only_another_follower_saw_is_dropped(graph):
    mine = follow(graph, 3, None)
    theirs = follow(change(graph, add_edges=tie("guest", B[:3])), 3, mine)
    change(graph, remove_nodes=["guest"])
    found = follow(graph, 3, mine.overtaken(theirs.clustering, theirs.drift))
    assert found.clustering.labels[1000] == -1
    assert found.clustering.sizes == mine.clustering.sizes
