"""Attributes and filters, against plain dictionaries."""

import copy
import operator
import random

import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.attributes import columns
from eigenstream.graph.attributes.where import parse_where
from eigenstream.graph.keys import edge_keys
from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.entry import Entry, decode_entry, encode_entry
from tests.support.attributes import meets, random_attributes, random_where


def tracked_graph(**settings):
    return TrackedGraph(GraphSettings(k=2, **settings))


def apply(tracked, **body):
    return tracked.apply(parse_batch(body))


def attributes_of(view):
    places = view.graph.members.live_slots()
    return dict(zip(view.graph.members.ids(places), view.graph.attributes.of(places), strict=True))


def typed(attributes):
    """Python holds 1, 1.0 and True to be equal."""
    return {
        node: {name: repr(value) for name, value in one.items()} for node, one in attributes.items()
    }


@pytest.mark.parametrize("directed", [False, True])
def test_every_version_keeps_its_values_and_filters_by_them(directed, monkeypatch):
    monkeypatch.setattr(columns, "LEAST_WORDS", 0)
    generator, tracked, model, held = random.Random(0), tracked_graph(directed=directed), {}, []
    apply(tracked, set_attributes={"0": dict.fromkeys("abc", 1)})
    model["0"] = dict.fromkeys("abc", 1)

    def body():
        nodes = [str(generator.randrange(40)) for _ in range(9)]
        return {
            "remove_nodes": nodes[:2],
            "add_edges": [nodes[2:4], nodes[4:6]],
            "set_attributes": {node: random_attributes(generator) for node in nodes[6:]},
        }

    for step in range(150):
        abandoned = tracked.begin()
        abandoned.add(parse_batch(body()))
        abandoned.rollback()
        batch = parse_batch(changes := body())
        (logged,) = decode_entry(encode_entry(Entry("", None, [batch], []))).batches
        tracked.apply(logged)
        for node in changes["remove_nodes"]:
            model.pop(node, None)
        for node in np.ravel(changes["add_edges"]).tolist():
            model.setdefault(node, {})
        for node, given in changes["set_attributes"].items():
            merged = model.get(node, {}) | given
            model[node] = {name: value for name, value in merged.items() if value is not None}
        if step % 40 == 39:
            tracked = TrackedGraph.restore(tracked.export(), validate=True)
        held = [*held[-3:], (tracked.view(), copy.deepcopy(model))]
        for view, truth in held:
            assert typed(attributes_of(view)) == typed(truth)
            where, targets = random_where(generator), view.graph.side("target")
            slots = targets.live_slots()
            expected = [meets(truth[node], where) for node in targets.ids(slots)]
            assert view.graph.passing(parse_where(where))[slots].tolist() == expected
            assert view.graph.passing(parse_where(where), slots).tolist() == expected


def test_a_value_that_keeps_changing_takes_no_more_room():
    tracked = tracked_graph()
    for step in range(30):
        transaction = tracked.begin()
        for part in range(200):
            transaction.add(parse_batch({"set_attributes": {"a": {"seen": f"{step} {part}"}}}))
        transaction.solve()
        transaction.commit()
    assert len(tracked.graph.attributes.columns["seen"].dictionary) < 1100
    assert tracked.export().graph["attribute_0_words"].tobytes() == b'["29 199"]'


