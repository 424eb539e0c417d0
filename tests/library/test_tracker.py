"""The tracker with no server, against dense truth."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

from eigenstream import EigenstreamError, Tracker
from eigenstream.errors import InvalidInputError, NotFoundError


def dense(graph, tracker):
    return nx.to_numpy_array(nx.relabel_nodes(graph, str), tracker.nodes)


@pytest.fixture
def club():
    """A graph and its tracker, after a removal has left a gap among the rows."""
    graph = nx.gnm_random_graph(30, 70, seed=0)
    tracker = Tracker(graph)
    graph.remove_node(3)
    tracker.update(remove_nodes=[3])
    return graph, tracker


def test_a_tracked_graph_stays_within_its_tolerance():
    graph = nx.barabasi_albert_graph(1500, 4, seed=0)
    edges = list(graph.edges)
    tracker = Tracker(edges[:-200], k=8, tolerance=1e-4)
    for start in range(-200, 0, 50):
        update = tracker.update(add_edges=edges[start:][:50])
    assert (update.version, update.node_count, update.edge_count) == (5, 1500, len(edges))
    truth = np.linalg.eigvalsh(dense(graph, tracker))
    leading = truth[np.argsort(-np.abs(truth))][:8]
    np.testing.assert_allclose(tracker.embedding().eigenvalues, leading, rtol=1e-4)


def test_rows_belong_to_their_nodes(club):
    graph, tracker = club
    whole = tracker.embedding()
    rebuilt = whole.vectors * whole.eigenvalues @ whole.vectors.T
    np.testing.assert_allclose(rebuilt, dense(graph, tracker), atol=1e-9)
    some = tracker.embedding([7, "2"], dims=3)
    rows = [whole.nodes.index(node) for node in some.nodes]
    assert some.nodes == ["7", "2"]
    np.testing.assert_allclose(some.vectors, whole.vectors[rows, :3], atol=1e-12)


@pytest.mark.parametrize("columns", [(), (3,), (29,)])
def test_the_matrix_exponential_is_exact_at_full_rank(club, columns):
    graph, tracker = club
    vectors = np.random.default_rng(0).normal(size=(29, *columns))
    truth = scipy.linalg.expm(dense(graph, tracker)) @ vectors
    np.testing.assert_allclose(tracker.matrix_function(np.exp, vectors), truth, atol=1e-8)


def test_matrix_functions_may_be_complex_and_of_a_laplacian(club):
    graph, tracker = club
    adjacency, start = dense(graph, tracker), np.eye(29)[0]
    truth = scipy.linalg.expm(-1j * (np.diag(adjacency.sum(0)) - adjacency)) @ start
    walk = tracker.matrix_function(lambda values: np.exp(-1j * values), start, operator="laplacian")
    np.testing.assert_allclose(walk, truth, atol=1e-9)


def test_a_matrix_function_uses_the_k_leading_pairs(club):
    graph, tracker = club
    tracker.configure(k=4)
    values, vectors = np.linalg.eigh(dense(graph, tracker))
    kept = np.argsort(-np.abs(values))[:4]
    truth = vectors[:, kept] * values[kept] ** 2 @ vectors[:, kept].sum(0)
    np.testing.assert_allclose(tracker.matrix_function(np.square, np.ones(29)), truth, atol=1e-8)


def test_central_nodes_match_networkx(club):
    graph, tracker = club
    truth = nx.subgraph_centrality(graph)
    found = tracker.central_nodes(5, measure="subgraph_diagonal")
    best = sorted(truth, key=truth.get, reverse=True)[:5]
    assert found.nodes == [str(node) for node in best]
    np.testing.assert_allclose(np.exp(found.log_scores), [truth[node] for node in best])


def test_clusters_and_similar_nodes_follow_the_cliques():
    tracker = Tracker(nx.ring_of_cliques(3, 8))
    before = tracker.clusters(3, nodes=range(24))
    assert [len(set(row)) for row in before.labels.reshape(3, 8)] == [1, 1, 1]
    assert before.sizes.tolist() == [8, 8, 8]
    assert {int(node) // 8 for node in tracker.similar_nodes(12, 4).nodes} == {1}

    tracker.update(add_edges=[("new", node) for node in range(16, 24)])
    after = tracker.clusters(3, nodes=[*range(24), "new"])
    assert after.labels.tolist() == [*before.labels, before.labels[20]]


def test_a_file_is_imported_with_its_options(tmp_path):
    file = tmp_path / "edges.csv"
    file.write_text("a,b\nb,a\n")
    tracker = Tracker()
    assert tracker.import_file(file, duplicates="sum").file["merged"] == 1
    np.testing.assert_allclose(tracker.embedding().eigenvalues, [2, -2])


def test_an_empty_tracker_gives_empty_answers():
    tracker = Tracker()
    assert tracker.embedding().nodes == tracker.central_nodes().nodes == []
    assert tracker.clusters().n_clusters == len(tracker.matrix_function(np.exp, [])) == 0


def test_mistakes_get_errors_of_one_family_and_change_nothing(club):
    _, tracker = club
    with pytest.raises(InvalidInputError, match=r"add_edges\[1\]"):
        tracker.update(add_edges=[("x", "y"), ("y", "z", np.nan)])
    with pytest.raises(NotFoundError, match="x"):
        tracker.embedding(["x"])
    for mistake in (
        lambda: Tracker(kk=3),
        lambda: tracker.embedding(operator="modularity"),
        lambda: tracker.matrix_function(np.exp, np.ones(30)),
        lambda: tracker.matrix_function(np.sum, np.ones(29)),
    ):
        with pytest.raises(EigenstreamError):
            mistake()
    assert (tracker.version, tracker.node_count) == (2, 29)


@pytest.mark.parametrize(
    ("name", "unwanted"),
    [
        ("Client", "numba scipy fastapi pyarrow redis pandas networkx"),
        ("Tracker", "fastapi httpx redis pandas networkx"),
    ],
)
def test_an_import_loads_only_what_it_needs(name, unwanted):
    code = f"import sys; from eigenstream import {name}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(loaded) & set(unwanted.split()) == set()
