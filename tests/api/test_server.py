import json
import socket
import subprocess

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forked import Forked
from tests.support.redis_server import RedisServer
from tests.support.replies import ok, refused
from tests.support.server import Server, server_environment

ONE_EDGE = {"add_edges": [["a", "b"]]}


def failed_start(tmp_path, *flags):
    run = Forked(["serve", *flags], server_environment(data_dir=tmp_path), tmp_path / "log")
    assert run.wait(120) != 0
    output = (tmp_path / "log").read_text()
    assert "Traceback" not in output
    return " ".join(output.split())


def test_a_busy_port_is_explained(tmp_path, server):
    assert f"Port {server.port} is in use" in failed_start(tmp_path, "--port", str(server.port))


def test_listening_beyond_loopback_needs_a_key_or_a_flag(tmp_path):
    assert "--allow-unauthenticated" in failed_start(tmp_path, "--host", "0.0.0.0", "--port", "0")


def open_update(server, body):
    """A connection on which the server is waiting for `body`."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    connection.sendall(
        b"POST /graphs/g/updates HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
        b"Content-Length: %d\r\n\r\n" % len(body)
    )
    assert connection.recv(4096).startswith(b"HTTP/1.1 100")
    return connection


def test_sigterm_gives_open_requests_time_and_stops_redis(tmp_path):
    body = json.dumps(ONE_EDGE).encode()
    with Server(tmp_path, ("-m", "eigenstream"), shutdown_timeout=3) as server:
        children = psutil.Process(server.process.pid).children(recursive=True)
        with open_update(server, body) as slow, open_update(server, body) as stuck:
            server.process.terminate()
            with pytest.raises(subprocess.TimeoutExpired):
                server.process.wait(0.3)
            slow.sendall(body)
            assert slow.recv(4096).startswith(b"HTTP/1.1 200")
            assert stuck.recv(4096).startswith(b"HTTP/1.1 503")
        assert server.process.wait(60) == 0
        assert children
        assert not any(child.is_running() for child in children)
        assert json.loads(server.log.splitlines()[-1])["message"] == "Stopped"
        server.program = None
        assert ok(server.start().http.get("/graphs/g"))["edge_count"] == 1


def test_without_redis_the_server_is_alive_but_not_ready(tmp_path):
    with RedisServer(tmp_path) as redis, Server(tmp_path, redis_url=redis.url) as server:
        assert ok(server.http.get("/readyz")) == {"status": "ready"}
        redis.kill()
        assert ok(server.http.get("/healthz")) == {"status": "ok"}
        refused(server.http.get("/readyz"), 503, "unavailable")
        reply = server.http.post("/graphs/g/updates", json=ONE_EDGE)
        refused(reply, 503, "unavailable")
        assert int(reply.headers["retry-after"]) >= 1


def test_failures_and_creations_are_logged_as_json_and_updates_are_not(server, path):
    server.http.get(path)
    for _ in range(2):
        ok(server.http.post(f"{path}/updates", json=ONE_EDGE))
    server.http.get("/healthz")
    entries = [json.loads(line) for line in server.log.splitlines()]
    entry, creation = [entry for entry in entries if entry.get("path", "").startswith(path)]
    assert (entry["method"], entry["status"], entry["code"]) == ("GET", 404, "graph_not_found")
    assert (creation["action"], creation["key"]) == ("create_graph", "(none)")


def test_metrics_count_requests_and_describe_graphs(http, path, graph_id):
    def measure(name, **labels):
        families = text_string_to_metric_families(http.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(
            sample.value
            for sample in samples
            if sample.name == f"eigenstream_{name}" and labels.items() <= sample.labels.items()
        )

    def totals():
        route = "/graphs/{graph}/updates"
        return measure("request_seconds_count", route=route, status="200"), measure("batches_total")

    requests, batches = totals()
    for _ in range(3):
        reply = ok(http.post(f"{path}/updates", json=ONE_EDGE))
    assert totals() == (requests + 3, batches + 3)
    assert measure("graph_version", graph=graph_id) == 3
    assert measure("graph_residual", graph=graph_id) == reply["residual"]
    assert 0 < measure("graph_memory_bytes", graph=graph_id) < measure("memory_budget_bytes")
