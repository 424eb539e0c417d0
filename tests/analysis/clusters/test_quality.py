"""Clusters against known groups. `python -m benchmarks quality` has more graphs and seeds."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from benchmarks.quality.clusters import LEAST_INDEX
from benchmarks.workloads import labelled
from benchmarks.workloads.generators import block_model
from eigenstream import Tracker
from eigenstream.analysis.clusters import cluster
from eigenstream.graph.batch import Batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.analysis.graphs import CLUSTERED, Latest, labels_of
from tests.support.marks import slow

# The last of each block count is where exact vectors begin to fail.
MORE_BLOCK_MODELS = [(5, 0.01), (5, 0.03), (5, 0.035), (10, 0.02), (10, 0.027), (20, 0.017)]


def index(tracker, graph, count):
    labels = tracker.clusters(count, nodes=list(range(len(graph.groups)))).labels
    return adjusted_rand_score(graph.groups, labels)


@pytest.mark.parametrize("name", [name for name in labelled.PUBLISHED if name in LEAST_INDEX])
def test_published_groups_are_found_loaded_or_streamed_and_then_hold_still(data_dir, name):
    graph, rng = labelled.load(name, data_dir), np.random.default_rng(0)
    assert index(Tracker(graph.edges, **CLUSTERED), graph, graph.count) >= LEAST_INDEX[name]
    tracker = Tracker(**CLUSTERED)
    for batch in np.array_split(rng.permutation(graph.edges), 4):
        tracker.update(add_edges=batch)
        tracker.clusters(graph.count)
    assert index(tracker, graph, graph.count) >= LEAST_INDEX[name]
    for count in (graph.count, None) * 2:
        before = tracker.clusters(count).labels
        tracker.update(add_edges=rng.choice(len(before), (5, 2), replace=False))
        assert np.mean(tracker.clusters(count).labels == before) >= 0.99


@pytest.mark.parametrize(
    ("name", "fewest", "leiden"), [("email-Eu-core", 12, 0.34), ("primary school", 7, 0.57)]
)
def test_the_chosen_count_does_better_than_leidens(data_dir, name, fewest, leiden):
    graph = labelled.load(name, data_dir)
    tracker = Tracker(graph.edges, **CLUSTERED)
    assert fewest <= tracker.clusters().n_clusters <= graph.count
    assert index(tracker, graph, None) > leiden


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", [labelled.circles, labelled.moons])
def test_separate_circles_and_moons_are_found_exactly(shape, seed):
    graph = shape(seed)
    assert index(Tracker(graph.edges, **CLUSTERED), graph, 2) == 1


@pytest.mark.parametrize("nodes", [600, (900, 200)], ids=str)
def test_touching_moons_are_cut_where_they_touch(nodes):
    graph = labelled.moons(nodes=nodes, noise=0.1)
    assert nx.is_connected(nx.Graph(graph.edges.tolist()))
    assert index(Tracker(graph.edges, **CLUSTERED), graph, 2) >= 0.97


@pytest.mark.parametrize("two_sided", [False, True])
def test_uneven_blocks_with_hubs_are_found_with_their_count(two_sided):
    graph = labelled.uneven_blocks([700, 300, 150, 80], 14, 0.25, two_sided=two_sided)
    tracker = Tracker(graph.edges, k=16, **CLUSTERED)
    assert tracker.clusters().n_clusters == 4
    assert index(tracker, graph, 4) > 0.93


def test_the_groups_of_an_lfr_graph_are_found_with_their_count():
    source = nx.LFR_benchmark_graph(
        600, 2.5, 1.5, 0.25, average_degree=14, max_degree=40, min_community=30, seed=1
    )
    groups = np.array([min(group) for _, group in source.nodes("community")])
    graph = labelled.Labelled.of(np.array(source.edges), groups)
    assert index(Tracker(graph.edges, **CLUSTERED), graph, None) > 0.97


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_groups_that_show_only_in_the_weights_are_found_at_any_scale(scale):
    graph = labelled.uneven_blocks([200, 120, 80], 30, 1.0)
    same = np.equal(*graph.groups[graph.edges.T])
    weights = scale * np.where(same, 10, 1) * np.random.default_rng(0).lognormal(0, 0.5, len(same))
    edges = [[*ends, weight] for ends, weight in zip(graph.edges.tolist(), weights, strict=True)]
    assert index(Tracker(edges, k=16, **CLUSTERED), graph, None) > 0.93


def test_where_the_spectrum_has_a_gap_the_vectors_place_the_borders():
    """The least cut of this graph runs through one species, and has an index of 0.76."""
    graph = labelled.load("iris")
    assert index(Tracker(graph.edges, **CLUSTERED), graph, 3) >= 0.851


def with_leaves(graph, count):
    """More nodes, each with one edge, and in its neighbour's group."""
    hosts = np.random.default_rng(0).integers(len(graph.groups), size=count)
    edges = np.column_stack([hosts, len(graph.groups) + np.arange(count)])
    groups = np.append(graph.groups, graph.groups[hosts])
    return labelled.Labelled(np.concatenate([graph.edges, edges]), groups)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_heavy_edges_do_not_leave_most_nodes_in_one_cluster(seed):
    graph = with_leaves(labelled.uneven_blocks([100] * 8, 5, 0.25, seed), 1200)
    weights = np.minimum(1 + np.random.default_rng(seed).pareto(0.9, len(graph.edges)), 1500)
    edges = [[*ends, weight] for ends, weight in zip(graph.edges.tolist(), weights, strict=True)]
    tracker = Tracker(edges, k=32, **CLUSTERED)
    assert max(tracker.clusters().sizes) < len(graph.groups) / 2


