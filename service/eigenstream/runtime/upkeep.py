"""Work in the background: checkpoints that are due, and keeping within the memory budget."""

import asyncio
import logging
import time
from contextlib import suppress

from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.durability.checkpointer import Checkpointer
from eigenstream.runtime.events.watcher import Watcher

logger = logging.getLogger(__name__)

# Seconds between rounds when nothing calls for one, and before a failed checkpoint's next try.
INTERVAL = 5.0
# Each holds a copy of its graph's edges. With two, one that is large does not stop all.
MAX_CHECKPOINTS_AT_ONCE = 2
# Seconds that a shutdown spends on checkpoints. They only shorten the next start.
SHUTDOWN_SECONDS = 8.0


class Upkeep:
    """A task that runs from now until `stop`: every few seconds, or sooner on `notice`."""

    def __init__(self, cache: GraphCache, checkpointer: Checkpointer, watcher: Watcher) -> None:
        self._watcher = watcher
        self._cache = cache
        self._checkpointer = checkpointer
        self._called = asyncio.Event()
        self._checkpointing: dict[str, asyncio.Task[None]] = {}
        self._not_before: dict[str, float] = {}
        self._task = asyncio.create_task(self._run())

    def notice(self, live: LiveGraph) -> None:
        """Call after a graph has changed."""
        self._watcher.notice(live)
        if self._cache.over_budget or self._wants_checkpoint(live):
            self._called.set()

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        with suppress(TimeoutError):
            async with asyncio.timeout(SHUTDOWN_SECONDS):
                await asyncio.gather(*self._checkpointing.values())
                for live in self._cache:
                    await self._checkpointer.write_if_it_pays(live)

    async def _run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(INTERVAL):
                    await self._called.wait()
            self._called.clear()
            now = time.monotonic()
            self._not_before = {name: at for name, at in self._not_before.items() if at > now}
            for live in self._cache:
                if self._wants_checkpoint(live):
                    live.users += 1
                    self._checkpointing[live.id] = asyncio.create_task(self._checkpoint(live))
            try:
                await self._cache.make_room()
            except Exception:
                logger.exception("Idle graphs could not be unloaded.")

    def _wants_checkpoint(self, live: LiveGraph) -> bool:
        return (
            self._checkpointer.is_due(live)
            and live.loaded is not None
            and live.id not in self._checkpointing
            and len(self._checkpointing) < MAX_CHECKPOINTS_AT_ONCE
            and self._not_before.get(live.id, 0.0) < time.monotonic()
        )

    async def _checkpoint(self, live: LiveGraph) -> None:
        written = False
        try:
            written = await self._checkpointer.write(live)
        except Exception:
            logger.exception("A checkpoint failed.", extra={"graph": live.id})
        finally:
            if not written:
                self._not_before[live.id] = time.monotonic() + INTERVAL
            del self._checkpointing[live.id]
            self._cache.release(live)
            self._called.set()
