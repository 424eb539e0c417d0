"""`nodes` and `edges` give back what was put in."""

import csv
import io

import httpx
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

from eigenstream import Client, Tracker
from eigenstream.analysis import edges as edge_search
from eigenstream.client import queries
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.formats import rows
from eigenstream.formats.export import unguarded
from tests.support.one_graph import OneGraph

IDS = ["007", "7", "a,b", 'say "x"', "é", "//x", "two\nlines", *(f"n{node}" for node in range(23))]
ATTRIBUTES = {
    "007": {"price": 4, "weight": "heavy", "mixed": "1", "tags": ["a", "b"], "id": 1},
    "7": {"price": 4.5, "mixed": 1, "new": True, "note": "=1+1"},
    "lone": {"mixed": True, "note": ""},
}


def model_of(directed):
    rng, model = np.random.default_rng(0), nx.DiGraph() if directed else nx.Graph()
    for time, ends in enumerate([(0, 0), (0, 1), (1, 0), *rng.integers(30, size=(120, 2))]):
        weight = float(rng.choice([1, rng.random(), 1e-7 * rng.random()]))
        model.add_edge(*(IDS[end] for end in ends), weight=weight, time=1.7e9 + time / 8)
    model.add_node("lone")
    return model


def fill(graph, model):
    edges = [{"source": a, "target": b, **data} for a, b, data in model.edges(data=True)]
    graph.update(add_edges=[{"source": "gone", "target": "7", "time": 1.7e9}])
    graph.update(add_edges=edges, set_attributes=ATTRIBUTES)
    graph.update(remove_nodes=["gone"], time=1.7e9)


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def model(request):
    return model_of(request.param)


@pytest.fixture(scope="module")
def remote(server, model):
    with Client(server.url) as client:
        graph = OneGraph(client, "listed")
        graph.create(k=4, directed=model.is_directed(), window=1000)
        fill(graph, model)
        yield graph
        graph.delete()


@pytest.fixture(scope="module")
def http(server, remote):
    with httpx.Client(base_url=f"{server.url}/graphs/listed") as connected:
        yield connected


@pytest.fixture(params=["tracker", "client", "client, by file"])
def graph(request, model, remote, monkeypatch):
    monkeypatch.setattr(rows, "PIECE_CELLS", 50)
    monkeypatch.setattr(edge_search, "SCAN_SLOTS", 7)
    if "file" in request.param:
        monkeypatch.setattr(queries, "MAX_PAGE_ROWS", 1)
    if request.param != "tracker":
        return remote
    fill(tracker := Tracker(k=4, directed=model.is_directed(), window=1000), model)
    return tracker


def comparable(model, edges):
    return sorted((*(ends if model.is_directed() else sorted(ends)), w, t) for *ends, w, t in edges)


def listed(model, found):
    times = [] if found.times is None else found.times
    return comparable(model, zip(found.sources, found.targets, found.weights, times, strict=True))


def expected(model, keep=lambda source, target: True):
    edges = model.edges(data=True)
    return comparable(model, [(a, b, d["weight"], d["time"]) for a, b, d in edges if keep(a, b)])


def test_every_edge_is_listed_once(graph, model):
    assert listed(model, graph.list_edges()) == expected(model)


@pytest.mark.parametrize("nodes", [["007"], ["7", "007", "n3", "7", "lone"], ["lone"], []])
def test_the_edges_of_some_nodes_come_heaviest_first(graph, model, nodes):
    for direction, ends in {"out": [0], "in": [1], "both": [0, 1]}.items():
        found = graph.list_edges(nodes, direction=direction)
        ends = ends if model.is_directed() else [0, 1]
        touching = expected(model, lambda *edge, ends=ends: any(edge[at] in nodes for at in ends))
        assert listed(model, found) == touching
        assert found.weights.tolist() == sorted(found.weights, reverse=True)
        assert graph.list_edges(nodes, direction=direction, top=3).targets == found.targets[:3]
    inner = expected(model, lambda source, target: source in nodes and target in nodes)
    assert listed(model, graph.list_edges(nodes, within=True)) == inner