@pytest.mark.parametrize("blocks", [1, 8])
def test_a_tight_group_does_not_hide_the_other_groups_nor_invent_any(blocks):
    graph = labelled.uneven_blocks([1200 // blocks] * blocks, 12, 0.4)
    nodes = len(graph.groups)
    clique = nodes + np.column_stack(np.triu_indices(40, 1))
    edges = np.concatenate([graph.edges, clique, [[0, nodes]]])
    graph = labelled.Labelled(edges, np.append(graph.groups, [blocks] * 40))
    tracker = Tracker(edges, k=16, regularization=60, **CLUSTERED)
    assert tracker.clusters().n_clusters == blocks + 1
    assert index(tracker, graph, None) > 0.85


def exact_clusters(edges, nodes, count):
    """The textbook recipe: exact vectors with τ at the mean degree, unit rows and k-means."""
    matrix = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(nodes, nodes))
    matrix = matrix + matrix.T
    degrees = matrix.sum(axis=1)
    scale = sparse.diags_array((degrees + degrees.mean()) ** -0.5)
    start = np.random.default_rng(0).standard_normal(nodes)
    vectors = eigsh(scale @ matrix @ scale, count, which="LA", v0=start, tol=1e-6)[1]
    return KMeans(count, n_init=5, random_state=0).fit_predict(normalize(vectors))


@pytest.mark.parametrize(
    ("blocks", "p_out"),
    [(10, 0.005), *(pytest.param(*case, marks=slow) for case in MORE_BLOCK_MODELS)],
)
def test_the_papers_block_model_clusters_as_well_as_with_exact_vectors(blocks, p_out):
    """10,000 nodes, of which the last 500 arrive in ten steps."""
    edges, truth = block_model(10_000, blocks, p_in=0.05, p_out=p_out)
    arrival = edges.max(axis=1)
    graph, found, indices = Latest(TrackedGraph(GraphSettings(**CLUSTERED))), None, []
    for nodes in range(9500, 10_001, 50):
        new = edges[(graph.graph.node_count <= arrival) & (arrival < nodes)].astype(np.int32)
        names = [str(node) for node in range(nodes)]
        graph.apply(Batch(names, add_edges=new, add_weights=np.ones(len(new))))
        found = cluster(graph, n_clusters=blocks, previous=found)
        if nodes in (9750, 10_000):
            exact = exact_clusters(edges[arrival < nodes], nodes, blocks)
            both = (labels_of(graph, found, names), exact)
            indices.append([adjusted_rand_score(truth[:nodes], labels) for labels in both])

    print(blocks, p_out, "ours and exact", indices, "auto count", cluster(graph).n_clusters)
    assert all(ours >= 0.98 * exact for ours, exact in indices)
