import itertools

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from eigenstream.analysis.clusters import Clustering, cluster
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.linalg import parallel
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.analysis.graphs import (
    CLUSTERED,
    change,
    karate,
    labels_of,
    track,
    two_triangles_and_a_lone_node,
)


def planted(sizes, degree=16, outside=2, seed=0):
    """A block model in which each node has about `degree` edges inside its block."""
    chances = np.full((len(sizes), len(sizes)), outside / sum(sizes))
    np.fill_diagonal(chances, np.minimum(degree / np.array(sizes), 1))
    source = nx.stochastic_block_model(sizes, chances.tolist(), seed=seed)
    return source, np.repeat(np.arange(len(sizes)), sizes)


@pytest.mark.parametrize("regularization", ["auto", 0])
@pytest.mark.parametrize("n_clusters", [None, 2])
def test_two_triangles_are_two_clusters_and_the_lone_node_has_none(n_clusters, regularization):
    graph = track(two_triangles_and_a_lone_node(), regularization=regularization, **CLUSTERED)
    found = cluster(graph, n_clusters=n_clusters)
    assert found.labels.tolist() == [0, 0, 0, 1, 1, 1, -1]
    assert (found.n_clusters, found.sizes) == (2, [3, 3])


@pytest.mark.parametrize("n_clusters", [None, 3])
@pytest.mark.parametrize("nodes", [0, 4])
def test_a_graph_with_no_edges_has_no_clusters(nodes, n_clusters):
    found = cluster(track(nx.empty_graph(nodes), **CLUSTERED), n_clusters=n_clusters)
    assert (found.labels.tolist(), found.n_clusters, found.sizes) == ([-1] * nodes, 0, [])


@pytest.mark.parametrize("n_clusters", [1, 3, 5, 6, 1000])
def test_every_label_is_used_up_to_one_for_each_node(n_clusters):
    found = cluster(track(two_triangles_and_a_lone_node(), **CLUSTERED), n_clusters=n_clusters)
    assert found.n_clusters == len(found.sizes) == min(n_clusters, 6)
    assert min(found.sizes) >= 1
    assert sum(found.sizes) == 6


@pytest.mark.parametrize("sizes", [[300, 200], [400, 150, 60], [100] * 7, [40] * 20], ids=len)
def test_the_count_and_the_blocks_are_found_and_numbered_by_size(sizes):
    source, truth = planted(sizes)
    found = cluster(track(source, **CLUSTERED))
    assert found.n_clusters == len(sizes)
    assert adjusted_rand_score(truth, found.labels) > 0.98
    assert found.sizes == sorted(found.sizes, reverse=True)


@pytest.mark.parametrize(
    ("source", "count"),
    [
        (nx.path_graph(2), 1),
        (nx.complete_graph(30), 1),
        (nx.star_graph(30), 1),
        (nx.barbell_graph(8, 0), 2),
        (nx.ring_of_cliques(30, 5), 30),
    ],
)
def test_the_count_on_graphs_with_one_plain_answer(source, count):
    assert cluster(track(source, **CLUSTERED)).n_clusters == count


@pytest.mark.parametrize("weight", [1e-9, 1, 1e9])
def test_the_karate_club_splits_as_it_did(weight):
    clubs = nx.get_node_attributes(nx.karate_club_graph(), "club")
    graph = track(karate(weight), **CLUSTERED)
    labels = labels_of(graph, cluster(graph, n_clusters=2), clubs)
    assert adjusted_rand_score(list(clubs.values()), labels) > 0.88  # All but one member.


def test_more_clusters_than_pairs_work_up_to_a_limit_that_says_what_to_do():
    source, truth = planted([60] * 12)
    graph = track(source, k=8, **CLUSTERED)
    assert adjusted_rand_score(truth, cluster(graph, n_clusters=12).labels) > 0.9
    with pytest.raises(InvalidInputError, match="raise the graph's k to 17"):
        cluster(graph, n_clusters=17)
    with pytest.raises(InvalidInputError, match=r"^n_clusters: 0"):
        cluster(graph, n_clusters=0)


def test_small_components_share_one_label_which_stays_when_another_cluster_grows_larger():
    source, truth = planted([700, 680])
    graph = track(nx.disjoint_union_all([source, *[nx.path_graph(4)] * 100]), k=8, **CLUSTERED)
    first = cluster(graph, n_clusters=2)
    joining = [[f"new{i}", 700 + 10 * i + j] for i in range(50) for j in range(8)]
    second = cluster(change(graph, add_edges=joining), n_clusters=2, previous=first)
    for found in (first, second):
        assert np.mean(found.labels[:1380] == truth) > 0.99
        assert set(found.labels[1380:1780]) == {0}


