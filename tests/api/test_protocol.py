import asyncio
import http.client
import json
import socket

import pytest
import uvicorn
from starlette.responses import Response
from uvicorn.server import ServerState

from eigenstream.api.http.protocol import HttpProtocol
from tests.support.replies import ok

HTTP2_OFFER = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}


def exchange(server, request):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(request)
        with http.client.HTTPResponse(connection) as reply:
            reply.begin()
            return reply.status, json.loads(reply.read())


@pytest.mark.parametrize("send", [bytes, lambda body: iter([body[:3], body[3:]])])
def test_an_offer_of_http2_does_not_lose_the_body(http, path, send):
    created = ok(http.put(path, content=send(b'{"k": 3}'), headers=HTTP2_OFFER), 201)
    assert created["settings"]["k"] == 3
    batch = json.dumps({"add_nodes": list(range(100_000))}).encode()
    reply = ok(http.post(f"{path}/updates", content=send(batch), headers=HTTP2_OFFER))
    assert (reply["version"], reply["node_count"]) == (1, 100_000)


def test_a_body_in_the_same_packet_as_the_offer_is_kept(server, path):
    head = "Host: localhost\r\nConnection: Upgrade, close\r\nUpgrade: h2c\r\nContent-Length: 8"
    status, reply = exchange(server, f'PUT {path} HTTP/1.1\r\n{head}\r\n\r\n{{"k": 3}}'.encode())
    assert (status, reply["settings"]["k"]) == (201, 3)


@pytest.mark.parametrize(
    "target",
    [
        "GET /graphs/g/embedding?node=Zoë",
        "GET /graphs/g/embedding?node=a b",
        pytest.param("GET /graphs/g/embedding?node=" + "a" * 66_000, id="long"),
        "CONNECT localhost:0",
    ],
)
def test_an_unreadable_request_gets_a_problem(server, target):
    status, problem = exchange(server, f"{target} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert (status, problem["code"]) == (400, "invalid_http")


def test_a_request_in_progress_outlasts_the_limit_on_idle_connections():
    idle_limit = 0.05

    async def slow_app(scope, receive, send):
        await asyncio.sleep(3 * idle_limit)
        await Response()(scope, receive, send)

    async def ask_twice():
        config = uvicorn.Config(slow_app, timeout_keep_alive=idle_limit, ws="none", log_config=None)
        ours, theirs = socket.socketpair()
        await asyncio.get_running_loop().connect_accepted_socket(
            lambda: HttpProtocol(config, ServerState(), {}), theirs
        )
        reader, writer = await asyncio.open_connection(sock=ours)
        for _ in range(2):
            writer.write(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert (await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 200")
        assert await reader.read() == b""
        writer.close()

    asyncio.run(ask_twice())