@pytest.mark.parametrize("nodes", [None, ["lone", "7", "007"]])
def test_a_node_has_its_degrees_and_its_attributes_with_their_types(graph, model, nodes):
    found = graph.list_nodes(nodes)
    assert found.nodes == nodes if nodes else sorted(found.nodes) == sorted(model)
    for row, node in enumerate(found.nodes):
        weights = [edge[2] for edge in expected(model) if node in edge[:2]]
        assert (found.degrees[row], found.weights[row]) == pytest.approx(
            (len(weights), sum(weights))
        )
        given = ATTRIBUTES.get(node, {})
        assert repr(sorted(found.attributes[row].items())) == repr(sorted(given.items()))
    if model.is_directed():
        assert found.out_degrees.tolist() == [model.out_degree(node) for node in found.nodes]
        assert found.in_degrees.tolist() == [model.in_degree(node) for node in found.nodes]


def test_nodes_are_filtered_and_unknown_ones_refused_or_skipped(graph):
    assert sorted(graph.list_nodes(where={"note": {"$exists": True}}).nodes) == ["7", "lone"]
    assert graph.list_nodes(["7", "007"], where={"price": 4}).nodes == ["007"]
    for read in graph.list_nodes, graph.list_edges:
        with pytest.raises(NotFoundError):
            read(["7", "gone"])
        found = read(["gone"], missing="skip")
        assert (found.missing, len(found.weights)) == (["gone"], 0)
    with pytest.raises(InvalidInputError, match="ever had"):
        graph.list_nodes(where={"prize": 4})
    with pytest.raises(InvalidInputError, match="Give node too"):
        graph.list_edges(within=True)


@pytest.mark.parametrize(
    ("route", "query"),
    [("edges", {}), ("edges", {"node": IDS[:9]}), ("edges", {"node": IDS * 2}), ("nodes", {})],
)
def test_pages_add_up_to_the_whole(http, route, query):
    paged, cursor = [], None
    while cursor or not paged:
        page = http.post(route, json=query | {"limit": 7, "cursor": cursor}).json()
        paged, cursor = paged + page[route], page["next_cursor"]
    assert paged == http.get(route, params=query).json()[route]
    assert len(paged) > 14
    assert http.get("").json()["settings"]["operators"] == ["adjacency"]


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_exported_edges_import_to_the_same_graph(http, model, file_format):
    copy = Tracker(k=4, directed=model.is_directed(), window=1000)
    copy.import_file(http.get("edges", params={"format": file_format}).content)
    assert listed(model, copy.list_edges()) == expected(model)


def test_a_file_of_nodes_has_a_column_for_each_attribute(http):
    query = {"node": list(ATTRIBUTES)}
    table = pq.read_table(
        io.BytesIO(http.post("nodes", json=query | {"format": "parquet"}).content)
    )
    assert dict(list(table.to_pydict().items())[-7:]) == {
        "price": [4, 4.5, None],
        "attributes.weight": ["heavy", None, None],
        "mixed": ['"1"', "1", "true"],
        "tags": [["a", "b"], None, None],
        "attributes.id": [1, None, None],
        "new": [None, True, None],
        "note": [None, "=1+1", ""],
    }
    text = http.post("nodes", json=query | {"format": "csv"}).text
    assert next(csv.reader(io.StringIO(text))) == table.column_names
    assert text.splitlines()[1].endswith(',4,"heavy","1","[""a"",""b""]",1,,')
    assert text.splitlines()[2].endswith(',4.5,,1,,,true,"\'=1+1"')


@pytest.mark.parametrize(("query", "status"), [("node=gone&format=csv", 404), ("format=npz", 422)])
def test_a_file_that_cannot_be_made_is_an_error(http, query, status):
    assert http.get(f"edges?{query}").status_code == status


def test_weights_are_those_at_the_clock():
    tracker = Tracker(half_life=10, directed=True)
    tracker.update(add_edges=[("a", "b", 8), ("a", "a", 4)], time=1000)
    tracker.update(increment_edges=[("a", "b", 1)], time=1020)
    for found in tracker.list_edges(), tracker.list_edges(["a"]):
        assert sorted(zip(found.times, found.weights.round(9), strict=True)) == [
            (1000, 1),
            (1020, 3),
        ]
    assert tracker.list_nodes(["a", "b"]).weights == pytest.approx([4, 3])


def test_guards_are_taken_only_from_cells_that_all_have_them_where_due():
    assert unguarded(["'=x", "''y", "-3", "z"]) == ["=x", "'y", "-3", "z"]
    for foreign in ["'=x", "'s-Hertogenbosch"], ["'=x", "=y"]:
        assert unguarded(foreign) == foreign
