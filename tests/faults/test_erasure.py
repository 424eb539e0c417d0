"""Erasure on a real server with its embedded Redis, which are killed during it.

ERASURE_KILLS=100 tries that many moments.
"""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest

from eigenstream import Client
from tests.faults.launcher import Launcher
from tests.support.erasure import CLOCK, FORMER, MARK, MEMBER, SETTINGS, files_with, founding
from tests.support.redis_server import free_port, wait_until
from tests.support.replies import ok, refused
from tests.support.server import START_SECONDS

KILLS = int(os.environ.get("ERASURE_KILLS", "3"))
# For the reads that need parameters, or show more with them. The others are asked with none.
QUERIES = {
    "embedding": ["", "at=old", "align=old", "at=old&format=csv"],
    "central-nodes": ["top=999", "top=999&measure=pagerank"],
    "similar-nodes": ["node=ring-0&top=999"],
    "recommendations": ["node=ring-0&top=999&explain=true"],
    "scores": ["source=ring-0&target=2"],
    "predictions": ["attribute=boss"],
    "movers": ["since=old&top=999"],
}


@pytest.fixture
def killable(tmp_path):
    with Launcher() as launcher:
        port = free_port()
        settings = {"port": port, "data_dir": tmp_path / "data", "access_log": True}
        server = launcher.command(tmp_path / "server.log", ["serve"], **settings)
        server.start()
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http:
            try:
                await_ready(http)
                yield server, http
            finally:
                server.process.terminate()  # It ends its Redis.
                server.process.wait()


def await_ready(http):
    def is_ready():
        with suppress(httpx.TransportError):
            return http.get("/readyz").is_success

    wait_until(is_ready, START_SECONDS)


def routes_that_tell(http, paths):
    """Of all that read the graph."""
    telling = set()
    for path in paths:
        route = path.rpartition("/")[2]
        for query in QUERIES.get(route, [""]):
            reply = http.get(f"{path.format(graph='g')}?{query}")
            assert reply.status_code == 200, (path, reply.text)
            telling |= {route} if MARK in reply.content else set()
    return telling


def others_edges(http):
    edges = ok(http.get("/graphs/g/edges?limit=100000"))["edges"]
    return sorted(tuple(edge.values()) for edge in edges if MEMBER not in edge.values())


def test_no_reply_snapshot_or_file_has_an_id_after_kills_during_its_erasure(killable, tmp_path):
    server, http = killable
    routes = ok(http.get("/openapi.json"))["paths"]
    paths = [path for path, methods in routes.items() if "get" in methods] + ["/graphs/{graph}/map"]
    with Client(str(http.base_url)) as client, ThreadPoolExecutor(1) as pool:
        client.create("g", **SETTINGS)
        client.update("g", **founding())
        client.pin("g", "old")
        client.update("g", remove_nodes=[FORMER])
        assert len(list(client.events("g", follow=False))) == 1
        assert routes_that_tell(http, paths) >= {
            *("nodes", "edges", "events", "snapshot", "map", "dense-groups", "clusters"),
            *(QUERIES.keys() - {"scores", "recommendations"}),
        }
        edges, snapshot = others_edges(http), http.get("/graphs/g/snapshot").content
        started = time.monotonic()
        assert client.erase("g", [FORMER]).found == [["pins/old"]]
        seconds, chance = time.monotonic() - started, random.Random(0)

        for number in range(KILLS):
            client.restore("g", snapshot)
            assert files_with(MARK, tmp_path / "data")
            (redis,) = psutil.Process(server.process.pid).children()
            victims = [[server.process], [redis], [server.process, redis]][number % 3]
            erasing = pool.submit(http.post, "/graphs/g/erase", json={"nodes": [MEMBER, FORMER]})
            time.sleep(seconds * chance.random() ** 2)  # Most of it is the wait for the file.
            for victim in victims:
                victim.kill()
            if server.process in victims:
                server.process.wait()
                server.start()
            if erasing.exception() or erasing.result().status_code != 200:
                await_ready(http)
                assert client.erase("g", [MEMBER, FORMER]).file_rewritten
            await_ready(http)
            assert files_with(MARK, tmp_path) == []
            assert (others_edges(http), client.info("g").time) == (edges, CLOCK)
            assert routes_that_tell(http, paths) == set()
    assert "Traceback" not in server.log


def test_bad_requests_to_erase_change_nothing(server, graph_id):
    http, path = server.http, f"/graphs/{graph_id}"
    refused(http.post(f"{path}/erase", json={"nodes": ["a"]}), 404, "graph_not_found")
    ok(http.post(f"{path}/updates", json={"add_edges": [["a", 7], [7, "b"]]}))
    for body in [], {}, {"nodes": []}, {"nodes": "a"}, {"nodes": ["a"], "node": ["b"]}:
        assert "100,000" in refused(http.post(f"{path}/erase", json=body), 422, "invalid_input")
    refused(http.post(f"{path}/erase", json={"nodes": ["a"] * 100_001}), 422, "invalid_input")
    detail = refused(http.post(f"{path}/erase", json={"nodes": ["a", 1.5]}), 422, "invalid_node")
    assert detail.startswith("nodes[1]: ")
    guarded = http.post(f"{path}/erase", json={"nodes": ["a"]}, headers={"If-Match": '"1"'})
    refused(guarded, 422, "invalid_header")

    erased = ok(http.post(f"{path}/erase", json={"nodes": [7, *range(7, 100_006)]}))
    assert (erased["version"], erased["found"]) == (2, [["graph"]] * 2 + [[]] * 99_998)
    assert ok(http.get(path))["node_count"] == 2
