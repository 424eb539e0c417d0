import csv
import io

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

from tests.support.replies import ok, refused

KARATE = nx.Graph(nx.karate_club_graph().edges)
ADJACENCY = nx.to_numpy_array(KARATE, nodelist=range(34))
TRIANGLES = {
    "add_edges": [["a", "b"], ["b", "c"], ["c", "a"], ["x", "y"], ["y", "z"], ["z", "x"]],
    "add_nodes": ["lone"],
}


@pytest.fixture
def karate(http, path):
    batch = {"add_nodes": list(range(34)), "add_edges": list(KARATE.edges)}
    ok(http.post(f"{path}/updates", json=batch))
    return path


def pages(http, url, **params):
    found = [ok(http.get(url, params=params))]
    while cursor := found[-1]["next_cursor"]:
        found.append(ok(http.get(url, params=params | {"cursor": cursor})))
    return found


def test_the_embedding_rebuilds_the_matrix(http, karate):
    reply = ok(http.get(f"{karate}/embedding"))
    assert reply["nodes"] == [str(node) for node in range(34)]
    vectors = np.array(reply["vectors"])
    np.testing.assert_allclose(vectors * reply["eigenvalues"] @ vectors.T, ADJACENCY, atol=1e-9)


@pytest.mark.parametrize(("scale", "power"), [("none", 0), ("sqrt", 0.5), ("full", 1)])
def test_node_dims_and_scale_select_and_weigh(http, karate, scale, power):
    whole = ok(http.get(f"{karate}/embedding"))
    part = ok(http.get(f"{karate}/embedding?node=9&node=2&dims=3&scale={scale}"))
    expected = np.array(whole["vectors"])[[9, 2], :3] * np.abs(whole["eigenvalues"][:3]) ** power
    np.testing.assert_allclose(part["vectors"], expected, atol=1e-12)


def test_reading_another_operator_starts_tracking_it(http, karate):
    reply = ok(http.get(f"{karate}/embedding?operator=laplacian"))
    laplacian = np.diag(ADJACENCY.sum(axis=1)) - ADJACENCY
    np.testing.assert_allclose(reply["eigenvalues"], np.linalg.eigvalsh(laplacian), atol=1e-9)
    assert ok(http.get(karate))["settings"]["operators"] == ["adjacency", "laplacian"]


