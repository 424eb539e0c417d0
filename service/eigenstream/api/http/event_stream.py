"""Replies that stay open, as server-sent events, and the limit on how many do."""

import asyncio
import json
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from typing import Any

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from eigenstream.errors import BusyError, UnavailableError

EVENT_STREAM = "text/event-stream"
# A listener that takes nothing for so long is dropped. It can come back with Last-Event-ID.
SEND_SECONDS = 10.0
# Seconds between looks at a quiet listener's key.
KEY_SECONDS = 0.25
_SIGN_OF_LIFE = b":\n\n"


class Listeners:
    """Counts the open streams of one server."""

    def __init__(self, most: int) -> None:
        self.most, self.count = most, 0


class EventStream(Response):
    """It holds one of the listeners' places until it has been sent."""

    def __init__(
        self,
        events: AsyncGenerator[dict[str, Any] | None, None],
        listeners: Listeners,
        is_allowed: Callable[[], bool],
    ) -> None:
        if listeners.count >= listeners.most:
            raise BusyError(
                f"This server has its limit of {listeners.most} listeners. Try again, ask for the "
                "list of events, or raise EIGENSTREAM_MAX_LISTENERS.",
                code="too_many_listeners",
            )
        listeners.count += 1
        self._events, self._listeners, self.status_code = events, listeners, 200
        self._is_allowed = is_allowed
        self.raw_headers = [
            (b"content-type", EVENT_STREAM.encode()),
            (b"cache-control", b"no-store"),
            (b"x-accel-buffering", b"no"),  # for an nginx that buffers by default
            (b"connection", b"close"),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        tasks = [asyncio.create_task(self._write(send)), asyncio.create_task(gone(receive))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                with suppress(TimeoutError):
                    task.result()
                    continue
                scope["abort_connection"]()
                await tasks[1]
        finally:
            self._listeners.count -= 1
            for task in tasks:
                task.cancel()

    async def _write(self, send: Send) -> None:
        async def write(body: bytes) -> None:
            async with asyncio.timeout(SEND_SECONDS):
                await send({"type": "http.response.body", "body": body, "more_body": bool(body)})

        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        await write(_SIGN_OF_LIFE)
        async with aclosing(self._events) as events:
            while message := await self._next_message(events):
                await write(message)
        await write(b"")

    async def _next_message(self, events: AsyncGenerator[dict[str, Any] | None, None]) -> bytes:
        """Empty once the events have ended, or the key has."""
        coming = asyncio.ensure_future(anext(events))
        try:
            while not coming.done() and self._is_allowed():
                await asyncio.wait([coming], timeout=KEY_SECONDS)
            with suppress(StopAsyncIteration):
                if coming.done() and self._is_allowed():
                    return _message(coming.result())
            return b""
        finally:
            coming.cancel()
            await asyncio.gather(coming, return_exceptions=True)


def try_again(error: UnavailableError) -> Response:
    """A browser's EventSource gives up for good at any status but 200, unlike at an end."""
    body = b": %s\nretry: 1000\n\n" % error.code.encode()
    return Response(body, media_type=EVENT_STREAM, headers={"cache-control": "no-store"})


def _message(event: dict[str, Any] | None) -> bytes:
    """An event has no name, so that a browser's `onmessage` gets it. Its JSON is plain ASCII."""
    if event is None:
        return _SIGN_OF_LIFE
    if not event["id"]:
        # With a colon after `data`, released clients would take this for an event.
        return b"event: reset\nid: 0\ndata\n\n"
    return b"id: %d\ndata: %s\n\n" % (
        event["id"],
        json.dumps(event, separators=(",", ":")).encode(),
    )


async def gone(receive: Receive) -> None:
    """Returns when the client has left."""
    while (await receive())["type"] != "http.disconnect":
        pass
