import contextlib
import gzip
import socket
import time

import pytest

from tests.support.replies import ok, refused

AT_THE_LIMIT = b"{}".ljust(100_000)
PAST_THE_LIMIT = AT_THE_LIMIT + b" "


@pytest.fixture
def http(tight_server):
    return tight_server.http


def announce_upload(server, path, length):
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    connection.sendall(
        f"POST {path}/updates HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
        f"Content-Length: {length}\r\n\r\n".encode()
    )
    return connection


def await_status(http, path, status):
    deadline = time.monotonic() + 30
    while (reply := http.post(f"{path}/updates", content=AT_THE_LIMIT)).status_code != status:
        assert time.monotonic() < deadline, reply.text
    return reply


def test_bodies_at_the_limit_are_taken_again_and_again(http, path):
    for version in range(1, 5):
        assert ok(http.post(f"{path}/updates", content=AT_THE_LIMIT))["version"] == version


@pytest.mark.parametrize("way", ["plain", "chunked", "gzip"])
def test_a_larger_body_is_refused_however_it_comes(http, path, way):
    arguments = {
        "plain": {"content": PAST_THE_LIMIT},
        "chunked": {"content": iter([AT_THE_LIMIT, b" "])},
        "gzip": {"content": gzip.compress(PAST_THE_LIMIT), "headers": {"Content-Encoding": "gzip"}},
    }[way]
    assert "MAX_BODY_BYTES" in refused(http.post(f"{path}/updates", **arguments), 413, "too_large")
    refused(http.get(path), 404, "graph_not_found")


def test_a_gzip_file_is_limited_after_decompression(http, path):
    refused(
        http.post(f"{path}/import", content=gzip.compress(b"a b\n" * 1_000_000)), 413, "too_large"
    )


def test_a_declared_size_is_refused_before_the_body_is_sent(tight_server, path):
    with announce_upload(tight_server, path, 10**12) as connection:
        assert connection.recv(4096).startswith(b"HTTP/1.1 413")


def test_unfinished_uploads_hold_bounded_memory_and_give_it_back(tight_server, http, path):
    with contextlib.ExitStack() as uploads:
        for _ in range(2):
            connection = uploads.enter_context(announce_upload(tight_server, path, 100_000))
            assert connection.recv(4096).startswith(b"HTTP/1.1 100")
            connection.sendall(b" " * 50_001)
        ok(http.get("/healthz"))  # By its reply, the server has read what was sent before it.
        reply = await_status(http, path, 429)
        assert reply.headers["retry-after"] == "1"
        ok(http.post(f"{path}/updates", json={"add_nodes": ["small"]}))
    await_status(http, path, 200)


@pytest.mark.parametrize("asked", ["format=csv", "limit=100000"])
def test_unread_replies_hold_bounded_memory_and_give_it_back(tight_server, http, path, asked):
    for first in range(0, 12_000, 1500):
        edges = [[node, node // 7] for node in range(first, first + 1500)]
        ok(http.post(f"{path}/updates", json={"add_edges": edges}))
    with http.stream("GET", f"{path}/embedding?{asked}") as unread:
        assert unread.status_code == 200
        assert "downloads" in refused(http.get(f"{path}/snapshot"), 429, "busy")
        ok(http.get(f"{path}/embedding?limit=1"))
        ok(http.get(f"{path}/central-nodes?measure=pagerank"))
    deadline = time.monotonic() + 30
    while http.get(f"{path}/snapshot").status_code != 200:
        assert time.monotonic() < deadline


def test_a_page_that_is_encoded_in_pieces_has_the_rows_of_small_pages(http, path):
    ok(http.post(f"{path}/updates", json={"add_edges": [[n, n // 7] for n in range(1500)]}))
    whole = ok(reply := http.get(f"{path}/embedding?limit=1500"))
    first = ok(http.get(f"{path}/embedding?limit=800"))
    second = ok(http.get(f"{path}/embedding", params={"cursor": first["next_cursor"]}))
    assert whole == second | {key: first[key] + second[key] for key in ("nodes", "vectors")}
    assert (reply.headers["etag"], reply.headers["content-type"]) == ('"1"', "application/json")


def test_too_many_json_values_are_refused(http, path):
    reply = http.post(f"{path}/updates", json={"add_nodes": list(range(6000))})
    assert "MAX_JSON_VALUES" in refused(reply, 413, "too_large")


def test_id_length_is_limited_in_batches_and_files(http, path):
    ok(http.post(f"{path}/updates", json={"add_nodes": ["x" * 12]}))
    reply = http.post(f"{path}/updates", json={"add_nodes": ["a", "x" * 13]})
    assert "add_nodes[1]" in refused(reply, 422, "invalid_node")
    refused(http.post(f"{path}/import", content="a,b\nb," + "x" * 13), 422, "invalid_file")


def test_k_is_limited(http, path):
    assert "100" in refused(http.put(path, json={"k": 101}), 422, "invalid_settings")
    ok(http.put(path, json={"k": 100}), 201)
    refused(http.patch(path, json={"k": 101}), 422, "invalid_settings")


def test_a_posted_read_has_the_limit_on_json_values(http, path):
    ok(http.post(f"{path}/updates", json={"add_nodes": [1]}))
    ok(http.post(f"{path}/nodes", json={"node": [1] * 4000}))
    reply = http.post(f"{path}/nodes", json={"node": [1] * 5000})
    assert "MAX_JSON_VALUES" in refused(reply, 413, "too_large")
