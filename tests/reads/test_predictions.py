"""Predictions against planted values, and between fits against what the edges plainly say."""

import io

import networkx as nx
import numpy as np
import pytest

from benchmarks.workloads.labelled import uneven_blocks
from eigenstream import Client, Tracker
from eigenstream.cli import main
from eigenstream.errors import InvalidInputError
from eigenstream.reads.predictions import PredictionsQuery
from eigenstream.runtime.read.admission import is_light

GRAPH = uneven_blocks([500, 400, 300], 10, 0.45)
NODES = list(range(len(GRAPH.groups)))
RED, GREEN = (np.flatnonzero(GRAPH.groups == group) for group in (0, 1))
COLOURS = np.array(["red", "green", "blue"])[GRAPH.groups]
KNOWN = {node: {"colour": str(COLOURS[node])} for node in NODES[::4]}
both_kinds = pytest.mark.parametrize("directed", [False, True])


def coloured(**settings):
    tracker = Tracker(GRAPH.edges, k=8, **settings)
    tracker.update(set_attributes=KNOWN)
    return tracker


def on_a_barbell(values):
    tracker = Tracker(nx.barbell_graph(6, 0))
    tracker.update(set_attributes={node: {"a": value} for node, value in values.items()})
    return tracker


@both_kinds
def test_planted_values_are_found_with_honest_probabilities(directed):
    found = coloured(directed=directed).predictions("colour", NODES)
    is_right, is_known = np.equal(found.values, COLOURS), np.isin(NODES, list(KNOWN))
    assert is_right[is_known].all()
    assert (found.probabilities[is_known] == 1).all()
    assert (accuracy := is_right[~is_known].mean()) > 0.8
    assert found.probabilities[~is_known].mean() == pytest.approx(accuracy, abs=0.05)
    assert found.validation_accuracy == pytest.approx(accuracy, abs=0.07)


@both_kinds
def test_new_edges_and_values_count_at_once_and_a_reused_slot_starts_afresh(directed):
    tracker, query = coloured(directed=directed), PredictionsQuery(attribute="colour", node=["x"])
    tracker.update(add_edges=[("old", node) for node in RED[:6]])
    tracker.predictions("colour")

    def after(node, **batch):
        tracker.update(**batch)
        assert is_light(query.cost_in(tracker._tracked.view()))
        found = tracker.predictions("colour", [node])
        assert (found.version, found.fitted_version) == (tracker.version, 3)
        return found.values[0]

    assert after("new", add_edges=[("new", node) for node in GREEN[:4]]) == "green"
    assert after("old", remove_edges=[("old", node) for node in RED[:6]]) is None
    assert after("old", add_edges=[("old", node) for node in GREEN[:6]]) == "green"
    assert after("new", remove_nodes=["old"]) == "green"
    assert after("x", add_edges=[("x", "y"), ("y", "x")]) is None
    assert after("x", set_attributes={"y": {"colour": "blue"}}) == "blue"

    tracker.update(set_attributes={"y": {"colour": "pink"}})
    assert not is_light(query.cost_in(tracker._tracked.view()))
    assert tracker.predictions("colour", ["x", "y"]).values[1] == "pink"
    for batch in {"remove_nodes": ["y"]}, {"remove_edges": GRAPH.edges[:200]}:
        tracker.update(**batch)
        assert tracker.predictions("colour").fitted_version == tracker.version


def test_a_ranking_has_the_listings_probabilities_and_no_known_node():
    tracker = coloured()
    ranked = tracker.predictions("colour", value="green", top=50)
    listed = tracker.predictions("colour", ranked.nodes)
    assert set(map(int, ranked.nodes)) <= set(GREEN) - KNOWN.keys()
    assert listed.values == ranked.values == ["green"] * 50
    np.testing.assert_allclose(listed.probabilities, sorted(ranked.probabilities)[::-1])
    tracker.update(set_attributes={node: {"open": True} for node in (1, 2, 4)})
    assert set(tracker.predictions("colour", value="red", where={"open": True}).nodes) == {"1", "2"}


@pytest.mark.parametrize("values", [("x", "y"), (True, False), (1, True), (-7, 2.0), ("1", 1)])
def test_two_known_nodes_are_enough_and_values_keep_their_types(values):
    found = on_a_barbell(dict(zip((0, 11), values, strict=True))).predictions("a", range(12))
    one, other = (int(value) if isinstance(value, float) else value for value in values)
    assert repr(found.values) == repr([one] * 6 + [other] * 6)
    assert found.validation_accuracy is None


def test_a_single_value_ranks_by_score():
    found = on_a_barbell({0: "fraud", 1: "fraud"}).predictions("a", value="fraud", top=4)
    assert (found.nodes, found.scores.min() > 0) == (["2", "3", "4", "5"], True)
    assert np.isnan(found.probabilities).all()


@pytest.mark.parametrize(
    ("values", "arguments", "message"),
    [
        ({}, {}, "ever had"),
        ({0: "x"}, {}, "just one value"),
        ({0: "x", 1: 0.5}, {}, "value 0.5"),
        ({0: "x", 1: ["y"]}, {}, "only strings"),
        ({node: node for node in range(257)}, {}, "257 values"),
        ({0: "x", 1: "y"}, {"value": "z"}, r'"z" on no node.*\["x", "y"\]'),
        ({0: "x", 1: "y"}, {"top": 5}, "Give value too"),
    ],
)
def test_what_cannot_be_predicted_is_named(values, arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        on_a_barbell(values).predictions("a", **arguments)


def test_pages_files_and_the_command_agree(server, graph_id, capsys, tmp_path):
    def get(**query):
        path = f"/graphs/{graph_id}/predictions"
        return server.http.get(path, params={"attribute": "a"} | query)

    expected = [3] * 6 + [7] * 6 + [None]
    with Client(server.url) as client:
        known = {0: {"a": 3}, 11: {"a": 7}, "lone": {"b": 1}}
        client.update(graph_id, add_edges=nx.barbell_graph(6, 0), set_attributes=known)
        assert client.predictions(graph_id, "a").values == expected
        assert client.predictions(graph_id, "a", [9, "no"], missing="skip").values == [7]
        assert client.predictions(graph_id, "a", value=7, top=1).values == [7]
    first = get(limit=8).json()
    second = get(limit=8, cursor=first["next_cursor"]).json()
    assert (first["values"] + second["values"], second["probabilities"][-1]) == (expected, None)
    with np.load(io.BytesIO(get(format="npz").content)) as arrays:
        assert arrays["values"].tolist() == ["3"] * 6 + ["7"] * 6 + [""]
        assert arrays["probabilities"][:8].tolist() == first["probabilities"]
    assert get(value=7, format="csv").status_code == 422
    command = ["predict", graph_id, "a", "--url", server.url]
    assert main([*command, "-o", str(tmp_path / "a.csv")]) == 0
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert (lines[:2], lines[-1]) == (["node,value,probability", "0,3,1.0"], "lone,,")
    assert main([*command, "--value", "3", "-n", "1"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[1] == "3"
