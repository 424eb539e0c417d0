"""A request that earns each error code of the HTTP API."""

import json
import socket
from contextlib import ExitStack, contextmanager

from tests.support.redis_server import RedisServer, wait_until
from tests.support.server import Server

# One needs a body that stalls for a minute, and the other a machine with no memory left.
NOT_PROVOKED = ("incomplete_body", "out_of_memory")
BODY_LIMIT = 100_000
HEADERS = ("retry-after", "www-authenticate", "allow")


def in_requests(http, graph):
    path = f"/graphs/{graph}"

    def update(body, **headers):
        content = body if isinstance(body, str) else json.dumps(body)
        return http.post(f"{path}/updates", content=content, headers=headers)

    keyed = {"Idempotency-Key": "k"}
    http.put(path, json={"operators": ["laplacian"], "method": "grest-3", "tolerance": None})
    update({"add_edges": [[node, node + 1] for node in range(200)]})
    cursor = http.get(f"{path}/embedding?limit=1&operator=laplacian").json()["next_cursor"]
    update({"add_edges": [[0, 2]]}, **keyed)
    replies = {
        "a foreign host": http.get(path, headers={"Host": "other.example"}),
        "a foreign page": http.get(path, headers={"Origin": "http://other.example"}),
        "no such graph": http.get(f"{path}-absent"),
        "no such node": http.get(f"{path}/embedding?node=absent&operator=laplacian"),
        "no such route": http.get("/absent"),
        "no such method": http.delete(f"{path}/history"),
        "other settings": http.put(path, json={"k": 3}),
        "an old cursor": http.get(f"{path}/embedding?limit=1&operator=laplacian&cursor={cursor}"),
        "an old version": update({}, **{"If-Match": '"1"'}),
        "a bad id": http.get("/graphs/-"),
        "an unknown parameter": http.get(f"{path}/embedding?absent=1"),
        "a bad cursor": http.get(f"{path}/embedding?cursor=x&operator=laplacian"),
        "a bad header": update({}, **{"If-Match": "x"}),
        "bad gzip": update({}, **{"Content-Encoding": "gzip"}),
        "bad JSON": update("{"),
        "a bad setting": http.patch(path, json={"k": 0}),
        "an unknown key": update({"absent": []}),
        "a bad edge": update({"add_edges": [["a"]]}),
        "a bad node": update({"add_nodes": [""]}),
        "a bad weight": update({"add_edges": [["a", "b", "c"]]}),
        "a negative weight": update({"add_edges": [["a", "b", -1]]}),
        "many new nodes": update({"add_edges": [[0, node] for node in range(1000, 6000)]}),
        "a key used again": update({}, **keyed),
        "a bad file": http.post(f"{path}/import", content="a b 1\nb c 2\nc d 3\nd\0"),
        "two readings": http.post(f"{path}/import", content="a\tb\t1,500\nb\tc\t2,250\n"),
        "a bad option": http.post(f"{path}/import?encoding=absent", content="a b\n"),
        "a bad snapshot": http.put(f"{path}/snapshot", content="x"),
        "more dims than k": http.get(f"{path}/embedding?dims=65&operator=laplacian"),
    }
    yield from ((cause, problem(reply)) for cause, reply in replies.items())
    with _connection(http, b"GET /a b HTTP/1.1\r\n\r\n") as raw, raw.makefile("rb") as reply:
        head, _, body = reply.read().partition(b"\r\n\r\n")
        yield "bad HTTP", {"status": int(head.split()[1]), "code": json.loads(body)["code"]}


def at_limits_and_in_storage(folder):
    settings = {"api_key": "full", "read_only_api_key": "reader", "max_body_bytes": BODY_LIMIT}
    with (
        RedisServer(folder / "redis") as redis,
        Server(folder, redis_url=redis.url, memory_budget="64MiB", **settings) as server,
    ):
        for cause, reply in _on_a_small_server(server.http, redis):
            yield cause, problem(reply)


def _on_a_small_server(http, redis):
    def update(graph, nodes=1, **request):
        body = {"add_edges": [[node, node + 1] for node in range(nodes)]}
        return http.post(f"/graphs/{graph}/updates", json=body, **request)

    yield "a wrong key", update("g", headers={"Authorization": "Bearer wrong"})
    yield "the read-only key", update("g", headers={"Authorization": "Bearer reader"})
    yield "a large body", update("g", 20_000)
    http.put("/graphs/wide", json={"k": 1024})
    yield "a large graph", update("wide", 6000)

    upload = b"POST /graphs/g/updates HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer full\r\n"
    upload += b"Content-Length: %d\r\n\r\n" % BODY_LIMIT + b" " * (BODY_LIMIT - 1)
    with ExitStack() as uploads:
        for _ in range(2):
            uploads.enter_context(_connection(http, upload))
            # Each answer shows that the server has had a turn to read what was sent before.
            for _ in range(20):
                http.get("/healthz")
        padded = "{}".ljust(BODY_LIMIT)
        yield "uploads under way", http.post("/graphs/g/updates", content=padded)

    for graph in ("headless", "newer"):
        wait_until(lambda graph=graph: update(graph).is_success)
    redis.client.delete("eigenstream:{headless}:head")
    yield "a lost key", http.get("/graphs/headless/embedding")
    redis.client.hset("eigenstream:{newer}:head", mapping={"format": 999, "token": "other"})
    yield "a later format", http.get("/graphs/newer/embedding")
    redis.client.config_set("maxmemory", 1)
    yield "a full Redis", update("g")
    redis.kill()
    yield "no Redis", update("g")


@contextmanager
def _connection(http, data):
    with socket.create_connection((http.base_url.host, http.base_url.port), timeout=60) as raw:
        raw.sendall(data)
        yield raw


def problem(reply):
    headers = {name: "given" for name in HEADERS if name in reply.headers}
    return {"status": reply.status_code, "code": reply.json().get("code"), **headers}
