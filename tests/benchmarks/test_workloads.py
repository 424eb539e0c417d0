import gzip
import json

import networkx as nx
import numpy as np
import pytest

from benchmarks.workloads import catalog
from benchmarks.workloads.edges import read_edges, simple
from benchmarks.workloads.generators import block_model, power_law
from benchmarks.workloads.schedule import by_degree, by_time, sliding_window, stream

EDGES = np.random.default_rng(1).permutation(power_law(60, 240))
SCHEDULES = {
    "by degree": by_degree(EDGES, 7),
    "by time": by_time(EDGES, 7),
    "stream": stream(EDGES),
    "window": sliding_window(EDGES, 9, hub_every=2),
}


def test_a_file_is_read_oldest_first_and_keeps_each_edge_once(tmp_path):
    path = tmp_path / "edges.txt.gz"
    path.write_bytes(gzip.compress(b"# a b time\n10 20 9\n30 30 1\n20 10 2\n30 10 5\n"))
    assert simple(read_edges(path, time_column=2)).tolist() == [[1, 0], [2, 0]]


def test_a_csv_header_is_skipped(tmp_path):
    (tmp_path / "edges.csv").write_text("id1,id2\n5,7\n")
    assert read_edges(tmp_path / "edges.csv").tolist() == [[0, 1]]


@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
def test_requests_replayed_on_networkx_give_the_schedules_matrices(schedule):
    graph = nx.Graph()
    for step in range(schedule.steps + 1):
        body = json.loads(schedule.body(step))
        graph.remove_nodes_from(body.get("remove_nodes", []))
        graph.remove_edges_from(body.get("remove_edges", []))
        graph.add_nodes_from(body.get("add_nodes", []))
        graph.add_edges_from(body.get("add_edges", []))
        padded = nx.compose(nx.empty_graph(schedule.node_counts[step]), graph)
        expected = nx.to_numpy_array(padded, nodelist=sorted(padded))
        np.testing.assert_array_equal(schedule.matrix(step).toarray(), expected)


@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
def test_a_batch_holds_the_same_changes_as_its_request(schedule):
    for step in range(schedule.steps + 1):
        batch, body = schedule.batch(step), json.loads(schedule.body(step))
        numbers = np.array(batch.names, dtype=int)
        for key in ("remove_nodes", "remove_edges", "add_nodes", "add_edges"):
            assert numbers[getattr(batch, key)].tolist() == body.get(key, [])


def test_by_degree_starts_with_the_best_connected_half():
    schedule = SCHEDULES["by degree"]
    degrees = schedule.matrix(schedule.steps).sum(axis=1)
    assert schedule.node_counts[[0, -1]].tolist() == [30, 60]
    assert degrees.sum() == 480
    assert (np.diff(degrees) <= 0).all()


def test_the_window_removes_the_top_hub_and_does_not_grow():
    window = SCHEDULES["window"]
    assert list(window.removed_nodes) == [2, 4, 6, 8]
    for step, (hub,) in window.removed_nodes.items():
        degrees = window.matrix(step - 1).sum(axis=1)
        assert degrees[hub] == degrees.max()
        assert window.matrix(step).nnz < window.matrix(0).nnz


def test_samples_are_the_middles_of_equal_stretches():
    assert by_time(EDGES, 20).sample(4) == [3, 8, 13, 18]
    assert by_time(EDGES, 3).sample(10) == [1, 2, 3]


@pytest.mark.parametrize("seed", range(5))
def test_a_power_law_graph_has_the_counts_asked_for_and_hubs(seed):
    graph = nx.Graph(power_law(2000, 10_000, seed=seed).tolist())
    assert (len(graph), graph.size(), nx.number_of_selfloops(graph)) == (2000, 10_000, 0)
    assert max(degree for _, degree in graph.degree) > 200


def test_a_block_model_has_its_two_densities():
    edges, labels = block_model(900, 3, p_in=0.2, p_out=0.02)
    inside = (labels[edges[:, 0]] == labels[edges[:, 1]]).sum()
    pairs_inside = sum(size * (size - 1) // 2 for size in np.bincount(labels))
    assert inside / pairs_inside == pytest.approx(0.2, rel=0.03)
    assert (len(edges) - inside) / (900 * 899 // 2 - pairs_inside) == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"), [("crocodile", 11_631, 170_773), ("tech", 34_761, 107_720)]
)
def test_published_graphs_have_the_papers_counts(data_dir, name, nodes, edges):
    schedule = catalog.load(name, data_dir)
    matrix = schedule.matrix(schedule.steps)
    assert (matrix.shape[0], matrix.nnz // 2) == (nodes, edges)
