"""What release 0.2.0 stored opens whole: its data folder, its snapshots and its pickles.

What was stored is held exactly. What a log's replay works out is held within the tolerance.
"""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest

from eigenstream import Client
from eigenstream.errors import ConflictError
from tests.release.compatible import answer_breaks
from tests.runtime.format_2 import story
from tests.support.eigenpairs import check_eigenpairs, served_weights
from tests.support.one_graph import OneGraph
from tests.support.released_data import PLACES, serving, unpack
from tests.support.replies import ok

GRAPHS = list(story.SETTINGS)
TOLERANCE = 0.05
# Where there is a window, this takes a part of the first edges, each by its own stored time.
FURTHER = {
    "time": story.START + 1200,
    "remove_nodes": [30],
    "increment_edges": [story.edge("007", 7), story.edge("new", 60)],
    "offsets": {"ledger": [30, 40]},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack(story, tmp_path_factory.mktemp("format-2"))


@pytest.fixture(scope="module")
def answers(stored):
    return json.loads((stored / "answers.json").read_text())


@pytest.fixture(scope="module", params=PLACES)
def reopened(request, tmp_path_factory):
    with serving(story, tmp_path_factory.mktemp("format-2"), request.param) as server:
        yield server


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_checkpoint_and_its_log_open_whole(reopened, graph, answers):
    http, released = reopened.http, answers[graph]
    check_holds(ok(http.get(f"/graphs/{graph}/history"))["history"], released["history"])
    check_stored(http, graph, released["folder"])
    for batch, first in zip(story.BATCHES, released["writes"], strict=True):
        repeat = story.send(http, graph, batch)
        assert repeat.headers["Idempotent-Replayed"] == "true"
        check_holds(ok(repeat), first)
    with Client(reopened.url) as client:
        check_goes_on(OneGraph(client, graph), graph)


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_snapshot_opens_whole(server, graph_id, graph, stored, answers):
    with Client(server.url) as client:
        client.restore(graph_id, stored / f"{graph}.snapshot")
        check_stored(server.http, graph_id, answers[graph]["snapshot"])
        restored = OneGraph(client, graph_id)
        check_pairs(restored, story.model_after(graph, story.BEFORE_CHECKPOINT))
        for batch in story.AFTER_CHECKPOINT:
            restored.update(**batch)
        check_goes_on(restored, graph)


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_pickled_tracker_opens_whole(graph, stored, answers):
    tracker = pickle.loads((stored / f"{graph}.pickle").read_bytes())
    released, pinned = answers[graph]["pickle"], tracker.embedding(at="before")
    assert (tracker.version, tracker.offsets) == (len(story.BATCHES), released["offsets"])
    check_holds(tracker.settings, released["settings"])
    check_holds([asdict(pin) for pin in tracker.pins()], released["pins"])
    check_holds([asdict(event) for event in tracker.events()], released["events"])
    assert {"nodes": pinned.nodes, "vectors": pinned.vectors.tolist()} == released["pinned"]
    assert tracker.movers("before").drift == pytest.approx(released["drift"], abs=TOLERANCE)
    clusters = tracker.clusters(3)
    assert dict(zip(clusters.nodes, clusters.labels, strict=True)) == released["labels"]
    check_goes_on(tracker, graph)


def check_holds(today, released):
    """Today's answer may have further fields."""
    assert not list(answer_breaks(released, today, "the answer"))


def check_stored(http, graph, released):
    def get(route):
        return ok(http.get(f"/graphs/{graph}{route}"))

    exact = ("version", "node_count", "edge_count", "time", "offsets")
    info = get("")
    assert [info[name] for name in exact] == [released["info"][name] for name in exact]
    check_holds(info["settings"], released["info"]["settings"])
    check_holds(get("/pins")["pins"], released["pins"])
    check_holds(get("/events")["events"], released["events"])
    for query, pinned in released["pinned"].items():
        today = get(f"/embedding?{query}")
        for name in ("version", "nodes", "eigenvalues", "vectors"):
            assert today[name] == pinned[name]
    assert get("/movers?since=before")["drift"] == pytest.approx(released["drift"], abs=TOLERANCE)
    for side, clusters in released["clusters"].items():
        assert labels_of(get(f"/clusters?n_clusters=3&side={side}")) == labels_of(clusters)


def labels_of(clusters):
    return dict(zip(clusters["nodes"], clusters["labels"], strict=True))


def check_pairs(opened, model):
    for operator in story.OPERATORS:
        check_eigenpairs(opened, model, operator, TOLERANCE)


def check_goes_on(opened, graph):
    """From the story's end: offsets, times, known groups and every weight are as they were."""
    model = story.model_after(graph, story.BATCHES)
    check_pairs(opened, model)
    with pytest.raises(ConflictError):
        opened.update(offsets={"stream": [None, "19-0"]})

    update, (ignored, expired) = opened.update(**FURTHER), model.apply(FURTHER)
    assert (update.ignored, update.expired) == (ignored, expired)
    assert (update.node_count, update.edge_count) == (len(model.nodes), len(model.weights()))
    assert update.version == len(story.BATCHES) + 1
    check_pairs(opened, model)
    events = [(event.id, set(event.nodes)) for event in opened.events()]
    assert events == [(1, set(story.RINGS[0])), (2, set(story.RINGS[1]))]

    opened.configure(k=len(model.nodes), operators=["adjacency"], tolerance=1e-8, alerts=False)
    nodes = sorted(model.nodes)
    np.testing.assert_allclose(served_weights(opened, nodes), model.matrix(nodes), atol=1e-6)
