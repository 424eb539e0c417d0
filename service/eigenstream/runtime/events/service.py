"""A graph's events, as a list and as they come."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import suppress

from eigenstream.errors import NotFoundError, UnavailableError
from eigenstream.runtime.events.watcher import Watcher
from eigenstream.runtime.read.reader import Reader
from eigenstream.runtime.write.ticks import Ticker
from eigenstream.storage.connection import Connection
from eigenstream.storage.events import EventStore, Record, Standing
from eigenstream.storage.store import GraphStore, no_such_graph

# Seconds between a listener's looks at Redis, where the events of all replicas arrive.
POLL_SECONDS = 0.25
# Seconds between its signs of life, which keep proxies waiting and show a vanished peer.
HEARTBEAT_SECONDS = 15.0


class Events:
    """Listeners have no queue: each holds an id, and reads on from there."""

    def __init__(
        self, connection: Connection, reader: Reader, ticker: Ticker, watcher: Watcher
    ) -> None:
        self._connection, self._reader = connection, reader
        self._ticker, self._watcher = ticker, watcher
        self._is_ending = False

    async def listed(self, graph_id: str, after: int) -> list[Record]:
        """All that are due for the batches so far."""
        await self.catch_up(graph_id)
        return (await EventStore(GraphStore(self._connection, graph_id)).after(after))[0]

    async def standing(self, graph_id: str) -> Standing:
        """It has the known groups, as they are stored now."""
        return await EventStore(GraphStore(self._connection, graph_id)).standing()

    async def catch_up(self, graph_id: str) -> None:
        """Also covers a replica that stored a batch and stopped before it had looked."""
        if (head := await GraphStore(self._connection, graph_id).head()) is None:
            raise no_such_graph(graph_id)
        if head.summary["settings"].get("alerts"):
            await self._reader.holding(graph_id, None, self._watcher.run)

    async def follow(self, graph_id: str, after: int) -> AsyncGenerator[Record | None, None]:
        """Each event, and None for a sign of life. It ends with the graph, Redis or the server.

        The id 0 says that the graph has been replaced, and that its events follow from the first.
        """
        graph = GraphStore(self._connection, graph_id)
        beat_at = time.monotonic()
        with suppress(NotFoundError, UnavailableError):
            while not self._is_ending and (stored := await graph.summary()):
                await self._ticker.catch_up(graph_id, stored[1].get("next_tick"), patience=0)
                events, last = await EventStore(graph).after(after)
                if last < after:
                    events, last = [{"id": 0}], 0
                after = last
                for event in events:
                    yield event
                await asyncio.sleep(POLL_SECONDS)
                if time.monotonic() - beat_at > HEARTBEAT_SECONDS:
                    yield None
                    await self.catch_up(graph_id)
                    beat_at = time.monotonic()

    def end_streams(self) -> None:
        """The server is stopping, and waits for every open reply."""
        self._is_ending = True
