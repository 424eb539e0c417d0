import random

import orjson
import pytest

from eigenstream.consumers.fields import EdgeFields
from eigenstream.consumers.messages import Refused, from_fields, from_json
from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch

NAMED = {"source": "payer.id", "target": "payee", "weight": "amount", "time": "ts"}
PAYMENT = {"payer": {"id": "ann"}, "payee": 7, "amount": 2.5, "ts": 86_400_500}
EDGE = {"source": "ann", "target": 7, "weight": 2.5, "time": 86_400.5}
STRICT, LENIENT = EdgeFields(NAMED, "ms", False), EdgeFields(NAMED, "ms", True)


def read(message, fields=STRICT):
    return from_json(orjson.dumps(message), fields)


@pytest.mark.parametrize(
    "message",
    [
        PAYMENT,
        PAYMENT | {"amount": "2.50", "ts": "86400500"},
        PAYMENT | {"ts": "1970-01-02T00:00:00.5Z"},
        {"payer.id": "ann", "payee": 7, "amount": 2.5, "ts": 86_400_500},
    ],
)
def test_the_parts_of_an_edge_are_found_by_their_names(message):
    assert read(message) == EDGE


@pytest.mark.parametrize("other", [{"id": 1}, {"payer": {"id": "ann", "age": 3}}, {"weight": 9}])
def test_other_fields_are_refused_unless_they_are_ignored(other):
    assert "--other-fields ignore" in read(PAYMENT | other).detail
    assert read(PAYMENT | other, LENIENT) == EDGE


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"ts": None}, "--time-field"),
        ({"amount": None}, "--weight-field"),
        ({"payer": "ann"}, "--source-field"),
        ({"payee": ""}, "empty"),
        ({"amount": "$3"}, "not a number"),
        ({"ts": "noon"}, "not a time"),
    ],
)
def test_a_named_field_must_hold_a_value_that_fits(change, named):
    assert named in read(PAYMENT | change, LENIENT).detail


def test_batches_are_read_as_ever_and_as_strictly():
    assert read({"add_edges": [["a", "b"]], "time": 5000}, LENIENT).time == 5000
    assert isinstance(read({"add_edges": [["a", "b"]], "remove": ["a"]}, LENIENT), Refused)


def test_a_field_that_is_no_weight_can_be_left_out():
    parcel = {"source": "a", "target": "b", "weight": "3 kg"}
    assert read(parcel, EdgeFields({"weight": "none"}, None, True)) == ["a", "b", 1]


def test_the_fields_of_a_redis_entry_are_found_too():
    entry = [b"payer", b'{"id": "ann"}', b"payee", b"7", b"amount", b"2.5", b"ts", b"86400500"]
    assert from_fields(entry, STRICT) == EDGE | {"target": "7"}
    assert from_fields([*entry, b"\xff", b"\xff"], LENIENT) == EDGE | {"target": "7"}
    assert from_fields([b"batch", orjson.dumps(PAYMENT)], STRICT) == EDGE
    assert "--source-field" in from_fields([b"payer", b"\xff", *entry[2:]], STRICT).detail


@pytest.mark.parametrize("named", [{"source": "target"}, {"time": ""}, {"source": "x" * 201}])
def test_each_part_needs_a_field_of_its_own(named):
    with pytest.raises(InvalidInputError, match="of its own"):
        EdgeFields(named, None, False)


def test_a_renamed_edge_is_what_the_batch_parser_makes_of_it():
    def parsed(edge):
        try:
            batch = parse_batch({"add_edges": [edge]})
        except InvalidInputError as error:
            return error.code
        return batch.names, batch.add_weights.tolist(), batch.add_times.tolist()

    values = ["a", "é\n", "", 0, 7, -1.5, 2**53 + 1, 1e300, True, [1], {"a": 1}, "2024-01-31"]
    rng, accepted = random.Random(0), 0
    for _ in range(2000):
        parts = ["source", "target", *rng.sample(["weight", "time"], rng.randrange(3))]
        edge = {part: rng.choice(values) for part in parts}
        fields = EdgeFields({part: f"in.{part}" for part in parts}, None, False)
        found = read({"in": edge}, fields)
        accepted += not isinstance(found, Refused)
        assert (found.code if isinstance(found, Refused) else parsed(found)) == parsed(edge)
    assert accepted > 100
