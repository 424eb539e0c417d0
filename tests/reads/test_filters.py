"""`where` and `missing`, on a server and in a `Tracker`."""

from functools import partial

import httpx
import networkx as nx
import numpy as np
import pytest

from eigenstream import Client, Tracker
from eigenstream.client import queries
from eigenstream.errors import InvalidInputError, NotFoundError

EDGES = list(nx.powerlaw_cluster_graph(400, 4, 0.3, seed=0).edges)
ATTRIBUTES = {node: {"shelf": node % 33, "tags": ["all", f"t{node % 2}"]} for node in range(400)}
WHERE = {"shelf": {"$in": [3]}, "tags": "all"}
PASSING = {str(node) for node in range(3, 400, 33)}


class OneGraph:
    def __init__(self, client, graph):
        self.client, self.graph = client, graph

    def __getattr__(self, name):
        return partial(getattr(self.client, name), self.graph)


@pytest.fixture(scope="module", params=["tracker", "client", "directed client"])
def graph(request, server):
    with Client(server.url) as client:
        graph = Tracker(k=8) if request.param == "tracker" else OneGraph(client, "filtered")
        if request.param != "tracker":
            graph.create(k=8, directed="directed" in request.param)
        graph.update(add_edges=EDGES + [edge[::-1] for edge in EDGES], set_attributes=ATTRIBUTES)
        graph.pin("p")
        graph.update(add_edges=[(node, 399 - node) for node in range(40)])
        yield graph
        if request.param != "tracker":
            graph.delete()


@pytest.mark.parametrize(
    ("read", "arguments"),
    [
        ("central_nodes", {}),
        ("central_nodes", {"measure": "eigenvector"}),
        ("central_nodes", {"measure": "pagerank", "from_nodes": [0]}),
        ("similar_nodes", {"node": 0, "polish": False}),
        ("movers", {"since": "p"}),
    ],
)
def test_a_ranking_is_filtered_before_it_is_cut(graph, read, arguments):
    ask = partial(getattr(graph, read), **arguments)
    expected = [node for node in ask(top=400).nodes if node in PASSING]
    assert ask(top=10, where=WHERE).nodes == expected[:10]
    assert ask(top=400, where=WHERE).nodes == expected
    assert ask(where={"shelf": -1}).nodes == []
    with pytest.raises(InvalidInputError, match='Did you mean "shelf"'):
        ask(where={"shelves": 3})


@pytest.mark.parametrize("measure", ["subgraph", "pagerank"])
def test_chosen_nodes_are_ranked_among_those_that_pass(graph, measure):
    best = graph.central_nodes(measure=measure, where=WHERE)
    chosen = graph.central_nodes(measure=measure, where=WHERE, nodes=[best.nodes[4], 0])
    assert (chosen.nodes, chosen.ranks.tolist()) == ([best.nodes[4]], [5])


@pytest.mark.parametrize(("read", "column"), [("embedding", "vectors"), ("clusters", "labels")])
def test_a_listing_holds_the_rows_that_pass(graph, read, column):
    ask = getattr(graph, read)
    found = ask(where=WHERE)
    assert set(found.nodes) == PASSING
    np.testing.assert_allclose(getattr(found, column), getattr(ask(nodes=found.nodes), column))
    assert ask(nodes=[36, 4, 3], where=WHERE).nodes == ["36", "3"]


def test_pages_of_a_filtered_listing_are_full(server, graph_id):
    with Client(server.url) as client:
        client.update(graph_id, add_edges=EDGES, set_attributes=ATTRIBUTES)
    url, query = f"{server.url}/graphs/{graph_id}/embedding", {"where": '{"shelf": 3}', "limit": 5}
    pages = [httpx.get(url, params=query).json()]
    while cursor := pages[-1]["next_cursor"]:
        pages.append(httpx.get(url, params=query | {"cursor": cursor}).json())
    assert [len(page["nodes"]) for page in pages] == [5, 5, 3]
    assert {node for page in pages for node in page["nodes"]} == PASSING


@pytest.mark.parametrize("url_bytes", [7000, 0])
@pytest.mark.parametrize(
    ("read", "name", "arguments"),
    [
        ("embedding", "nodes", {}),
        ("embedding", "nodes", {"at": "p"}),
        ("embedding", "linked_to", {}),
        ("clusters", "nodes", {}),
        ("central_nodes", "nodes", {}),
        ("central_nodes", "from_nodes", {"measure": "pagerank"}),
        ("similar_nodes", "linked_to", {}),
        ("recommendations", "among", {"node": 0}),
    ],
)
def test_unknown_ids_can_be_skipped(graph, monkeypatch, url_bytes, read, name, arguments):
    monkeypatch.setattr(queries, "MAX_QUERY_BYTES", url_bytes)
    ask = partial(getattr(graph, read), **arguments)
    with pytest.raises(NotFoundError):
        ask(**{name: [390, "new\0", 380]})
    found = ask(**{name: [390, "new\0", 380, "new\0"]}, missing="skip")
    assert (found.nodes, found.missing) == (ask(**{name: [390, 380]}).nodes, ["new\0"])
    nothing = ask(**{name: ["new"]}, missing="skip")
    if (read, name) == ("embedding", "linked_to"):
        assert not nothing.vectors.any()
    else:
        assert nothing.nodes == []


@pytest.mark.parametrize("read", ["similar_nodes", "recommendations"])
def test_an_unknown_subject_can_be_skipped(graph, read):
    found = getattr(graph, read)("new", missing="skip")
    assert (found.nodes, found.missing) == ([], ["new"])
