import json
import random
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenstream.api.http.decoding import decode_json
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.scan import scan_batch

LONGEST = 40


def scan(body):
    return scan_batch(body, max_id_length=LONGEST)


def assert_as_parsed(body, scanned):
    parsed = parse_batch(decode_json(body, max_values=10**7), max_id_length=LONGEST)
    assert scanned.names == parsed.names
    for field in fields(parsed)[1:]:
        ours, theirs = getattr(scanned, field.name), getattr(parsed, field.name)
        if field.name == "attributes":
            assert ours == theirs
        else:
            np.testing.assert_array_equal(ours, theirs, strict=True)


letters = st.characters(codec="utf-8") | st.sampled_from('"\\\n/')
ids = st.integers(-3, 9) | st.integers(-(10**30), 10**30) | st.text(letters, min_size=1, max_size=3)
weights = st.integers(-(10**25), 10**25) | st.floats(1e-90, 1e90) | st.floats(-9, -1)
nodes = st.lists(ids | st.sampled_from(["7", "007", "-1", "a,b", "]"]), max_size=5)
times = st.integers(-9, 2 * 10**9) | st.floats(1, 2e9)
numbers = {"weight": weights, "time": times}
objects = st.fixed_dictionaries({"source": ids, "target": ids}, optional=numbers)
shuffled = objects.flatmap(lambda edge: st.permutations(list(edge.items()))).map(dict)
edges = st.lists(st.tuples(ids, ids) | st.tuples(ids, ids, weights) | shuffled, max_size=5)
lists = {"remove_nodes": nodes, "remove_edges": edges, "increment_edges": edges, "add_nodes": nodes}
lists["time"] = times | st.datetimes().map(lambda moment: moment.isoformat())
texts = st.text(letters | st.sampled_from("{}"), max_size=3)
values = st.none() | st.booleans() | st.integers(-9, 9) | texts | st.lists(texts, max_size=2)
lists["set_attributes"] = st.dictionaries(ids.map(str), st.dictionaries(st.just("}"), values))


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.fixed_dictionaries({"add_edges": edges}, optional=lists), st.sampled_from([None, "\t"]))
def test_a_plain_body_is_scanned_to_what_parsing_gives(batch, indent):
    body = json.dumps(batch, indent=indent, ensure_ascii=bool(indent)).encode()
    assert_as_parsed(body, scan(body))


def test_one_id_in_several_spellings_is_one_node():
    body = r'{"add_edges":[["é","\u00e9"],["\u00E9",7],["\u0037","\\"]]}'.encode()
    assert scan(body).names == ["é", "7", "\\"]
    assert_as_parsed(body, scan(body))


def test_many_ids_and_weights_keep_their_places_from_piece_to_piece(monkeypatch):
    monkeypatch.setattr("eigenstream.graph.scan.PIECE_BYTES", 1000)
    ends = np.random.default_rng(0).integers(30_000, size=(40_000, 2)).tolist()
    body = json.dumps({"add_edges": [[a, str(b), a / 7][: 2 + b % 2] for a, b in ends]}).encode()
    assert_as_parsed(body, scan(body))


@pytest.mark.parametrize(
    "sound",
    [
        b'{"add_edges":[[1,"b"],["c",-20,2.5e-10]], "add_nodes":[0,"d"],"remove_edges":[]}',
        rb'{"add_edges":[{"source":1,"target":"\u00e9\""},{"weight":2.5,"target":3,"source":"b"}]}',
        b'{"time":1.5e3,"add_edges":[{"source":1,"time":17.5,"target":2},[1,3]]}',
        b'{"set_attributes":{"1":{"a":["}"],"b":null},"c":{}},"add_edges":[[2,1]]}',
    ],
)
def test_a_damaged_body_is_declined_unless_parsing_gives_the_same(sound):
    generator, accepted = random.Random(0), 0
    for _ in range(40_000):
        body = bytearray(sound)
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(len(body))
            new = generator.choices(b'[[]],,{}:"\\ \n01-+.e\xc3\x00', k=generator.randint(0, 2))
            body[place : place + generator.randint(0, 3)] = new
        if (scanned := scan(bytes(body))) is not None:
            assert_as_parsed(bytes(body), scanned)
            accepted += 1
    assert accepted > 1000


@pytest.mark.parametrize(
    "edge",
    [
        *["[]", "[1]", "[1,2,3,4]", "[1,2,]", "[[1,2]]", "1", "{}", "[1,2}"],
        *[
            '{"source":1,"weight":2}',
            '{"source":1,"target":2,"source":3}',
            '{"source":1,"target":2]',
        ],
        *['{"source":1,"target":2,"colour":3}', '{"source":1,"target":2,}', r'["\ud800",2]'],
        *["[01,2]", "[-0,2]", "[1.0,2]", "[1e3,2]", '["",2]', r'["\x",2]', "[true,2]"],
        *["[1,2,1e999]", "[1,2,1e-999]", "[1,2,NaN]", '[1,2,"3"]', "[1,2,--1]", "[1,2,.5]"],
        f'["{"x" * (LONGEST + 1)}",2]',
        f"[1,2,0.{'0' * 400}1]",
    ],
)
def test_an_edge_that_is_not_plain_is_declined(edge):
    assert scan(f'{{"add_edges":[[5,6],{edge}]}}'.encode()) is None


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b'{"add_nodes":[1],"add_nodes":[2]}',
        b'{"edges":[]}',
        b'{"add_nodes":[1]}x',
        b'{"add_nodes":["\xed\xa0\x80"]}',
        b'{"add_edges":[[1,2,3',
    ],
)
def test_a_body_that_is_no_batch_is_declined(body):
    assert scan(body) is None
