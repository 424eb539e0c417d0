"""Keeps the pins in memory ready to be read, so that a reader rarely pays for a pass."""

import asyncio
import logging
import time
from contextlib import suppress

from eigenstream.errors import EigenstreamError
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers

logger = logging.getLogger(__name__)

# Seconds between rounds. A large graph's bookmarks outlast many times this at any rate of writes.
INTERVAL = 0.25
# After work that took t, rest for this many t: pins then take at most a twentieth of the time.
REST_FACTOR = 19
# Seconds between looks for pins that another replica has deleted, whose memory is then freed.
RECHECK_INTERVAL = 30.0


class PinKeeper:
    """A task that runs from now until `stop`."""

    def __init__(self, cache: GraphCache, workers: Workers) -> None:
        self._cache = cache
        self._workers = workers
        self._task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _run(self) -> None:
        rechecked_at = time.monotonic()
        rests: dict[str, float] = {}
        while True:
            await asyncio.sleep(INTERVAL)
            now = time.monotonic()
            if recheck := now - rechecked_at > RECHECK_INTERVAL:
                rechecked_at = now
            rests = {graph_id: until for graph_id, until in rests.items() if until > now}
            for live in [live for live in self._cache if live.pins]:
                try:
                    if recheck:
                        await self._drop_deleted(live)
                    if live.id not in rests:
                        rest = REST_FACTOR * await self._catch_up(live)
                        rests[live.id] = time.monotonic() + rest
                except Exception:
                    logger.exception("A pin could not be kept current.", extra={"graph": live.id})
                    rests[live.id] = time.monotonic() + RECHECK_INTERVAL

    async def _catch_up(self, live: LiveGraph) -> float:
        """Gives the seconds that it took."""
        started = time.monotonic()
        for held in list(live.pins.values()):
            if (state := live.committed) and not held.aligner.has_seen(state.view):
                await self._workers.run(held.aligner.catch_up, state.view)
        return time.monotonic() - started

    async def _drop_deleted(self, live: LiveGraph) -> None:
        known = dict(live.pins)
        with suppress(EigenstreamError):  # The next request that meets the cause reports it.
            ids = {record.id for record in (await live.pin_store.records()).values()}
            for name, held in known.items():
                if held.id not in ids and live.pins.get(name) is held:
                    self._cache.drop_pin(live, name)
