"""Commands to Redis, however it is laid out, with our own time-outs and errors."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import orjson
from redis import exceptions
from redis.asyncio import ConnectionPool

from eigenstream.storage.blobs import Blobs
from eigenstream.storage.deadline import Deadline
from eigenstream.storage.deployment.access import COMMANDS, PROBE, AccessError, forbidden
from eigenstream.storage.deployment.advice import warnings_about
from eigenstream.storage.deployment.causes import explain
from eigenstream.storage.deployment.cluster import Cluster, is_cluster
from eigenstream.storage.deployment.layout import (
    FAULTS,
    MAX_CONNECTIONS,
    Layout,
    Node,
    client_options,
)
from eigenstream.storage.deployment.sentinel import SentinelPrimary
from eigenstream.storage.deployment.single import Single
from eigenstream.storage.deployment.url import read_url
from eigenstream.storage.disk import Disk
from eigenstream.storage.faults import StorageFullError, UnreachableError
from eigenstream.storage.scripts import Keys, Script

T = TypeVar("T")

logger = logging.getLogger(__name__)

# A command that moves many bytes gets the time that a slow disk or network needs for them.
SLOW_BYTES_PER_SECOND = 10e6
# Keys that one SCAN looks at. Redis serves nobody else for those few milliseconds.
SCAN_PAGE = 5000
# A write of this size asks the disk for room first. Smaller ones fit in its reserve.
LARGE_WRITE_BYTES = 2**16


class Connection:
    """Connects on first use, and again after any failure. It never sends a command twice."""

    def __init__(
        self, url: str, *, timeout: float, disk: Disk | None = None, blobs: Blobs | None = None
    ) -> None:
        """`disk` is that of an embedded server. Large archives go to `blobs`."""
        self.timeout, self.blobs = timeout, blobs
        self._disk = disk
        self._url = read_url(url)
        self._layout: Layout | None = None
        self._connecting = asyncio.Lock()
        most = self._url.options.get("max_connections") or MAX_CONNECTIONS
        self._slots = asyncio.Semaphore(min(most, MAX_CONNECTIONS))
        self._reachable = True
        self._lacks_commands = False

    async def call(self, *command: Any, nbytes: int = 0) -> Any:
        """Send one command, and return its reply unparsed. `nbytes` is how much it may move."""
        return await self._guarded(
            lambda layout: layout.send(*command), self.timeout + nbytes / SLOW_BYTES_PER_SECOND
        )

    async def run(
        self,
        script: Script,
        keys: Sequence[str],
        *args: Any,
        nbytes: int = 0,
        patience: float = 1.0,
    ) -> Any:
        """Run a script. `patience` scales the time-out."""
        if nbytes > LARGE_WRITE_BYTES:
            self._require_room(nbytes)
        try:
            return await self._guarded(
                partial(_evaluate, script, keys, args),
                patience * self.timeout + nbytes / SLOW_BYTES_PER_SECOND,
            )
        except AccessError:
            await self.check_writable()  # Redis may not say which command it was.
            raise

    async def scan(self, pattern: str) -> AsyncIterator[list[bytes]]:
        """The keys that match, a page at a time. Each page has its own time-out."""

        async def primaries(layout: Layout) -> list[Node]:
            return layout.primaries()

        async def page(node: Node, cursor: bytes, _: Layout) -> Any:
            return await node.send("SCAN", cursor, "MATCH", pattern, "COUNT", SCAN_PAGE)

        for node in await self._guarded(primaries, self.timeout):
            cursor = None
            while cursor != b"0":
                cursor, keys = await self._guarded(
                    partial(page, node, cursor or b"0"), self.timeout
                )
                yield keys

    async def check_writable(self) -> None:
        """Every primary must allow every command, and accept a write. Nothing is written."""

        async def probe(layout: Layout) -> list[bytes]:
            for tag in layout.probe_tags():
                keys, args = [Keys.of(tag).log], [orjson.dumps(COMMANDS)]
                if commands := await _evaluate(PROBE, keys, args, layout):
                    return list(commands)
            return []

        self._require_room(0)
        commands = await self._guarded(probe, self.timeout)
        self._lacks_commands = bool(commands)
        if commands:
            raise forbidden(commands)

    async def require_commands(self) -> None:
        """Before a write: a script that meets a forbidden command stops with half its work done.

        This costs nothing unless the last probe found one.
        """
        if self._lacks_commands:
            await self.check_writable()

    async def close(self) -> None:
        if self._layout is not None:
            await self._layout.close()

    def _require_room(self, nbytes: int) -> None:
        if self._disk and (complaint := self._disk.complaint(nbytes)):
            raise StorageFullError(complaint)

    async def _guarded(self, send: Callable[[Layout], Awaitable[T]], timeout: float) -> T:
        try:
            async with Deadline(timeout), self._slots:
                reply = await send(self._layout or await self._connect())
        except FAULTS as fault:
            error = explain(fault, timeout)
            if self._disk and (complaint := self._disk.complaint()):
                is_lost = isinstance(error, UnreachableError)
                error = UnreachableError(complaint) if is_lost else StorageFullError(complaint)
            if isinstance(error, UnreachableError) and self._reachable:
                self._reachable = False
                logger.warning("%s (%s)", error.detail, str(fault) or type(fault).__name__)
            if self._layout is not None:
                await self._layout.recover(fault)
            raise error from fault
        if not self._reachable:
            self._reachable = True
            logger.info("Redis answers again.")
        return reply

    async def _connect(self) -> Layout:
        async with self._connecting:
            if self._layout is None:
                self._layout = await self._find_layout()
                for warning in await warnings_about(self._layout):
                    logger.warning(warning)
            return self._layout

    async def _find_layout(self) -> Layout:
        """Returns only once Redis has answered."""
        url = self._url
        seed = (
            SentinelPrimary(url, self.timeout)
            if url.sentinels
            else Single(ConnectionPool(**client_options(url, self.timeout)))
        )
        try:
            if not await is_cluster(seed):
                return seed
        except BaseException:
            await seed.close()
            raise
        await seed.close()
        return await Cluster.open(url, self.timeout)


async def _evaluate(script: Script, keys: Sequence[str], args: Sequence[Any], node: Node) -> Any:
    try:
        return await node.send("EVALSHA", script.sha, len(keys), *keys, *args)
    except exceptions.NoScriptError:
        return await node.send("EVAL", script.source, len(keys), *keys, *args)