@pytest.mark.parametrize("directed", [False, True])
def test_attributes_alone_take_no_step_leave_the_clock_and_keep_their_node(directed):
    tracked = tracked_graph(window=10, directed=directed)
    apply(tracked, add_edges=[["a", "b"], ["b", "c"]], time=100)
    for given in {"a": {"kept": True}, "b": {"kept": None}}, {}:
        result, report = apply(tracked, set_attributes=given)
        assert (report.reason, result.time, result.edge_count) == ("unchanged", 100, 2)
    apply(tracked, time=200)
    assert attributes_of(tracked.view()) == {"a": {"kept": True}}
    apply(tracked, remove_nodes=["a"], add_nodes=["a", "z"], time=200)
    assert attributes_of(tracked.view()) == {"a": {}, "z": {}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "set_attributes: .. is not an object"),
        ({"a": 3}, r'set_attributes\["a"\]: 3 is not an object'),
        ({"": {}}, "a node id is empty"),
        ({"a": {"": 1}}, "is not a name"),
        ({"a": {"$x": 1}}, r"starts with \$"),
        ({"a": {"x": {"y": 1}}}, r'set_attributes\["a"\]\["x"\]: .* is not a value'),
        ({"a": {"x": [1]}}, "is not a value"),
        ({"a": {"x": float("nan")}}, "not finite"),
        ({"a": {"x": 2**53 + 1}}, "Give it as a string"),
        ({"a": {"x": "x" * 4097}}, "4,097 characters"),
        ({"a": {"x": ["x"] * 257}}, "257 items"),
        ({"a": {"x": "\ud800"}}, "surrogate"),
        ({"a": {str(name): "x" for name in range(256)}}, "257 attributes"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_with_its_whole_batch(given, message):
    tracked = tracked_graph()
    apply(tracked, set_attributes={"a": {"kept": 1}})
    with pytest.raises(InvalidInputError, match=message):
        apply(tracked, add_edges=[["a", "b"]], set_attributes=given)
    apply(tracked)
    assert attributes_of(tracked.view()) == {"a": {"kept": 1}}


def test_a_name_is_known_once_it_has_had_a_value_until_its_room_is_needed():
    tracked = tracked_graph()
    apply(tracked, set_attributes={"a": {"price": 1, "never": None}})
    apply(tracked, remove_nodes=["a"])
    graph = TrackedGraph.restore(tracked.export()).view().graph
    assert not graph.passing({"price": {"$eq": 1}}).any()
    with pytest.raises(InvalidInputError, match='ever had the attribute "never"'):
        graph.passing({"never": {"$eq": 1}})
    with pytest.raises(InvalidInputError, match='Did you mean "price"'):
        graph.passing({"prize": {"$eq": 1}})
    apply(tracked, set_attributes={"a": {str(name): 1 for name in range(256)}})
    assert "price" not in tracked.graph.attributes.columns


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("{", "is not JSON"),
        ("[" * 5000, "is not JSON"),
        ("[]", "is not an object"),
        ('{"a": 1, "a": 2}', "appears twice"),
        ({"$or": []}, "All keys must hold"),
        ({"a": {"$like": 1}}, "is not an operator"),
        ({"a": {}}, "has no operator"),
        ({"a": None}, "exists"),
        ({"a": ["x"]}, "is not one value"),
        ({"a": {"$in": "x"}}, "is not a list"),
        ({"a": {"$lt": True}}, "has no order"),
        ({"a": {"$exists": 1}}, "neither true nor false"),
        ({str(name): 1 for name in range(33)}, "33 conditions"),
        ({"a": {"$in": ["x" * 100] * 700}}, "at most 65,536"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_filter_names_its_fault(where, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_where(where)


@pytest.mark.parametrize(
    ("array", "damage"),
    [
        ("attribute_0_codes", lambda codes: codes + 5),
        ("attribute_0_codes", lambda codes: codes[:-1]),
        ("attribute_0_words", lambda _: np.frombuffer(b"[{}]", np.uint8)),
        ("attribute_0_numbers", lambda numbers: numbers + 0.5),
        ("attribute_names", operator.itemgetter(slice(1, None))),
    ],
)
def test_stored_attributes_that_do_not_fit_are_refused(array, damage):
    tracked = tracked_graph()
    apply(tracked, set_attributes={"a": {"x": "word"}, "b": {"x": 1}})
    state = tracked.export()
    state.graph[array] = damage(state.graph[array])
    with pytest.raises(InvalidInputError, match="damaged"):
        TrackedGraph.restore(state, validate=True)


@pytest.mark.parametrize("directed", [False, True])
def test_a_view_knows_when_each_edge_last_gained(directed):
    generator, held, model = random.Random(1), [], {}
    tracked = tracked_graph(window=20, directed=directed)

    def edges(now):
        ends = [sorted(generator.sample(range(6), 2)) for _ in range(3)]
        return [{"source": a, "target": b, "time": now - generator.random() * 15} for a, b in ends]

    for now in range(200):
        abandoned = tracked.begin()
        abandoned.add(parse_batch({"add_edges": edges(now + 9), "time": now + 9}))
        abandoned.rollback()
        replaced, added = edges(now)[:1], edges(now)
        apply(tracked, add_edges=replaced, increment_edges=added, time=now)
        for edge in replaced + added:
            pair = edge["source"], edge["target"]
            model[pair] = max(edge["time"], -99 if edge in replaced else model.get(pair, -99))
        model = {pair: time for pair, time in model.items() if time > now - 20}
        held = [*held[-3:], (tracked.view().graph, model.copy())]
        for graph, truth in held:
            sources, targets = np.array(list(truth), str).T.tolist()
            ends = graph.side("source").find(sources), graph.side("target").find(targets)
            assert graph.latest_times(edge_keys(*ends)).tolist() == list(truth.values())