@pytest.mark.parametrize(("route", "field"), [("embedding", "vectors"), ("clusters", "labels")])
@pytest.mark.parametrize("limit", [1, 10, 30])
def test_pages_hold_each_live_node_once(http, karate, route, field, limit):
    ok(http.post(f"{karate}/updates", json={"remove_nodes": [0, 10, 11, 33]}))
    whole = ok(http.get(f"{karate}/{route}"))
    parts = pages(http, f"{karate}/{route}", limit=limit)
    assert [len(part["nodes"]) for part in parts] == [limit] * (30 // limit)
    assert [node for part in parts for node in part["nodes"]] == whole["nodes"]
    np.testing.assert_allclose([r for part in parts for r in part[field]], whole[field], atol=1e-12)


def test_named_nodes_are_paged_too(http, karate):
    parts = pages(http, f"{karate}/embedding", node=["5", "1", "8"], limit=2)
    assert [part["nodes"] for part in parts] == [["5", "1"], ["8"]]


@pytest.mark.parametrize("change", ["update", "patch", "recreate"])
def test_a_cursor_never_crosses_a_change(http, karate, change):
    cursor = ok(http.get(f"{karate}/embedding?limit=5"))["next_cursor"]
    if change == "recreate":
        http.delete(karate)
    if change == "patch":
        ok(http.patch(karate, json={"k": 3}))
    else:
        ok(http.post(f"{karate}/updates", json=TRIANGLES))
    reply = http.get(f"{karate}/embedding", params={"cursor": cursor})
    assert "npz" in refused(reply, 409, "stale_cursor")


def test_a_cursor_belongs_to_its_query(http, karate):
    cursor = ok(http.get(f"{karate}/embedding?limit=5&scale=full"))["next_cursor"]
    refused(http.get(f"{karate}/embedding", params={"cursor": cursor}), 422, "invalid_cursor")


def test_npz_and_csv_hold_what_the_json_does(http, karate):
    reply = ok(http.get(f"{karate}/embedding?dims=4"))
    with np.load(io.BytesIO(http.get(f"{karate}/embedding?dims=4&format=npz").content)) as file:
        assert (file["nodes"].tolist(), file["version"]) == (reply["nodes"], 1)
        np.testing.assert_array_equal(file["vectors"], reply["vectors"])
        np.testing.assert_array_equal(file["eigenvalues"], reply["eigenvalues"])
    table = http.get(f"{karate}/embedding?dims=4&format=csv")
    assert table.headers["content-type"].startswith("text/csv")
    rows = list(csv.reader(io.StringIO(table.text)))[1:]
    assert [row[0] for row in rows] == reply["nodes"]
    np.testing.assert_allclose(np.array(rows)[:, 1:].astype(float), reply["vectors"], atol=1e-12)


@pytest.mark.parametrize("measure", ["subgraph", "subgraph_diagonal", "eigenvector"])
def test_central_nodes_match_the_dense_answer(http, karate, measure):
    exponential = scipy.linalg.expm(0.5 * ADJACENCY)
    truth = {
        "subgraph": exponential.sum(axis=1),
        "subgraph_diagonal": exponential.diagonal(),
        "eigenvector": np.abs(np.linalg.eigh(ADJACENCY)[1][:, -1]),
    }[measure]
    nodes = ok(http.get(f"{karate}/central-nodes?top=5&beta=0.5&measure={measure}"))["nodes"]
    best = np.argsort(-truth)[:5]
    assert [int(entry["node"]) for entry in nodes] == best.tolist()
    np.testing.assert_allclose([entry["score"] for entry in nodes], truth[best] / truth.max())
    np.testing.assert_allclose([entry["log_score"] for entry in nodes], np.log(truth[best]))


def test_a_repeated_ranking_follows_updates(http, karate):
    assert ok(http.get(f"{karate}/central-nodes?top=1"))["nodes"][0]["node"] == "33"
    ok(http.post(f"{karate}/updates", json={"remove_nodes": [33]}))
    reply = ok(http.get(f"{karate}/central-nodes?top=1"))
    assert (reply["version"], reply["nodes"][0]["node"]) == (2, "0")


def test_nodes_with_the_same_neighbours_are_most_similar(http, karate):
    nodes = ok(http.get(f"{karate}/similar-nodes?node=14&top=4&dims=6"))["nodes"]
    assert {entry["node"] for entry in nodes} == {"15", "18", "20", "22"}
    assert [entry["similarity"] for entry in nodes] == pytest.approx([1] * 4)


def test_two_triangles_are_two_clusters_in_every_format(http, path):
    ok(http.post(f"{path}/updates", json=TRIANGLES))
    reply = ok(http.get(f"{path}/clusters"))
    label = dict(zip(reply["nodes"], reply["labels"], strict=True))
    assert (reply["n_clusters"], reply["sizes"], label["lone"]) == (2, [3, 3], -1)
    assert label["a"] == label["b"] == label["c"] != label["x"] == label["y"] == label["z"]
    with np.load(io.BytesIO(http.get(f"{path}/clusters?format=npz").content)) as file:
        assert dict(zip(file["nodes"], file["labels"], strict=True)) == label
    rows = list(csv.reader(io.StringIO(http.get(f"{path}/clusters?format=csv").text)))[1:]
    assert {node: int(value) for node, value in rows} == label


def test_clusters_of_a_signed_graph_name_the_negative_weight(http, path):
    edges = [["a", "b"], ["b", "c"], ["c", "a", -1]]
    ok(http.post(f"{path}/updates", json={"add_edges": edges}))
    assert "negative" in refused(http.get(f"{path}/clusters"), 422, "negative_weight")
    assert ok(http.get(f"{path}/embedding"))["eigenvalues"] == pytest.approx([-2, 1, 1])


@pytest.mark.parametrize("route", ["embedding", "central-nodes", "clusters"])
def test_an_empty_graph_gives_empty_replies(http, path, route):
    ok(http.put(path), 201)
    assert ok(http.get(f"{path}/{route}"))["nodes"] == []
    if route != "central-nodes":
        for format in ("npz", "csv"):
            assert http.get(f"{path}/{route}?format={format}").status_code == 200


@pytest.mark.parametrize("route", ["embedding", "clusters", "similar-nodes"])
def test_an_unknown_node_is_named(http, karate, route):
    assert "nobody" in refused(http.get(f"{karate}/{route}?node=nobody"), 404, "node_not_found")


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("embedding?nodes=1", "'nodes' is not a query parameter"),
        ("embedding?dims=2&dims=3", "twice"),
        ("embedding?dims=0", "dims"),
        ("embedding?dims=", "dims"),
        ("embedding?node=", "node"),
        ("embedding?node=%ED%A0%80", "UTF-8"),
        ("embedding?format=npz&limit=5", "not paged"),
        ("embedding?cursor=abc", "cursor"),
        ("embedding?limit=" + "9" * 30, "limit"),
        ("central-nodes?beta=nan", "beta"),
        ("central-nodes?beta=1e999", "beta"),
        ("central-nodes?measure=betweenness", "subgraph_diagonal"),
        ("clusters?n_clusters=2.5", "n_clusters"),
        ("similar-nodes", "?node="),
    ],
)
def test_a_bad_query_is_explained(http, karate, query, words):
    code = "invalid_cursor" if words == "cursor" else "invalid_query"
    assert words in refused(http.get(f"{karate}/{query}"), 422, code)
