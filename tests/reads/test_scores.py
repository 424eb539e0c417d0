"""Pair scores against NetworkX, a dense decomposition and the other reads."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from eigenstream import Client, Tracker
from eigenstream.analysis import pair_scores
from eigenstream.cli import main
from eigenstream.errors import InvalidInputError
from eigenstream.reads.base import Sources
from eigenstream.reads.scores import MAX_PAIRS, ScoresQuery
from tests.analysis.graphs import change, track
from tests.support.scores import check_counts

NODES = list(map(str, range(24)))
PAIRS = list(itertools.product(NODES, repeat=2))
both_kinds = pytest.mark.parametrize("directed", [False, True])


def random_graph(directed, least_weight=0.5):
    """With self-loops, edges both ways, and a node with none."""
    random, graph = np.random.default_rng(0), nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(NODES)
    for source, target in random.integers(len(NODES) - 1, size=(90, 2)).astype(str).tolist():
        graph.add_edge(source, target, weight=random.uniform(least_weight, 2))
    graph.add_edge("1", "leaf", weight=1)
    return graph


@both_kinds
@pytest.mark.parametrize("block_edges", [50, pair_scores.BLOCK_EDGES])
def test_counts_are_those_of_networkx(directed, block_edges, monkeypatch):
    monkeypatch.setattr(pair_scores, "BLOCK_EDGES", block_edges)
    graph = random_graph(directed, least_weight=-2)
    pairs = [*PAIRS, ("0", "absent"), ("absent", "absent"), ("leaf", "1"), ("2", "leaf")]
    tracker = Tracker(graph, directed=directed)
    check_counts(found := tracker.scores(pairs), graph, pairs)
    assert np.isnan([found.scores, found.times]).all()
    assert (found.version, tracker.settings["operators"]) == (1, ["adjacency"])


@both_kinds
@pytest.mark.parametrize("polished_edges", [5, pair_scores.MOST_POLISHED_EDGES])
def test_similarity_and_expected_weight_are_those_of_a_dense_svd(
    directed, polished_edges, monkeypatch
):
    monkeypatch.setattr(pair_scores, "MOST_POLISHED_EDGES", polished_edges)
    graph = random_graph(directed)
    found = Tracker(graph, directed=directed, k=5, tolerance=1e-8).scores(PAIRS)
    left, values, right = np.linalg.svd(nx.to_numpy_array(graph))
    left, right = (side[:24, :5] * np.sqrt(values[:5]) for side in (left, right.T))
    np.testing.assert_allclose(found.expected_weights, (left @ right.T).ravel(), atol=1e-6)
    left, right = (
        side / np.linalg.norm(side, axis=1, keepdims=True).clip(1e-6) for side in (left, right)
    )
    cosines = left @ (right if directed else left).T
    np.testing.assert_allclose(found.similarities, cosines.ravel(), atol=1e-6)


@both_kinds
def test_the_score_is_that_of_recommendations(directed):
    tracker = Tracker(random_graph(directed), directed=directed, k=5)
    lists = {node: tracker.recommendations(node, 99, among=NODES) for node in NODES[:5]}
    for node, listed in lists.items():
        found = tracker.scores((node, other) for other in listed.nodes)
        assert listed.scores.any()
        np.testing.assert_allclose(found.scores, listed.scores, atol=1e-12)
    assert np.isnan(tracker.scores(source="0", target="absent").scores).all()


def test_an_answer_is_of_its_own_version_and_not_of_the_one_that_was_costed():
    query, graph = ScoresQuery.of(pairs=[(0, "new")]), track(nx.path_graph(3))
    costed = graph.tracked.view()
    query.cost_in(costed)
    later = change(graph, add_edges=[[1, "new"]]).tracked.view()
    rows = [query.answer(Sources(view))["scores"][0] for view in (later, costed)]
    assert [(row["known"], row["common_neighbors"]) for row in rows] == [(True, 1), (False, 0)]


def test_weights_and_times_follow_the_clock():
    tracker = Tracker(directed=True, half_life=10)
    assert not tracker.scores([("a", "b")]).known.any()
    tracker.update(add_edges=[("a", "b", 4)], time=100)
    tracker.update(add_edges=[("b", "a", 3)], time=110)
    found = tracker.scores(pd.DataFrame({"from": ["a", "b", "a"], "to": ["b", "a", "a"]}))
    np.testing.assert_allclose([found.weights, found.reverse_weights], [[2, 3, 0], [3, 2, 0]])
    np.testing.assert_array_equal(found.times, [100, 110, np.nan])
    assert tracker.scores([]).sources == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no pair"),
        ({"source": "a"}, "no pair"),
        ({"source": "a", "pairs": []}, "takes the place"),
        ({"pairs": ["ab"]}, "^pairs: "),
        ({"pairs": [("a", "b", 1)]}, "^pairs: "),
        ({"pairs": [("a", "b")] * (MAX_PAIRS + 1)}, "at most 10000"),
    ],
)
def test_a_bad_request_names_its_fault(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        Tracker().scores(**arguments)


def test_a_url_a_body_and_the_command_agree(server, graph_id, capsys):
    path = f"/graphs/{graph_id}/scores"
    with Client(server.url) as client:
        client.update(graph_id, add_edges=[(1, 2), (2, 3)])
        assert client.scores(graph_id, [(1, 3)] * 1000).common_neighbors.tolist() == [1] * 1000
    (row,) = server.http.get(f"{path}?source=1&target=3").json()["scores"]
    posted, unknown = server.http.post(path, json={"pairs": [[1, 3], [1, "x"]]}).json()["scores"]
    assert posted == pytest.approx(row)
    assert (unknown["known"], unknown["source_degree"], unknown["similarity"]) == (False, 1, None)
    assert "characters" in server.http.post(path, json={"pairs": [[1, "x" * 9999]]}).text
    assert main(["score", graph_id, "1", "3", "--url", server.url]) == 0
    assert ["adamic_adar", "1.442695"] in map(str.split, capsys.readouterr().out.splitlines())
