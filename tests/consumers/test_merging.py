import random

import numpy as np
import orjson
import pytest

from eigenstream import Tracker
from eigenstream.consumers.merging import MergedBatch
from eigenstream.consumers.messages import from_json
from tests.support.attributes import random_attributes

KEYS = ["remove_nodes", "remove_edges", "add_nodes", "add_edges", "increment_edges"]


def merged(bodies, lone_edges="add_edges", horizon=None, most=10**6):
    messages, start = [from_json(orjson.dumps(body)) for body in bodies], 0
    while start < len(messages):
        batch = MergedBatch(lone_edges, horizon)
        start = batch.take(messages, start, len(messages), most)
        yield batch.body()


def random_message(rng, now):
    def node():
        return rng.choice([int, str])(rng.randrange(7))

    def edge():
        own = {"time": now - rng.choice([0, 0, 3, 15])} if now and rng.random() < 0.7 else {}
        return {"source": node(), "target": node(), "weight": rng.randrange(10), **own}

    if rng.random() < 0.5:
        return ({"time": now} if now else {}) | edge()
    keys = rng.sample(KEYS, rng.randrange(3))
    body = {key: [node() if key.endswith("nodes") else edge()] for key in keys}
    if rng.random() < 0.6:
        body["set_attributes"] = {str(node()): random_attributes(rng)}
    return body | ({"time": now} if now else {})


def contents(tracker):
    graph = tracker._tracked.graph
    names, entries = graph.nodes.names, graph.matrix().todok().items()
    view = tracker._tracked.view().graph
    attributes = view.attributes.of(np.array(view.members.find(tracker.nodes)))
    edges = {(names[a], names[b]): weight for (a, b), weight in entries}
    return dict(zip(tracker.nodes, attributes, strict=True)), set(view.attributes.columns), edges


@pytest.mark.parametrize("lone_edges", ["add_edges", "increment_edges"])
@pytest.mark.parametrize("settings", [{}, {"directed": True}, {"window": 10}], ids=str)
def test_merged_messages_do_what_they_would_one_by_one(lone_edges, settings):
    rng, window = random.Random(0), settings.get("window")
    bodies = [random_message(rng, window and 100 + step // 3) for step in range(250)]
    messages = [from_json(orjson.dumps(body)) for body in bodies]
    singly, together = Tracker(k=1, **settings), Tracker(k=1, **settings)
    start = batches = 0
    while start < len(bodies):
        batch = MergedBatch(lone_edges, window)
        stop = batch.take(messages, start, len(bodies), 10**6)
        together.update(**batch.body())
        for body in bodies[start:stop]:
            singly.update(**({lone_edges: [body]} if "source" in body else body))
        assert contents(together) == contents(singly), bodies[start:stop]
        start, batches = stop, batches + 1
    assert batches < 0.7 * len(bodies)


def test_messages_that_do_not_clash_share_a_batch_up_to_its_size():
    bodies = [{"add_edges": [[n, n + 1]], "remove_edges": [[n + 1, n + 2]]} for n in range(100)]
    assert len(list(merged(bodies))) == 1
    assert len(list(merged(bodies, most=50))) == 4


def test_later_attributes_prevail_within_one_batch():
    changes = [{"a": {"x": 1, "y": 1}}, {"b": {"x": None}}, {"a": {"x": 2}}]
    (body,) = merged({"set_attributes": one} for one in changes)
    assert body["set_attributes"] == {"a": {"x": 2, "y": 1}, "b": {"x": None}}


def test_a_value_that_is_set_and_then_removed_ends_a_batch():
    assert len(list(merged({"set_attributes": {"a": {"x": x}}} for x in (1, None)))) == 2


def test_a_message_with_no_time_never_takes_that_of_another():
    edge = {"source": "a", "target": "b"}
    assert list(merged([edge, {"time": 5}, edge | {"time": 4}, edge])) == [
        {"add_edges": [["a", "b"]]},
        {"add_edges": [edge | {"time": 4}], "time": 5},
        {"add_edges": [["a", "b"]]},
    ]
