"""Which graphs there are.

The heads are the truth, and a scan finds them. In a database that other programs have filled a scan
is slow, so the ids are also kept in an index. That may lie on another cluster node than a graph,
and cannot change atomically with it: it errs by holding too many ids, and callers check each head.
"""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from eigenstream.errors import UnavailableError
from eigenstream.storage.connection import Connection
from eigenstream.storage.scripts import PREFIX, Keys
from eigenstream.storage.tasks import stop

T = TypeVar("T")

INDEX = f"{PREFIX}:{{index:0}}:graphs"
# A field of the index that is no graph's id. It says that a scan has added all older graphs.
COMPLETE = b":complete"
# A database that takes more pages than this is not scanned again.
MAX_QUICK_PAGES = 20
# Seconds that a listing waits for a scan, if an earlier one has found the older graphs already.
RESCAN_PATIENCE = 0.5
# Seconds between tries at an index whose node is down.
RETRY_INTERVAL = 1.0


class Catalog:
    """Call `add` before and `confirm` after a graph is created, and `remove` after its deletion."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._tasks: set[asyncio.Task[Any]] = set()
        self._scanning: asyncio.Task[None] | None = None
        self._scanned: set[bytes] | None = None

    def start(self) -> None:
        """Begin any scan that is needed now, so that the first listing need not wait for it."""
        self._in_background(self.ids())

    async def close(self) -> None:
        await stop(self._tasks)

    async def ids(self) -> list[str]:
        """Sorted. Some may belong to graphs that are gone."""
        ids = set(await self._connection.call("HKEYS", INDEX))
        if COMPLETE not in ids:
            if self._scanning is None or self._scanning.done():
                self._scanning = self._in_background(self._scan())
            scan = self._scanning
            await asyncio.wait([scan], timeout=None if self._scanned is None else RESCAN_PATIENCE)
            if scan.done():
                scan.result()
            ids |= self._scanned or set()
        return sorted(graph_id.decode() for graph_id in ids - {COMPLETE})

    async def add(self, graph_id: str) -> bool:
        """False if the index is out of reach, which must not stop graphs on other nodes."""
        with suppress(UnavailableError):
            await self._connection.call("HSET", INDEX, graph_id, "")
            return True
        return False

    async def confirm(self, graph_id: str) -> None:
        """Add it again, since the removal of its predecessor may have come in between."""

        async def persist() -> None:
            while not await self.add(graph_id):
                await asyncio.sleep(RETRY_INTERVAL)

        if not await self.add(graph_id):
            self._in_background(persist())

    async def remove(self, graph_id: str) -> None:
        with suppress(UnavailableError):
            await self._connection.call("HDEL", INDEX, graph_id)
            if not await self._connection.call("EXISTS", Keys.of(graph_id).head):
                return
        await self.confirm(graph_id)  # It has been made anew, or may have been.

    async def _scan(self) -> None:
        ids, pages = set(), 0
        async for keys in self._connection.scan(Keys.of("*").head):
            ids |= {key[key.index(b"{") + 1 : key.rindex(b"}")] for key in keys}
            pages += 1
        self._scanned = ids
        if pages > MAX_QUICK_PAGES:
            fields = [part for field in (*ids, COMPLETE) for part in (field, "")]
            with suppress(UnavailableError):  # A full Redis can still be listed.
                await self._connection.call("HSET", INDEX, *fields)

    def _in_background(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """A failure is reported by the next request that meets its cause."""

        def forget(task: asyncio.Task[T]) -> None:
            self._tasks.discard(task)
            if not task.cancelled():
                task.exception()

        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(forget)
        return task
