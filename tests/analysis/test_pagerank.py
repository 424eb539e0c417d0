"""PageRank against NetworkX."""

import networkx as nx
import numpy as np
import pytest

from eigenstream import Tracker
from eigenstream.analysis import pagerank
from eigenstream.errors import InvalidInputError, NotFoundError


def random_graph(directed, seed=0):
    """With weights, a self-loop, a lone node and, if directed, nodes that no edge leaves."""
    graph = nx.relabel_nodes(nx.gnm_random_graph(40, 70, seed=seed, directed=directed), str)
    graph.add_edge("3", "3")
    graph.add_node("lone")
    weights = np.random.default_rng(seed).uniform(0.1, 5, graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


def tracker_of(graph):
    tracker = Tracker(
        list(graph.edges(data="weight", default=1)), k=2, directed=graph.is_directed()
    )
    tracker.update(add_nodes=list(graph))
    return tracker


def assert_agrees(tracker, graph, damping=0.85, from_nodes=None):
    found = tracker.central_nodes(1000, measure="pagerank", damping=damping, from_nodes=from_nodes)
    restart = from_nodes and dict.fromkeys(from_nodes, 1)
    truth = nx.pagerank(graph, damping, restart, max_iter=5000, tol=1e-13)
    expected = np.array([truth[node] for node in found.nodes])
    assert sorted(found.nodes) == sorted(graph)
    assert np.nan_to_num(np.exp(found.log_scores)) == pytest.approx(expected, abs=1e-9)
    assert found.scores == pytest.approx(expected / expected.max(), abs=1e-8)
    assert (np.diff(found.scores) <= 0).all()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"damping": 0}, {"damping": 0.99}, {"from_nodes": ["1", "lone", "7", "1"]}]
)
def test_it_agrees_with_networkx_while_nodes_come_and_go(directed, options):
    graph = random_graph(directed)
    tracker = tracker_of(graph)
    assert_agrees(tracker, graph, **options)
    for gone in "20", "21":
        edges = [(f"new-{gone}", "1"), ("7", f"other-{gone}")]
        graph.remove_node(gone)
        tracker.update(remove_nodes=[gone])
        assert_agrees(tracker, graph, **options)
        graph.add_edges_from(edges)
        tracker.update(add_edges=edges)
        assert_agrees(tracker, graph, **options)


def test_it_starts_from_the_last_answer(monkeypatch):
    rounds, iterate = [], pagerank.iterate

    def counted(*arguments):
        rounds.append((result := iterate(*arguments))[1])
        return result

    monkeypatch.setattr(pagerank, "iterate", counted)
    tracker = tracker_of(random_graph(directed=False))
    tracker.central_nodes(measure="pagerank")
    tracker.update(increment_edges=[("3", "3", 1e-6)])
    tracker.central_nodes(measure="pagerank")
    assert rounds[1] < 0.6 * rounds[0]


def test_what_the_walk_can_no_longer_reach_scores_exactly_zero():
    tracker = Tracker([("a", "b"), ("b", "c"), ("c", "d"), ("d", "c")], directed=True)
    assert tracker.central_nodes(measure="pagerank", from_nodes=["a"]).scores.all()
    tracker.update(remove_edges=[("b", "c")])
    found = tracker.central_nodes(measure="pagerank", from_nodes=["a"])
    assert (found.nodes, found.scores[2:].tolist()) == (["a", "b", "c", "d"], [0, 0])


def test_ties_come_in_the_order_of_their_ids_wherever_it_started():
    tracker = Tracker([("d", "c"), ("c", "b"), ("b", "a")], directed=True)
    assert tracker.central_nodes(measure="pagerank").nodes == ["a", "b", "c", "d"]
    tracker.update(add_edges=[("a", "d")])
    found = tracker.central_nodes(measure="pagerank", nodes=["c", "a"])
    assert (found.ranks.tolist(), found.scores) == ([3, 1], pytest.approx([1, 1]))


@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_with_no_edges_has_equal_ranks(directed):
    tracker = Tracker(directed=directed)
    assert tracker.central_nodes(measure="pagerank").nodes == []
    tracker.update(add_nodes=["b", "a"])
    assert np.exp(tracker.central_nodes(measure="pagerank").log_scores) == pytest.approx([0.5] * 2)


def test_it_adds_no_operator():
    tracker = Tracker([(1, 2)], operators=["laplacian"])
    tracker.central_nodes(measure="pagerank")
    assert tracker.settings["operators"] == ["laplacian"]


def test_what_has_no_pagerank_is_refused_with_its_cause():
    tracker = Tracker([("a", "b")])
    with pytest.raises(NotFoundError, match="'z'"):
        tracker.central_nodes(measure="pagerank", from_nodes=["z"])
    with pytest.raises(InvalidInputError, match=r"^damping: "):
        tracker.central_nodes(measure="pagerank", damping=1)
    with pytest.raises(InvalidInputError, match="measure pagerank"):
        tracker.central_nodes(from_nodes=["a"])
    tracker.update(add_edges=[("b", "c", -1)])
    with pytest.raises(InvalidInputError, match="negative") as refusal:
        tracker.central_nodes(measure="pagerank")
    assert refusal.value.code == "negative_weight"
