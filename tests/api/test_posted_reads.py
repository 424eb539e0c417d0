"""Every read can be posted, and is still a read."""

import httpx
import networkx as nx
import pytest

from eigenstream import Client

GRAPH = "posted"


@pytest.fixture(scope="module")
def http(server):
    with Client(server.url) as client:
        client.update(GRAPH, add_edges=nx.karate_club_graph())
        client.pin(GRAPH, "p")
        client.clusters(GRAPH)
        with httpx.Client(base_url=f"{server.url}/graphs/{GRAPH}") as connected:
            yield connected
        client.delete(GRAPH)


@pytest.mark.parametrize(
    ("route", "parameters"),
    [
        ("embedding", {"node": [3, "0", 3], "dims": 2, "polish": True}),
        ("embedding", {"format": "csv", "at": "p"}),
        ("central-nodes", {"measure": "pagerank", "from_node": [1, 2]}),
        ("similar-nodes", {"node": 0, "top": 3}),
        ("recommendations", {"node": "0", "exclude": [33]}),
        ("clusters", {"limit": 5}),
        ("movers", {"since": "p"}),
        ("dense-groups", {}),
        ("nodes", {"node": [3, 0]}),
        ("edges", {"node": [0], "limit": 3}),
        ("events", {"after": 1}),
        ("history", {}),
        ("pins", {}),
    ],
)
def test_a_posted_read_gives_what_its_url_gives(http, route, parameters):
    posted = http.post(route, json=parameters)
    assert posted.status_code == 200
    assert posted.content == http.get(route, params=parameters).content


def test_an_empty_list_asks_for_no_node_and_null_for_the_default(http):
    assert http.post("embedding", json={"node": []}).json()["nodes"] == []
    assert http.post("central-nodes", json={"node": []}).json()["nodes"] == []
    assert len(http.post("central-nodes", json={"node": None}).json()["nodes"]) == 34
    assert len(http.post("clusters").json()["nodes"]) == 34


@pytest.mark.parametrize(
    ("url", "body", "message"),
    [
        ("embedding", b"{", "not JSON"),
        ("embedding", b"[]", "not an object"),
        ("embedding", b'{"nodes": []}', "'nodes' is not a query parameter"),
        ("embedding", b'{"dims": 1, "dims": 2}', "appears twice"),
        ("embedding", b'{"node": "0"}', "valid list"),
        ("embedding", b'{"node": [true]}', "node: "),
        ("embedding", b'{"node": ["\\ud800"]}', "node: "),
        ("pins", b'{"name": "p"}', "takes none"),
        pytest.param("nodes", b'{"node": ["%s"]}' % (b"x" * 1025), "1,025 characters", id="long"),
        ("embedding?dims=1", b"{}", "in the body"),
    ],
)
def test_a_bad_body_names_its_fault(http, url, body, message):
    reply = http.post(url, content=body)
    assert reply.status_code == 422
    assert message in reply.json()["detail"]
