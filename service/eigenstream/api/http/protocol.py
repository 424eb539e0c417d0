"""uvicorn's HTTP/1.1, with two repairs for requests, and one system call less for a reply."""

import asyncio
from typing import Any, cast

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from eigenstream.api.contract.problems import PROBLEM_TYPE, problem

_UNREADABLE = problem(
    400,
    "invalid_http",
    "The request is not valid HTTP. In the URL, percent-encode spaces and characters beyond ASCII "
    "(curl -G --data-urlencode does), and stay under 65,535 bytes.",
).body


class _HeadWithBody:
    """One reply's transport. It keeps the head until the body follows, and sends them together."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head: bytes | None = None
        self._has_begun = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if self._head is not None:
            head, self._head = self._head, None
            self._transport.writelines([head, data])
        elif self._has_begun or data.startswith(b"HTTP/1.1 100 "):
            self._transport.write(data)
        else:
            self._head, self._has_begun = data, True


class HttpProtocol(HttpToolsProtocol):
    """Declines offers to change protocol, and answers unreadable requests with a problem.

    Java's client and `curl --http2` offer HTTP/2 in an Upgrade header. The parser then takes the
    body for the new protocol's, and uvicorn would run the request as if it had none.
    """

    def data_received(self, data: bytes) -> None:
        # Given no bytes, uvicorn only stops the timer that closes an idle connection.
        super().data_received(b"")
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserError:
                self._refuse()
                return
            except httptools.HttpParserUpgrade as offer:
                if not self._is_offer():
                    self._refuse()
                    return
                data = self._head_without_offer() + data[offer.args[0] :]
                self.parser = httptools.HttpRequestParser(self)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            # ASGI has no way to drop a peer that takes no more bytes.
            cast(dict[str, Any], self.scope)["abort_connection"] = self.transport.abort
            super().on_headers_complete()
            if self.scope["method"] != "HEAD":
                self.cycle.transport = cast(asyncio.Transport, _HeadWithBody(self.transport))

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _is_offer(self) -> bool:
        """The parser treats CONNECT alike, but that cannot be declined."""
        return any(name == b"upgrade" for name, _ in self.headers)

    def _head_without_offer(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join(lines) + b"\r\n\r\n"

    def _refuse(self) -> None:
        self.transport.write(
            b"HTTP/1.1 400 Bad Request\r\ncontent-type: %s\r\ncontent-length: %d\r\n"
            b"connection: close\r\n\r\n%s" % (PROBLEM_TYPE.encode(), len(_UNREADABLE), _UNREADABLE)
        )
        self.transport.close()
