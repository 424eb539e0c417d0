"""Pins and single nodes over HTTP, and through `Client`."""

import io

import networkx as nx
import numpy as np
import pytest

from eigenstream import Client
from eigenstream.client import queries
from eigenstream.reads.pins import MAX_PINS
from tests.support.replies import ok, refused

EDGES = [list(edge) for edge in nx.karate_club_graph().edges]


@pytest.fixture
def pinned(http, path):
    """A graph at version 2, with the pin `p` of version 1."""
    ok(http.put(path, json={"k": 4}), 201)
    ok(http.post(f"{path}/updates", json={"add_edges": EDGES}))
    ok(http.put(f"{path}/pins/p"), 201)
    ok(http.post(f"{path}/updates", json={"add_edges": [["new", 0], [5, 33]], "remove_nodes": [9]}))
    return path


def test_a_pin_is_made_listed_and_deleted_and_the_version_stays(http, pinned):
    refused(http.put(f"{pinned}/pins/a", headers={"If-Match": '"1"'}), 412, "version_mismatch")
    made = ok(http.put(f"{pinned}/pins/a", headers={"If-Match": '"2"'}), 201)
    expected = {"name": "a", "version": 2, "node_count": 34, "operators": ["adjacency"], "k": 4}
    assert made.items() >= expected.items()
    refused(http.put(f"{pinned}/pins/a"), 409, "pin_exists")
    listed = ok(http.get(f"{pinned}/pins"))
    assert (listed["version"], [pin["name"] for pin in listed["pins"]]) == (2, ["p", "a"])
    refused(http.delete(f"{pinned}/pins/a", headers={"If-Match": "1"}), 412, "version_mismatch")
    assert http.delete(f"{pinned}/pins/a").status_code == 204
    refused(http.delete(f"{pinned}/pins/a"), 404, "pin_not_found")
    for number in range(MAX_PINS - 1):
        ok(http.put(f"{pinned}/pins/{number}"), 201)
    refused(http.put(f"{pinned}/pins/a"), 409, "too_many_pins")


@pytest.mark.parametrize(
    ("method", "route"),
    [
        ("PUT", "pins/p"),
        ("DELETE", "pins/p"),
        ("GET", "pins"),
        ("GET", "movers?since=p"),
        ("GET", "embedding?at=p"),
    ],
)
def test_a_missing_graph_is_named_and_not_created(http, path, method, route):
    refused(http.request(method, f"{path}/{route}"), 404, "graph_not_found")
    assert http.get(path).status_code == 404


def test_bad_requests_name_the_way_out_and_change_nothing(http, pinned):
    for name in "a%2Fb", "a/b", "a%0A", "-a", "x" * 129:
        refused(http.put(f"{pinned}/pins/{name}"), 422, "invalid_pin_name")
    for query, status, code, words in [
        ("embedding?align=q", 404, "pin_not_found", "list of its pins"),
        ("movers?since=q", 404, "pin_not_found", "list of its pins"),
        ("movers", 422, "invalid_query", "?since="),
        ("embedding?align=", 422, "invalid_query", "align"),
        ("embedding?align=p&operator=laplacian", 422, "operator_not_pinned", "make a new pin"),
        ("embedding?at=p&operator=laplacian", 422, "operator_not_pinned", "make a new pin"),
        ("embedding?at=p&align=p", 422, "invalid_query", "Leave one out"),
        ("embedding?at=p&polish=true", 422, "invalid_query", "Leave one out"),
        ("embedding?at=p&node=new", 404, "node_not_found", "use align"),
        ("embedding?align=p&node=9", 404, "node_not_found", "'9'"),
        ("embedding?linked_to=1&node=2", 422, "invalid_query", "one of the two"),
        ("central-nodes?node=9", 404, "node_not_found", "'9'"),
    ]:
        assert words in refused(http.get(f"{pinned}/{query}"), status, code)
    assert ok(http.get(pinned))["settings"]["operators"] == ["adjacency"]