@pytest.mark.parametrize("seed", range(24))
def test_any_graph_and_settings_give_a_label_to_exactly_the_nodes_with_edges(seed):
    rng = np.random.default_rng(seed)
    k, regularization = [1, 3, 64][seed % 3], ["auto", 0, 1e-9, 1e30][seed % 4]
    tolerance = None if seed >= 12 else 0.05
    graph = track(nx.Graph(), k=k, regularization=regularization, tolerance=tolerance, **CLUSTERED)
    source, found = nx.Graph(), None
    for n_clusters in (None, 2, None, 1, 2, None):
        gone, ends = int(rng.integers(20)), rng.integers(20, size=(5, 2)).tolist()
        edges = [[a, b, 10.0 ** int(rng.integers(-3, 4))] for a, b in ends]
        source.remove_nodes_from([gone])
        source.add_weighted_edges_from(edges)
        change(graph, remove_nodes=[gone], add_edges=edges)

        found = cluster(graph, n_clusters=n_clusters, previous=found)

        linked = [node for node, degree in source.degree if degree]
        assert set(labels_of(graph, found, linked)) == set(range(n_clusters or found.n_clusters))
        assert sum(found.sizes) == len(linked)


def test_a_small_tight_group_is_found_when_only_a_sample_is_fitted():
    source = nx.disjoint_union(nx.fast_gnp_random_graph(30_000, 2e-4, seed=0), nx.complete_graph(9))
    graph = track(source, k=2, **CLUSTERED)
    found = cluster(graph, n_clusters=2)
    assert np.flatnonzero(found.labels == 1).tolist() == list(range(30_000, 30_009))


def test_the_previous_numbering_is_kept():
    graph = track(planted([200, 150, 100])[0], **CLUSTERED)
    renamed = Clustering(np.array([2, 0, 1], np.int32)[cluster(graph).labels], 3)
    np.testing.assert_array_equal(cluster(graph, previous=renamed).labels, renamed.labels)


def test_an_equally_good_clustering_is_kept_and_a_poor_one_is_left():
    ring = track(nx.cycle_graph(60), **CLUSTERED)
    for turn in (0, 7, 13):
        arcs = Clustering(np.roll(np.arange(60, dtype=np.int32) // 20, turn), 3)
        np.testing.assert_array_equal(
            cluster(ring, n_clusters=3, previous=arcs).labels, arcs.labels
        )

    source, truth = planted([100] * 4)
    stuck = Clustering(np.repeat(np.arange(4, dtype=np.int32), [200, 100, 50, 50]), 4)
    found = cluster(track(source, **CLUSTERED), n_clusters=4, previous=stuck)
    assert adjusted_rand_score(truth, found.labels) > 0.98


def test_the_count_follows_a_merge_and_a_split_while_the_other_clusters_keep_their_labels():
    source, truth = planted([160, 140, 100, 80])
    graph = track(source, **CLUSTERED)
    first = cluster(graph)
    pairs = itertools.product(range(300, 400), range(400, 480))
    rng = np.random.default_rng(0)
    bridges = [list(pair) for pair in pairs if rng.random() < 0.18]

    merged = cluster(change(graph, add_edges=bridges), previous=first)
    split = cluster(change(graph, remove_edges=bridges), previous=merged)

    assert (first.n_clusters, merged.n_clusters, split.n_clusters) == (4, 3, 4)
    assert np.mean(merged.labels == np.minimum(truth, 2)) > 0.98
    assert np.mean(split.labels == truth) > 0.98


def test_nodes_may_come_and_go_between_clusterings():
    graph = track(nx.barbell_graph(8, 0), **CLUSTERED)
    first = cluster(graph)
    joining = [[name, other] for name in ("x", "y", "z") for other in range(9, 15)]
    second = cluster(change(graph, remove_nodes=[0], add_edges=joining), previous=first)
    third = cluster(change(graph, remove_nodes=[1]), previous=second)
    assert labels_of(graph, third, [2, 9, "x", "y", "z"]).tolist() == [0, 1, 1, 1, 1]
    assert third.sizes == [6, 11]


def test_a_restored_graph_gives_the_same_labels():
    graph = track(nx.barabasi_albert_graph(800, 3, seed=0), k=16, **CLUSTERED)
    restored = TrackedGraph.restore(graph.export())
    np.testing.assert_array_equal(cluster(restored.view()).labels, cluster(graph).labels)


def test_the_labels_do_not_depend_on_the_number_of_cores(monkeypatch):
    graph = track(nx.barabasi_albert_graph(800, 3, seed=0), k=16, **CLUSTERED)
    found = []
    for threads in (1, 4):
        monkeypatch.setattr(parallel, "THREADS", threads)
        found.append([cluster(graph, n_clusters=count).labels for count in (None, 5)])
    np.testing.assert_array_equal(*found)
