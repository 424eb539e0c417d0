import json
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import httpx
import pytest

from tests.support.groups import SETTINGS, background, ring
from tests.support.redis_server import RedisServer, free_port, wait_until
from tests.support.server import Server

SITE = Path(__file__).resolve().parents[2] / "docker" / "nginx.conf"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
GRAPHS = [f"graph-{number}" for number in range(24)]

pytestmark = pytest.mark.skipif(NGINX is None, reason="nginx is not installed")


@contextmanager
def proxy(folder, servers):
    """The shipped configuration, with loopback addresses. Replicas past `servers` are down."""
    port, ports = (
        free_port(),
        iter([*(server.port for server in servers), free_port(), free_port()]),
    )
    site = re.sub(r"replica-\d:8000", lambda _: f"127.0.0.1:{next(ports)}", SITE.read_text())
    site = site.replace("listen 8080", f"listen 127.0.0.1:{port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {paths}\n{site} }}"
    )
    process = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "error.log"])
    try:
        wait_until((folder / "nginx.pid").exists, timeout=20)
        with httpx.Client(base_url=f"http://localhost:{port}", timeout=60, trust_env=False) as http:
            yield http
    finally:
        process.kill()
        process.wait()


def held(server):
    """The graphs that a replica has in memory."""
    return re.findall(r'graph_version\{graph="(.+)"', server.http.get("/metrics").text)


def test_nginx_keeps_each_graph_on_one_replica_and_survives_its_loss(tmp_path):
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(tmp_path / "redis"))
        servers = [Server(tmp_path / name, redis_url=redis.url) for name in ("one", "other")]
        for server in servers:
            stack.callback(server.close)
        with ThreadPoolExecutor() as pool:
            list(pool.map(Server.start, servers))
        http = stack.enter_context(proxy(tmp_path, servers))

        def write(graph, **options):
            body = {"increment_edges": [["a", "b", 1]]}
            reply = http.post(f"/graphs/{graph}/updates", json=body, **options)
            return reply.raise_for_status().json()["version"]

        for graph in GRAPHS:
            assert [write(graph) for _ in range(3)] == [1, 2, 3]
            http.get(f"/graphs/{graph}/embedding").raise_for_status()
        one, other = map(held, servers)
        assert min(len(one), len(other)) > 0
        assert sorted(one + other) == sorted(GRAPHS)

        assert write("graph-0", headers={"Origin": str(http.base_url).rstrip("/")}) == 4
        large = b"a,b\n" * 500_000
        assert http.post("/graphs/file/import", content=large).json()["edge_count"] == 1
        servers[0].kill()
        assert [write(graph) for graph in GRAPHS[1:]] == [4] * (len(GRAPHS) - 1)


@pytest.mark.parametrize(("length", "status"), [(9000, 200), (65_535, 200), (65_536, 400)])
def test_a_url_may_be_as_long_through_nginx_as_without(server, graph_id, tmp_path, length, status):
    url = f"/graphs/{graph_id}/embedding?dims=1"
    count, rest = divmod(length - len(url), len("&node=00000"))
    nodes = [f"{number:05}" for number in range(count)]
    nodes[0] += "x" * rest
    url += "".join(f"&node={node}" for node in nodes)
    assert len(url) == length
    server.http.put(f"/graphs/{graph_id}", json={"k": 1})
    server.http.post(f"/graphs/{graph_id}/updates", json={"add_nodes": nodes}).raise_for_status()
    # httpx has a lower limit of its own.
    with (
        proxy(tmp_path, [server]) as http,
        closing(HTTPConnection("127.0.0.1", http.base_url.port, timeout=60)) as connection,
    ):
        connection.request("GET", url)
        reply = connection.getresponse()
        assert reply.status == status
        body = json.loads(reply.read())
    if status == 200:
        assert body["nodes"] == nodes[: len(body["nodes"])] != []
    else:
        assert body["code"] == "invalid_http"


def test_nginx_passes_an_event_on_while_its_stream_is_open(server, graph_id, tmp_path):
    path, accept = f"/graphs/{graph_id}", {"Accept": "text/event-stream"}
    with proxy(tmp_path, [server]) as http:
        http.put(path, json=SETTINGS).raise_for_status()
        with http.stream("GET", f"{path}/events", headers=accept) as reply:
            http.post(f"{path}/updates", json={"add_edges": background() + ring(range(30))})
            assert "id: 1" in reply.iter_lines()
