"""Node-link JSON, lists of edges and JSON Lines."""

import json

import networkx as nx
import pytest

from eigenstream.formats.content import text
from tests.support.files import edges_of, read, refusal

A, B, C = ({"id": name} for name in "abc")
LINKS = [{"source": "a", "target": "b", "value": 2}, {"source": "b", "target": "c"}]
POSITIONS = [{"source": 0, "target": 1, "value": 2}, {"source": 1, "target": 2}]
NAMED = [{"name": name, "group": 1} for name in "abc"]

DOCUMENTS = {
    "d3": {"nodes": [A, B, C], "links": LINKS},
    "edges before nodes": {"edges": LINKS, "nodes": [A, B, C]},
    "positions": {"nodes": NAMED, "links": POSITIONS},
    "names": {"nodes": NAMED, "links": LINKS},
    "old NetworkX": {"graph": [], "nodes": [A, B, C], "links": POSITIONS},
    "after a simulation": {
        "links": [{"source": A, "target": B, "value": 2}, {"source": B, "target": C}]
    },
    "vis.js": {
        "nodes": [A],
        "edges": [{"from": "a", "to": "b", "value": 2}, {"from": "b", "to": "c"}],
    },
    "Cytoscape": {"data": {"name": "g"}, "elements": {"edges": [{"data": link} for link in LINKS]}},
    "Cytoscape's list": [{"data": element} for element in (A, B, *LINKS)],
    "graphology": {
        "nodes": [{"key": "a"}],
        "edges": [{"source": "a", "target": "b", "attributes": {"weight": 2}}, LINKS[1]],
    },
    "JGF": {"graph": {"nodes": {"a": {}, "b": {}, "c": {}}, "edges": LINKS}},
    "objects": LINKS,
    "lists": [["a", "b", 2], ["b", "c"]],
    "columns": {"src": ["a", "b"], "dst": ["b", "c"], "weight": [2, None]},
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("writer", DOCUMENTS)
def test_each_kind_of_document_gives_the_graph(writer, indent):
    edges, report = read(json.dumps(DOCUMENTS[writer], indent=indent))
    assert (edges, report.format, report.nodes) == (edges_of("a b 2, b c"), "json", 3)


@pytest.mark.parametrize("rows", [LINKS, [["a", "b", 2], ["b", "c"]]])
def test_json_lines_give_an_edge_each(rows):
    assert read("\n\n".join(map(json.dumps, rows)))[0] == edges_of("a b 2, b c")
    assert read(json.dumps(rows[0]))[0] == edges_of("a b 2")


def test_numbers_are_ids_as_written_and_not_positions_if_the_nodes_have_them():
    big = 2**64 + 1
    assert read(json.dumps([[big, big + 1]]))[0] == edges_of(f"{big} {big + 1}")
    document = {"nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}
    assert read(json.dumps(document))[0] == edges_of("0 1")


def test_tuples_are_named_as_python_prints_them():
    document = nx.node_link_data(nx.Graph([((0, 0), ("a", 1))]), edges="edges")
    assert list(read(json.dumps(document))[0]) == [("('a', 1)", "(0, 0)")]


def test_options_choose_the_keys():
    row = '{"id": 1, "giver": "a", "town": "x", "taker": "b", "eur": 4}\n' * 2
    assert read(row, source="giver", target="taker", weight="eur")[0] == edges_of("a b 4")
    assert "set source and target" in read(row)[1].warnings[0]


def test_a_document_is_read_across_the_pieces_of_its_text(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 7)
    monkeypatch.setattr("eigenstream.formats.readers.json_graphs.cursor.MAX_VALUE_CHARACTERS", 60)
    rows = [[f"é{n}", 10**9 + n] for n in range(100)]
    assert read(json.dumps({"edges": rows}, ensure_ascii=False))[0].keys() == {
        (str(b), a) for a, b in rows
    }
    assert refusal("\n".join(map(json.dumps, [*rows, [1, 2, "x"]]))).startswith("line 101")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"links": [\n{"source": 1, "target": 2},\n{"source": 1', "line 3: the JSON is broken"),
        ('[[1, 2],\n{"source": 1}]', "line 2: a node id is missing"),
        ("[[1, 2],\n[1, 2, NaN]]", 'line 2: the weight "NaN"'),
        ('{"nodes": [{"name": "a"}], "links": [[0, 1]]}', 'An edge ends at position "1"'),
        ("[[0, 1, 0, 1]]", "line 1: an edge must be"),
        ('[["\\ud800", "b"]]', 'line 1: "\\ud800" holds a lone surrogate'),
        ('{"links": []}\n{"links": []}', "line 2: a second document"),
        ('{"a": ' * 100_000, "line 1: lists are nested"),
        ("[" * 100_000, "line 1: lists are nested"),
        ('[["' + "x" * 3_000_000, "line 1: a value is over a megabyte"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_broken_document_is_refused_with_the_cause(content, message):
    assert refusal(content).startswith(message)
