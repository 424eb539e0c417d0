import numpy as np
import pytest

from tests.support.replies import ok, refused

PATH_OF_FOUR = {"add_edges": [["a", "b"], ["b", "c"], ["c", "d"]]}


def test_put_creates_once_and_refuses_other_settings(http, path, graph_id):
    created = ok(http.put(path, json={"k": 8}), 201)
    assert (created["graph"], created["version"], created["node_count"]) == (graph_id, 0, 0)
    assert created["settings"]["k"] == 8
    assert ok(http.put(path, json={"k": 8})) == created
    refused(http.put(path, json={"k": 9}), 409, "graph_exists")
    assert ok(http.get(path)) == created


def test_put_without_a_body_takes_the_defaults(http, path):
    assert ok(http.put(path), 201)["settings"] == {
        "k": 64,
        "operators": ["adjacency"],
        "method": "grest-rsvd",
        "rsvd_rank": 100,
        "rsvd_oversampling": 100,
        "tolerance": 0.05,
        "regularization": "auto",
        "seed": 0,
        "directed": False,
        "window": None,
        "half_life": None,
        "alerts": False,
        "small_groups": False,
    }


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('{"k": 0}', "k: 0"),
        ('{"k": true}', "k: True"),
        ('{"k": 1e999}', "k: inf"),
        ('{"k": 100000000000000000000000}', "k"),
        ('{"tolerance": NaN}', "tolerance: nan"),
        ('{"tolerence": 0.1}', "'tolerence' is not a setting"),
        ('{"self": 1}', "'self' is not a setting"),
        ('{"\\ud800": 1}', ""),
        ('{"method": "\\ud800"}', "method"),
        ('{"k": 4, "k": 8}', "twice"),
        ("[64]", "JSON object"),
        pytest.param('{"k":' + "[" * 960 + "]" * 960 + "}", "", id="deep"),
    ],
)
def test_bad_settings_are_named_and_create_nothing(http, path, body, words):
    code = "invalid_json" if words == "twice" else "invalid_settings"
    assert words in refused(http.put(path, content=body), 422, code)
    refused(http.get(path), 404, "graph_not_found")


def test_patch_changes_k_and_keeps_the_graph(http, path):
    ok(http.put(path, json={"k": 2, "seed": 5}), 201)
    ok(http.post(f"{path}/updates", json=PATH_OF_FOUR))
    graph = ok(http.patch(path, json={"k": 4}))
    assert (graph["version"], graph["edge_count"], graph["settings"]["seed"]) == (1, 3, 5)
    golden = (1 + 5**0.5) / 2
    values = ok(http.get(f"{path}/embedding"))["eigenvalues"]
    np.testing.assert_allclose(values, [golden, -golden, 1 / golden, -1 / golden])


def test_a_deleted_graph_is_gone_and_starts_afresh(http, path, graph_id):
    def listed():
        return {entry["graph"]: entry for entry in ok(http.get("/graphs"))["graphs"]}

    ok(http.post(f"{path}/updates", json=PATH_OF_FOUR))
    assert listed()[graph_id]["edge_count"] == 3
    assert http.delete(path).status_code == 204
    assert graph_id not in listed()
    refused(http.delete(path), 404, "graph_not_found")
    again = ok(http.post(f"{path}/updates", json={"add_nodes": ["z"]}))
    assert (again["version"], again["node_count"]) == (1, 1)


def test_if_match_guards_patch_and_delete(http, path):
    ok(http.post(f"{path}/updates", json=PATH_OF_FOUR))
    refused(http.patch(path, json={"k": 3}, headers={"If-Match": '"0"'}), 412, "version_mismatch")
    refused(http.delete(path, headers={"If-Match": '"0"'}), 412, "version_mismatch")
    current = {"If-Match": http.get(path).headers["etag"]}
    assert http.delete(path, headers=current).status_code == 204


def test_history_lists_each_step(http, path):
    for node in "abc":
        ok(http.post(f"{path}/updates", json={"add_edges": [["hub", node]]}))
    reply = ok(http.get(f"{path}/history"))
    assert reply["version"] == 3
    assert [(step["version"], step["edge_count"]) for step in reply["history"]][-3:] == [
        (1, 1),
        (2, 2),
        (3, 3),
    ]


@pytest.mark.parametrize(
    "bad", ["-a", ".a", "a b", "a%0A", "é", "%7Ba%7D", "a" * 129, "%ff", "a%2F"]
)
def test_a_bad_graph_id_is_refused(http, bad):
    refused(http.put(f"/graphs/{bad}"), 422, "invalid_graph_id")


@pytest.mark.parametrize(
    "route",
    ["embedding", "central-nodes", "clusters", "similar-nodes?node=a", "history", "snapshot"],
)
def test_reading_a_missing_graph_does_not_create_it(http, path, graph_id, route):
    assert graph_id in refused(http.get(f"{path}/{route}"), 404, "graph_not_found")
    refused(http.get(path), 404, "graph_not_found")


def test_unknown_routes_and_methods_get_problems(http, path):
    assert "/docs" in refused(http.get(f"{path}/embeddings"), 404, "route_not_found")
    reply = http.get(f"{path}/updates")
    refused(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "POST"
    refused(http.post("/openapi.json"), 405, "method_not_allowed")


def test_head_and_a_trailing_slash_work(http):
    assert http.head("/healthz").status_code == 200
    assert "graphs" in ok(http.get("/graphs/"))


def test_a_snapshot_moves_a_graph_to_another_server(http, keyed_server, path):
    rng = np.random.default_rng(1)
    for _ in range(3):
        ok(
            http.post(
                f"{path}/updates", json={"add_edges": rng.integers(900, size=(2000, 2)).tolist()}
            )
        )
    file = http.get(f"{path}/snapshot")
    assert file.headers["etag"] == '"3"'

    other = keyed_server.http
    assert ok(other.put(f"{path}/snapshot", content=file.content), 201)["version"] == 3
    here, there = (ok(client.get(f"{path}/embedding")) for client in (http, other))
    assert there["nodes"] == here["nodes"]
    np.testing.assert_allclose(there["vectors"], here["vectors"], atol=1e-9)

    ok(other.post(f"{path}/updates", json={"add_nodes": ["later"]}))
    refused(other.put(f"{path}/snapshot", content=file.content[:-100]), 422, "invalid_snapshot")
    assert ok(other.get(path))["version"] == 4
    assert ok(other.put(f"{path}/snapshot", content=file.content))["version"] == 3
