import gzip
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.replies import ok, refused

BAD_WEIGHTS = ["NaN", "1e999", "-Infinity", "true", '"x"', "[1]", "1" + "0" * 400]
ONE_EDGE = {"add_edges": [["a", "b"]]}


def counts(reply):
    return reply["version"], reply["node_count"], reply["edge_count"]


def test_all_five_kinds_of_change_apply_in_order(http, path):
    ok(http.post(f"{path}/updates", json={"add_edges": [["a", "b"], ["b", "c"], ["c", "d"]]}))
    batch = {
        "increment_edges": [["a", "c", 1.5]],
        "add_edges": [{"source": "a", "target": "c", "weight": 2}],
        "add_nodes": ["b"],
        "remove_edges": [["d", "c"], ["x", "y"]],
        "remove_nodes": ["b"],
    }
    reply = ok(http.post(f"{path}/updates", json=batch))
    assert (*counts(reply), reply["ignored"]) == (2, 4, 1, 1)
    values = ok(http.get(f"{path}/embedding"))["eigenvalues"]
    np.testing.assert_allclose(values, [3.5, -3.5, 0, 0], atol=1e-12)


def test_the_content_type_that_curl_sends_by_default_is_fine(http, path):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = http.post(f"{path}/updates", content=json.dumps(ONE_EDGE), headers=form)
    assert counts(ok(reply)) == (1, 2, 1)


def test_a_body_may_be_compressed_and_chunked(http, path):
    body = gzip.compress(json.dumps({"add_edges": [[0, n] for n in range(1, 2000)]}).encode())
    chunks = iter([body[:100], body[100:]])
    reply = http.post(f"{path}/updates", content=chunks, headers={"Content-Encoding": "gzip"})
    assert counts(ok(reply)) == (1, 2000, 1999)


@pytest.mark.parametrize(
    ("encoding", "body"),
    [("gzip", b"{}"), ("gzip", gzip.compress(b"{}", mtime=0)[:-4]), ("br", b"{}")],
)
def test_a_wrong_content_encoding_is_refused(http, path, encoding, body):
    reply = http.post(f"{path}/updates", content=body, headers={"Content-Encoding": encoding})
    code = "invalid_gzip" if encoding == "gzip" else "invalid_header"
    assert "gzip" in refused(reply, 422, code)


@pytest.mark.parametrize("first", [9007199254740992, 2**64, -(2**70), 10**100])
def test_neighbouring_large_integers_are_two_nodes(http, path, first):
    ok(http.post(f"{path}/updates", json={"add_edges": [[first, first + 1, 0.5]]}))
    embedding = ok(http.get(f"{path}/embedding"))
    assert embedding["nodes"] == [str(first), str(first + 1)]
    np.testing.assert_allclose(embedding["eigenvalues"], [0.5, -0.5])


def test_an_integer_and_its_digits_are_one_node(http, path):
    reply = ok(http.post(f"{path}/updates", json={"add_edges": [[0, 1], ["1", 2]]}))
    assert counts(reply) == (1, 3, 2)


@pytest.mark.parametrize(
    "ids",
    [("007", "NA", "7"), ("C#", "F#", "Go"), ("C++", "a&b=c", "50%"), ("a/b", " x ", "東京🙂")],
)
def test_ids_come_back_as_typed(http, path, ids):
    reply = ok(http.post(f"{path}/updates", json={"add_edges": [ids[:2], ids[1:]]}))
    assert counts(reply) == (1, 3, 2)
    assert ok(http.get(f"{path}/embedding", params={"node": ids[::-1]}))["nodes"] == [*ids[::-1]]


