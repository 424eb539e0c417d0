"""Recommendations against their formula in dense form, and on graphs whose answer is plain."""

import networkx as nx
import numpy as np
import pytest

from eigenstream import Tracker
from eigenstream.analysis import recommendations as method
from eigenstream.errors import InvalidInputError, NotFoundError

CLICKS = [("ann", "tea"), ("ann", "jam"), ("bob", "tea"), ("bob", "jam"), ("bob", "bun")]
CLICKS += [("cy", "saw"), ("cy", "nail"), ("dee", "saw"), ("dee", "glue")]


def dense_scores(clicks, user, k, tau, flattening):
    sources, targets = clicks.sum(axis=1), clicks.sum(axis=0)
    _, singular, right = np.linalg.svd(clicks / np.sqrt(np.outer(sources + tau, targets + tau)))
    gains = method.LIFT - flattening * (singular[:k] / singular[0]) ** 2
    right = right[:k] * np.sqrt(targets)
    mean = 2 * clicks.sum() / sum(clicks.shape)
    walk = clicks.T * (sources / mean) ** -method.PEER_POWER / mean @ clicks
    evidence = clicks[user] * targets**-method.EVIDENCE_POWER
    return evidence @ (walk + right.T * gains @ right) * targets**-method.CANDIDATE_POWER


@pytest.mark.parametrize(("density", "flattening"), [(0.25, 0.5), (0.65, 0.75)])
def test_scores_follow_the_formula_with_a_dense_svd_as_clicks_stream_in(density, flattening):
    random = np.random.default_rng(0)
    clicks = (random.random((60, 40)) < density) * random.uniform(0.5, 3, (60, 40))
    edges = [(f"u{user}", f"i{item}", clicks[user, item]) for user, item in np.argwhere(clicks)]
    tracker = Tracker(edges[:-30], directed=True, k=5, tolerance=1e-8, regularization=4)
    tracker.recommendations("u0")
    tracker.update(add_edges=edges[-30:])
    for user in 0, 59:
        truth = dense_scores(clicks, user, 5, 4, flattening)
        found = tracker.recommendations(f"u{user}", 100)
        new = [item for item in np.argsort(-truth) if not clicks[user, item]]
        assert found.nodes == [f"i{item}" for item in new]
        assert found.scores == pytest.approx(truth[new], abs=1e-6)


@pytest.mark.parametrize("directed", [True, False])
def test_a_new_user_and_a_new_click_count_in_the_next_read(directed):
    tracker = Tracker(CLICKS, directed=directed)
    assert tracker.recommendations("ann").nodes == ["bun"]
    tracker.update(add_edges=[("eve", "nail")])
    assert tracker.recommendations("eve").nodes == ["saw"]
    tracker.update(add_edges=[("eve", "saw")])
    assert tracker.recommendations("eve").nodes == ["glue"]
    tracker.update(remove_nodes=["glue"], add_edges=[("cy", "file")])
    assert tracker.recommendations("eve").nodes == ["file"]


@pytest.mark.parametrize("directed", [True, False])
def test_exclude_among_and_linked_to(directed):
    tracker = Tracker([*CLICKS, ("bob", "pie"), ("eve", "tea"), ("eve", "bun")], directed=directed)
    whole = tracker.recommendations("ann")
    assert whole.nodes == ["bun", "pie"]
    assert tracker.recommendations("ann", 1, exclude=["bun", "never seen"]).nodes == ["pie"]
    some = tracker.recommendations(
        "ann", among=["saw", "pie", "tea", "pie", "bun"], exclude=["bun"]
    )
    assert (some.nodes, some.scores) == (["pie", "saw"], pytest.approx([whole.scores[1], 0]))
    visitor = tracker.recommendations(linked_to=["tea", "jam"])
    assert (visitor.nodes, visitor.version) == (whole.nodes, 1)
    assert visitor.scores == pytest.approx(whole.scores)


def test_a_node_with_nothing_to_go_on_gets_an_empty_list():
    tracker = Tracker([*CLICKS, ("fay", "kite")], directed=True)
    tracker.update(add_nodes=["gus"])
    for node in "gus", "tea", "fay":
        assert tracker.recommendations(node).nodes == []
    assert tracker.recommendations(linked_to=["gus", "ann"]).nodes == []
    assert tracker.recommendations("ann", among=["gus", "bun"]).nodes == ["bun", "gus"]


def test_a_node_is_never_offered_itself():
    tracker = Tracker([("a", "c"), ("b", "c"), ("b", "a"), ("b", "d")], directed=True)
    assert tracker.recommendations("a").nodes == ["d"]
    assert tracker.recommendations("a", among=["a", "d"]).nodes == ["d"]


def test_an_undirected_graph_closes_its_triangles():
    assert Tracker([("a", "b"), ("b", "c")]).recommendations("a").nodes == ["c"]
    graph = nx.connected_caveman_graph(4, 6)
    graph.remove_edge(2, 3)
    assert Tracker(graph).recommendations(2, 1).nodes == ["3"]


def test_under_a_half_life_the_scores_are_those_of_the_decayed_weights():
    older, newer = CLICKS[:5], [*CLICKS[5:], ("ann", "saw")]
    tracker = Tracker(directed=True, half_life=10)
    tracker.update(add_edges=older, time=1000)
    tracker.update(add_edges=newer, time=1020)
    weighted = [*((*edge, 0.25) for edge in older), *((*edge, 1) for edge in newer)]
    found, truth = (
        one.recommendations("ann") for one in (tracker, Tracker(weighted, directed=True))
    )
    assert (found.nodes, found.scores) == (truth.nodes, pytest.approx(truth.scores))


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_the_unit_of_the_weights_does_not_change_the_order(scale):
    edges = list(nx.gnm_random_graph(30, 200, seed=1, directed=True).edges)
    scaled = Tracker([(*edge, scale) for edge in edges], directed=True, k=4).recommendations(0)
    assert scaled.nodes == Tracker(edges, directed=True, k=4).recommendations(0).nodes


@pytest.mark.parametrize(
    "arguments", [{"node": "zed"}, {"linked_to": ["zed"]}, {"node": "ann", "among": ["zed"]}]
)
def test_an_unknown_node_is_named(arguments):
    with pytest.raises(NotFoundError, match="'zed'"):
        Tracker(CLICKS, directed=True).recommendations(**arguments)


@pytest.mark.parametrize(
    "arguments", [{}, {"node": "ann", "linked_to": ["tea"]}, {"node": "ann", "among": []}]
)
def test_a_question_with_no_single_meaning_is_refused(arguments):
    with pytest.raises(InvalidInputError, match=r"linked_to|among"):
        Tracker(CLICKS, directed=True).recommendations(**arguments)


def test_a_negative_weight_is_named_and_changes_nothing():
    tracker = Tracker([*CLICKS, ("ann", "saw", -1)], directed=True)
    with pytest.raises(InvalidInputError, match=r"'ann'.*'saw'") as refusal:
        tracker.recommendations("bob")
    assert (refusal.value.code, tracker.settings["operators"]) == ("negative_weight", ["adjacency"])
