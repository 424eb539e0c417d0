"""What release 0.1.0 stored opens whole. Today's numbers may differ, within the tolerance."""

import json

import networkx as nx
import numpy as np
import pytest

from tests.runtime.format_1 import story
from tests.support.released_data import PLACES, serving, unpack
from tests.support.replies import ok, refused

GRAPHS = list(story.SETTINGS)
TOLERANCE = 0.05


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack(story, tmp_path_factory.mktemp("format-1"))


@pytest.fixture(scope="module")
def answers(stored):
    return json.loads((stored / "answers.json").read_text())


@pytest.fixture(scope="module", params=PLACES)
def http(request, tmp_path_factory):
    with serving(story, tmp_path_factory.mktemp("format-1"), request.param) as server:
        yield server.http


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_checkpoint_and_its_log_open_whole(http, graph, answers):
    released = answers[graph]
    history = ok(http.get(f"/graphs/{graph}/history"))["history"]
    assert len(history) == len(released["history"]) == story.VERSION
    assert all(map(holds, history, released["history"]))
    check_contents(http, graph, released)
    check_keys(http, graph, released["writes"])
    check_further_writes(http, graph)


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_snapshot_opens_whole(server, graph_id, graph, stored, answers):
    snapshot = (stored / f"{graph}.snapshot").read_bytes()
    ok(server.http.put(f"/graphs/{graph_id}/snapshot", content=snapshot), 201)
    check_eigenpairs(server.http, graph_id, story.graph_at_the_checkpoint())
    story.after_the_checkpoint(server.http, graph_id)
    check_contents(server.http, graph_id, answers[graph])
    check_further_writes(server.http, graph_id)


def test_graphs_with_no_checkpoint_open_and_all_are_listed(http):
    listed = {info["graph"]: info for info in ok(http.get("/graphs"))["graphs"]}
    assert listed.keys() == {*GRAPHS, "empty", "log-only"}
    assert (listed["empty"]["version"], listed["empty"]["settings"]["k"]) == (0, 2)
    assert ok(http.get("/graphs/empty/embedding"))["nodes"] == []
    assert ok(http.get("/graphs/log-only/embedding"))["eigenvalues"] == pytest.approx([2])


def holds(today, released):
    """Today's reply may have further fields."""
    return {name: today.get(name) for name in released} == released


def check_contents(http, graph, released):
    truth, info = story.final_graph(), ok(http.get(f"/graphs/{graph}"))
    counts = [info[name] for name in ("version", "node_count", "edge_count")]
    assert counts == [story.VERSION, len(truth), truth.number_of_edges()]
    assert holds(info["settings"], released["settings"])
    check_eigenpairs(http, graph, truth)

    # Clustered anew, the largest group would get the label 0.
    assert np.argmax(released["clusters"]["sizes"]) != 0
    clusters = ok(http.get(f"/graphs/{graph}/clusters?n_clusters=3"))
    assert by_node(clusters) == by_node(released["clusters"])


def by_node(clusters):
    return dict(zip(clusters["nodes"], clusters["labels"], strict=True))


def check_keys(http, graph, first_replies):
    repeats = [
        story.send_file(http, graph, story.FILE),
        *(story.send_batch(http, graph, b) for b in story.BEFORE_CHECKPOINT),
        *(story.send_batch(http, graph, b) for b in story.AFTER_CHECKPOINT),
        story.send_file(http, graph, story.LATE_FILE),
    ]
    for repeat, first in zip(repeats, first_replies, strict=True):
        today = ok(repeat)
        assert repeat.headers["Idempotent-Replayed"] == "true"
        assert holds(today.get("file", {}), first.get("file", {}))
        assert holds(today, {name: value for name, value in first.items() if name != "file"})
    other = http.post(f"/graphs/{graph}/updates", json={}, headers={"Idempotency-Key": "batch-0"})
    refused(other, 422, "idempotency_key_reused")


def check_further_writes(http, graph):
    path, truth = f"/graphs/{graph}", story.final_graph()
    batch = {"remove_nodes": [30], "increment_edges": [[7, "007", 1], ["new", 60, 1]]}
    assert ok(http.post(f"{path}/updates", json=batch))["version"] == story.VERSION + 1
    story.apply(truth, batch)
    check_eigenpairs(http, graph, truth)

    # With every eigenpair served, their sum is the matrix: each edge, with its weight.
    ok(http.patch(path, json={"k": len(truth), "operators": ["adjacency"], "tolerance": 1e-8}))
    whole = ok(http.get(f"{path}/embedding"))
    vectors, adjacency = np.array(whole["vectors"]), nx.to_numpy_array(truth, whole["nodes"])
    np.testing.assert_allclose(vectors * whole["eigenvalues"] @ vectors.T, adjacency, atol=1e-6)


def check_eigenpairs(http, graph, truth):
    certified = ok(http.get(f"/graphs/{graph}"))["settings"]["tolerance"] is not None
    for operator in story.OPERATORS:
        served = ok(http.get(f"/graphs/{graph}/embedding?operator={operator}"))
        assert sorted(served["nodes"]) == sorted(truth)
        values, vectors = np.array(served["eigenvalues"]), np.array(served["vectors"])
        matrix, exact, scale = dense_problem(nx.to_numpy_array(truth, served["nodes"]), served)
        residual = np.max(np.linalg.norm(matrix @ vectors - vectors * values, axis=0) / scale)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(values)), atol=1e-6)
        assert residual <= served["residual"] + 1e-12
        assert served["converged"]
        assert served["residual"] <= TOLERANCE or not certified
        error = np.max(np.abs(np.abs(values) - np.abs(exact[: len(values)])) / scale)
        # Plain G-REST follows this graph's adjacency closely, and drifts on its Laplacians.
        assert error <= (TOLERANCE if certified or operator == "adjacency" else served["residual"])


def dense_problem(adjacency, served):
    """The operator's matrix, its eigenvalues in the served order, and the residual's scale."""
    values, degrees = np.array(served["eigenvalues"]), adjacency.sum(axis=1)
    if served["operator"] == "adjacency":
        exact = np.array(sorted(np.linalg.eigvalsh(adjacency), key=abs, reverse=True))
        return adjacency, exact, np.maximum(np.abs(values), 0.01 * abs(values[0]))
    if served["operator"] == "laplacian":
        matrix, scale = np.diag(degrees) - adjacency, max(values[-1], 0.01 * degrees.mean())
    else:
        roots = np.sqrt(degrees + served["regularization"])
        matrix = np.eye(len(degrees)) - adjacency / np.outer(roots, roots)
        scale = np.maximum(np.minimum(values[-1], np.abs(1 - values)), 0.01)
    return matrix, np.linalg.eigvalsh(matrix), scale
