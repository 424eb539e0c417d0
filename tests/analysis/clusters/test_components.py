import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from eigenstream.analysis.clusters import cluster
from tests.analysis.graphs import CLUSTERED, change, labels_of, track


def apart(*parts, **settings):
    """The parts side by side, and the part of each node."""
    truth = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return track(nx.disjoint_union_all(parts), **CLUSTERED, **settings), truth


@pytest.mark.parametrize(("clique", "ring"), [(4, 8), (5, 6), (10, 20), (4, 200)])
def test_two_joined_cliques_and_a_separate_ring_are_the_two_clusters(clique, ring):
    graph, truth = apart(nx.barbell_graph(clique, 0), nx.cycle_graph(ring))
    assert adjusted_rand_score(truth, cluster(graph, n_clusters=2).labels) == 1


@pytest.mark.parametrize("n_clusters", range(2, 9))
def test_no_component_is_cut_while_two_share_a_cluster(n_clusters):
    parts = nx.barbell_graph(6, 0), nx.path_graph(30), nx.star_graph(20), nx.grid_graph([4, 5])
    graph, truth = apart(*parts)
    labels = cluster(graph, n_clusters=n_clusters).labels
    assert len(set(zip(truth, labels, strict=True))) == max(n_clusters, 4)


def test_a_stray_pair_does_not_use_up_a_cluster():
    graph, _ = apart(nx.barbell_graph(12, 0), nx.path_graph(2))
    assert adjusted_rand_score(np.arange(24) // 12, cluster(graph, n_clusters=2).labels[:24]) == 1


@pytest.mark.parametrize("n_clusters", [None, 5])
def test_many_small_components_stay_whole_and_keep_their_labels(n_clusters):
    graph, truth = apart(*(nx.path_graph(2 + number % 4) for number in range(200)), k=8)
    first = cluster(graph, n_clusters=n_clusters)
    assert len(set(zip(truth, first.labels, strict=True))) == 200
    change(graph, add_edges=[[len(truth) - 1, "new"]])
    second = cluster(graph, n_clusters=first.n_clusters, previous=first)
    np.testing.assert_array_equal(second.labels[:-1], first.labels)


def test_a_new_large_component_takes_a_cluster_from_a_cut_one():
    graph = track(nx.barbell_graph(6, 0), **CLUSTERED)
    first = cluster(graph, n_clusters=2)
    change(graph, add_edges=[[f"r{n}", f"r{(n + 1) % 20}"] for n in range(20)])
    second = cluster(graph, n_clusters=2, previous=first)
    assert sorted(second.sizes) == [12, 20]
    assert len(set(labels_of(graph, second, range(12)))) == 1


@pytest.mark.parametrize("n_clusters", [None, 4])
def test_the_leaves_of_linked_stars_go_with_their_hubs(n_clusters):
    stars = [nx.star_graph(leaves) for leaves in (80, 40, 20, 10)]
    graph, truth = apart(*stars)
    change(graph, add_edges=[[0, 81], [81, 122], [122, 143]])
    np.testing.assert_array_equal(cluster(graph, n_clusters=n_clusters).labels, truth)
