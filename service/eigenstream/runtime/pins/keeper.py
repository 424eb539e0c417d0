"""Chores for the pins in memory."""

import time

from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers

# Seconds after a change. A large graph's bookmarks outlast many times this at any rate of writes.
INTERVAL = 0.25
# After work that took t, rest for this many t: pins then take at most a twentieth of the time.
REST_FACTOR = 19
# Seconds between looks for pins that another replica has deleted.
RECHECK_INTERVAL = 30.0


class PinKeeper:
    """Keeps pins ready to be read, so that a reader rarely pays for a pass."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers

    def delay(self, live: LiveGraph) -> float | None:
        if not live.pins or (state := live.committed) is None:
            return None
        is_ready = all(held.aligner.has_seen(state.view) for held in live.pins.values())
        return None if is_ready else INTERVAL

    async def run(self, live: LiveGraph) -> float:
        started = time.monotonic()
        for held in list(live.pins.values()):
            if (state := live.committed) and not held.aligner.has_seen(state.view):
                await self._workers.run(held.aligner.catch_up, state.view)
        return REST_FACTOR * (time.monotonic() - started)


class PinSweeper:
    """Frees the memory of pins that another replica has deleted."""

    def __init__(self, cache: GraphCache) -> None:
        self._cache = cache

    def delay(self, live: LiveGraph) -> float | None:
        return RECHECK_INTERVAL if live.pins else None

    async def run(self, live: LiveGraph) -> None:
        known = dict(live.pins)
        ids = {record.id for record in (await live.pin_store.records()).values()}
        for name, held in known.items():
            if held.id not in ids and live.pins.get(name) is held:
                self._cache.drop_pin(live, name)