@pytest.mark.parametrize(
    ("edge", "code"),
    [
        *((f'["c", "d", {weight}]', "invalid_weight") for weight in BAD_WEIGHTS),
        ('["c", "\\ud800"]', "invalid_node"),
        ('["c", ""]', "invalid_node"),
        ('["c", null]', "invalid_node"),
        ('["c", 1.5]', "invalid_node"),
        ('["c"]', "invalid_edge"),
        ('"cd"', "invalid_edge"),
        ('{"source": "c", "target": "d", "wieght": 2}', "invalid_edge"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_edge_is_placed_and_nothing_is_applied(http, path, edge, code):
    ok(http.post(f"{path}/updates", json=ONE_EDGE))
    reply = http.post(f"{path}/updates", content=f'{{"add_edges": [["b", "c"], {edge}]}}')
    assert "add_edges[1]" in refused(reply, 422, code)
    assert counts(ok(http.get(path))) == (1, 2, 1)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        *((body, "invalid_json") for body in ["", "{", '{"add_nodes": ["a"], "add_nodes": ["b"]}']),
        *((body, "invalid_batch") for body in ["null", "[]", '{"edges": []}']),
    ],
)
def test_a_bad_body_does_not_create_the_graph(http, path, body, code):
    refused(http.post(f"{path}/updates", content=body), 422, code)
    refused(http.get(path), 404, "graph_not_found")


@pytest.mark.parametrize("depth", [5, 500, 950, 990, 1020, 1030, 100_000])
def test_nesting_of_any_depth_is_refused(http, path, depth):
    body = '{"add_edges": [["a", ' + "[" * depth + "]" * depth + "]]}"
    reply = http.post(f"{path}/updates", content=body)
    # The depth at which the parser gives up depends on the version of Python.
    gave_up = depth > 900 and "nested too deeply" in reply.text
    refused(reply, 422, "invalid_json" if gave_up else "invalid_node")


def test_settings_in_the_query_are_not_ignored(http, path):
    assert "'k'" in refused(http.post(f"{path}/updates?k=8", json=ONE_EDGE), 422, "invalid_query")


def test_a_repeated_idempotency_key_gets_the_first_reply(http, path):
    def send(weight):
        batch = {"increment_edges": [["a", "b", weight]]}
        return http.post(f"{path}/updates", json=batch, headers={"Idempotency-Key": "once"})

    first, second = send(1), send(1)
    assert ok(second) == ok(first)
    assert "idempotent-replayed" not in first.headers
    assert second.headers["idempotent-replayed"] == "true"
    refused(send(2), 422, "idempotency_key_reused")
    assert ok(http.get(f"{path}/embedding"))["eigenvalues"] == pytest.approx([1, -1])


def test_if_match_applies_only_at_its_version(http, path):
    def send(*tags):
        return http.post(f"{path}/updates", json=ONE_EDGE, headers=[("If-Match", t) for t in tags])

    assert send('"0"').headers["etag"] == '"1"'
    refused(send('"0"'), 412, "version_mismatch")
    assert ok(send("1"))["version"] == 2
    assert ok(send('W/"2"'))["version"] == 3
    for unclear in (["latest"], ['"3'], [""], ['"9"', '"3"']):
        refused(send(*unclear), 422, "invalid_header")


def test_concurrent_writers_each_get_a_version_of_their_own(http, path):
    def send(_):
        return ok(http.post(f"{path}/updates", json={"increment_edges": [["a", "b", 1]]}))

    with ThreadPoolExecutor(16) as pool:
        versions = sorted(reply["version"] for reply in pool.map(send, range(96)))
    assert versions == list(range(1, 97))
    assert ok(http.get(f"{path}/embedding"))["eigenvalues"] == pytest.approx([96, -96])


def test_an_upload_that_breaks_off_applies_nothing(server, path):
    head = f"POST {path}/import HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(head.encode() + b"a,b\nb,c\n")
    assert counts(ok(server.http.post(f"{path}/updates", json={}))) == (1, 0, 0)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_is_imported_as_one_batch(http, path, pack):
    reply = ok(http.post(f"{path}/import", content=pack(b"007,NA\nNA,7\n")))
    assert counts(reply) == (1, 3, 2)
    assert reply["file"]["format"]
    assert ok(http.get(f"{path}/embedding"))["nodes"] == ["007", "NA", "7"]


def test_a_broken_file_names_its_line_and_applies_nothing(http, path):
    file = b"source,target,weight\na,b,1\nb,c,heavy\n"
    assert (
        "line 3" in refused(http.post(f"{path}/import", content=file), 422, "invalid_file").lower()
    )
    refused(http.get(path), 404, "graph_not_found")


def test_a_file_that_lost_its_line_ends_is_not_read_as_one_edge(http, path):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    stripped = http.post(f"{path}/import", content=b"1 2" + b"2 3", headers=form)
    assert "--data-binary" in refused(stripped, 422, "invalid_file")
    assert counts(ok(http.post(f"{path}/import", content=b"1 2\n2 3", headers=form))) == (1, 3, 2)


def test_a_multipart_form_is_not_read_as_edges(http, path):
    reply = http.post(f"{path}/import", files={"file": b"a b\nb c\n"})
    assert "--data-binary" in refused(reply, 422, "invalid_file")


def test_the_same_batches_give_the_same_numbers_on_two_servers(http, keyed_server, path):
    rng = np.random.default_rng(7)
    batches = [{"add_edges": rng.integers(3000, size=(12_000, 2)).tolist()}]
    for step in range(8):
        edges = rng.integers(3100, size=(40 if step % 2 else 400, 2)).tolist()
        batches.append({"add_edges": edges, "remove_nodes": [int(rng.integers(3000))]})
    answers = []
    for client in (http, keyed_server.http):
        ok(client.put(path, json={"k": 8}), 201)
        for batch in batches:
            ok(client.post(f"{path}/updates", json=batch))
        routes = ("embedding", "central-nodes", "clusters")
        replies = [ok(client.get(f"{path}/{route}")) for route in routes]
        answers.append([reply | {"next_cursor": None} for reply in replies])
    assert answers[0] == answers[1]