def test_a_pins_own_pages_outlast_writes_and_aligned_ones_do_not(http, pinned):
    def page(**query):
        return http.get(f"{pinned}/embedding", params={"limit": 20} | query)

    first, aligned = ok(page(at="p")), ok(page(align="p"))
    ok(http.post(f"{pinned}/updates", json={"remove_nodes": [30]}))
    second = ok(page(at="p", cursor=first["next_cursor"]))
    refused(page(align="p", cursor=aligned["next_cursor"]), 409, "stale_cursor")

    assert (second["version"], second["node_count"], second["next_cursor"]) == (1, 34, None)
    nodes, vectors = first["nodes"] + second["nodes"], first["vectors"] + second["vectors"]
    matrix = nx.to_numpy_array(nx.Graph(EDGES), list(map(int, nodes)))
    np.testing.assert_allclose(
        matrix @ vectors, np.array(vectors) * first["eigenvalues"], atol=1e-6
    )

    aligned = ok(page(align="p"))
    http.delete(f"{pinned}/pins/p")
    ok(http.put(f"{pinned}/pins/p"), 201)
    refused(page(at="p", cursor=first["next_cursor"]), 409, "stale_cursor")
    refused(page(align="p", cursor=aligned["next_cursor"]), 409, "stale_cursor")


@pytest.mark.parametrize("query", ["align=p", "align=p&linked_to=1&linked_to=2", "at=p&dims=2"])
def test_a_file_holds_what_the_page_does(http, pinned, query):
    page = ok(http.get(f"{pinned}/embedding?{query}"))
    with np.load(io.BytesIO(http.get(f"{pinned}/embedding?{query}&format=npz").content)) as file:
        assert ("drift" in file) == ("drift" in page) == query.startswith("align")
        for name in file:
            assert file[name].tolist() == page[name]


def test_a_read_only_key_reads_pins_and_changes_neither_them_nor_the_operators(keyed_server, path):
    http, reader = keyed_server.http, {"Authorization": "Bearer reader-secret"}
    ok(http.post(f"{path}/updates", json={"add_edges": EDGES}))
    ok(http.get(f"{path}/embedding?operator=laplacian", headers=reader))
    assert ok(http.put(f"{path}/pins/p"), 201)["operators"] == ["adjacency"]
    assert http.put(f"{path}/pins/q", headers=reader).status_code == 403
    assert http.delete(f"{path}/pins/p", headers=reader).status_code == 403
    assert ok(http.get(f"{path}/movers?since=p", headers=reader))["drift"] < 1e-6
    ok(http.patch(path, json={"operators": ["laplacian"]}))
    ok(http.get(f"{path}/embedding?align=p", headers=reader))
    assert ok(http.get(path))["settings"]["operators"] == ["laplacian"]


@pytest.mark.parametrize("url_bytes", [7000, 0])
def test_the_client_asks_for_chosen_nodes_however_many(
    server, pinned, graph_id, url_bytes, monkeypatch
):
    monkeypatch.setattr(queries, "MAX_QUERY_BYTES", url_bytes)
    with Client(server.url) as client:
        whole = client.central_nodes(graph_id)
        chosen = [whole.nodes[place] for place in (20, 0, 20)]
        assert client.central_nodes(graph_id, nodes=chosen).ranks.tolist() == [21, 1, 21]
        assert client.central_nodes(graph_id, nodes=[]).nodes == []

        everyone = client.embedding(graph_id, align="p", polish=True)
        some = client.embedding(graph_id, chosen, align="p", polish=True)
        rows = [everyone.nodes.index(node) for node in chosen]
        np.testing.assert_allclose(some.vectors, everyone.vectors[rows], atol=1e-12)
        assert some.drift == everyone.drift == client.movers(graph_id, "p").drift > 0
        assert client.embedding(graph_id, linked_to=chosen).vectors.shape == (1, 4)
        assert client.embedding(graph_id, [9], at="p").version == 1
