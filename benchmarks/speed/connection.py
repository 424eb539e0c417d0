"""A keep-alive HTTP client that takes next to no processor time from the server.

httpx spends longer on a call than the server spends on `/healthz`.
"""

import socket
import time
from dataclasses import dataclass
from typing import Any, Self

import httptools
import orjson

HOST = "127.0.0.1"
TIMEOUT_SECONDS = 1800
# uvicorn closes a connection that has been idle for five seconds.
MAX_IDLE_SECONDS = 2


class RequestError(Exception):
    """The server did not answer with success, so there is nothing to time."""


@dataclass(frozen=True, slots=True)
class Reply:
    """`seconds` run from the first byte sent to the last received."""

    body: bytes
    seconds: float

    def json(self) -> Any:
        return orjson.loads(self.body)


class Connection:
    """One client of the server on a loopback port."""

    _socket: socket.socket
    _last_used: float

    def __init__(self, port: int, key: str | None = None) -> None:
        self._port = port
        self._authorization = f"Authorization: Bearer {key}\r\n" if key else ""
        self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def request(
        self, method: str, path: str, body: bytes = b"", content_type: str = "application/json"
    ) -> Reply:
        if time.perf_counter() - self._last_used > MAX_IDLE_SECONDS:
            self._socket.close()
            self._connect()
        message = (
            f"{method} {path} HTTP/1.1\r\nHost: {HOST}:{self._port}\r\n{self._authorization}"
            f"Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n"
        ).encode() + body
        incoming = _Incoming()
        parser = httptools.HttpResponseParser(incoming)

        started = time.perf_counter()
        self._socket.sendall(message)
        while not incoming.complete:
            if not (data := self._socket.recv(1 << 16)):
                raise RequestError(f"{method} {path}: the server closed the connection")
            parser.feed_data(data)
        self._last_used = time.perf_counter()

        reply = Reply(b"".join(incoming.chunks), self._last_used - started)
        if (status := parser.get_status_code()) >= 300:
            raise RequestError(f"{method} {path}: {status} {reply.body.decode()}")
        return reply

    def _connect(self) -> None:
        self._socket = socket.create_connection((HOST, self._port), TIMEOUT_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._last_used = time.perf_counter()


class _Incoming:
    """Receives the parser's calls for one reply."""

    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.complete = False

    def on_body(self, chunk: bytes) -> None:
        self.chunks.append(chunk)

    def on_message_complete(self) -> None:
        self.complete = True
