"""The dashboard's files and its map route, with no browser."""

import re

import networkx as nx
import numpy as np
import pytest

from eigenstream.analysis.clusters import cluster
from eigenstream.api.dashboard.picture import SAMPLE_NODES, describe_map, fair_sample
from tests.analysis.graphs import CLUSTERED, labels_of, track


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_loads_only_files_that_the_server_has(server, path):
    page = server.http.get(path)
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(links) >= 4
    for link in links:
        assert ":" not in link
        assert server.http.get(f"/{link}").status_code == 200


def test_an_unchanged_file_is_not_sent_again(server):
    tag = server.http.get("/static/main.js").headers["etag"]
    assert server.http.get("/static/main.js", headers={"If-None-Match": tag}).status_code == 304
    assert server.http.get("/static/api.js", headers={"If-None-Match": tag}).status_code == 200


@pytest.mark.parametrize("name", ["nothing.js", "..%2F__init__.py", "%00"])
def test_only_the_listed_files_are_served(server, name):
    assert server.http.get(f"/static/{name}").status_code == 404


def test_the_map_is_guarded_like_any_other_read(server, graph_id):
    reply = server.http.get(f"/graphs/{graph_id}/map", headers={"Origin": "null"})
    assert reply.status_code == 403


def test_the_sample_is_even_and_changes_little_as_the_graph_grows():
    before, after = (fair_sample(np.arange(count), 2000) for count in (100_000, 101_000))
    assert np.ptp(np.bincount(before // 25_000)) < 120
    assert len(np.intersect1d(before, after)) > 1950


def test_a_searched_node_and_its_nearest_join_the_sample():
    graph = track(nx.barabasi_albert_graph(8000, 3, seed=0), k=4, **CLUSTERED)
    clustering = cluster(graph, n_clusters=3)
    plain = describe_map(graph, clustering, None)["nodes"]
    absent = min(set(graph.graph.nodes.names) - set(plain))

    drawn = describe_map(graph, clustering, absent)

    assert len(plain) == SAMPLE_NODES
    lists = drawn["related"]
    related = {row["node"] for row in lists["nearest"] + lists["recommended"]}
    assert set(drawn["nodes"]) == {*plain, absent, *related}
    np.testing.assert_array_equal(drawn["labels"], labels_of(graph, clustering, drawn["nodes"]))
