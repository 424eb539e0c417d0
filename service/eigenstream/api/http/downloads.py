"""Files that are sent while their read still runs."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Iterator

from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from eigenstream.runtime.read.admission import CallerLeftError, Demand
from eigenstream.spectral.linalg.parallel import stop_if_cancelled


class Download(StreamingResponse):
    """The read never waits for the client, so a slow one holds no place and no old version.

    What is not yet sent waits here, in the memory that the read's cost has claimed.
    """

    def __init__(self, demand: Demand) -> None:
        self._demand, self._loop = demand, asyncio.get_running_loop()
        self._pieces: asyncio.Queue[bytes | None] = asyncio.Queue()

    def fill(self, pieces: Iterator[bytes], headers: dict[str, str]) -> Response:
        """Call within the read, on its thread."""
        super().__init__(self._taken(), headers=headers)
        for piece in pieces:
            stop_if_cancelled()
            self._loop.call_soon_threadsafe(self._pieces.put_nowait, piece)
        return self

    async def begun(self, read: Awaitable[Response]) -> Response:
        """Start the read that calls `fill`. An error before its first piece is raised here."""
        self._read = asyncio.ensure_future(read)
        self._read.add_done_callback(lambda _: self._pieces.put_nowait(None))
        try:
            self._first = await self._pieces.get()
        except asyncio.CancelledError:
            await self._stop()
            raise
        return self._read.result() if self._first is None else self

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        except CallerLeftError:
            pass
        finally:
            await self._stop()

    async def _taken(self) -> AsyncIterator[bytes]:
        piece = self._first
        while piece is not None:
            yield piece
            piece = await self._pieces.get()
        self._read.result()  # A failure breaks the connection: no part may pass for the whole.

    async def _stop(self) -> None:
        self._demand.pace.cancelled = True
        await asyncio.gather(self._read, return_exceptions=True)
