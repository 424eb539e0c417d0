"""Looks for new dense groups beside the writes, and stores an event for each."""

import time

from eigenstream.analysis.groups.news import news_of
from eigenstream.analysis.groups.watch import Watch
from eigenstream.reads.events import MAX_EVENTS
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers
from eigenstream.storage.events import EventStore

# Seconds that a look waits for more batches.
PATIENCE = 0.1
# Another replica that stores first has usually found the same, which leaves nothing to store.
STORE_TRIES = 3


class Watcher:
    """A chore. Any replica that holds a graph may watch it. Redis decides whose events stand."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers

    def delay(self, live: LiveGraph) -> float | None:
        if (state := live.committed) is None or not state.view.settings.alerts:
            return None
        watch = Watch.of(state.view)
        if watch.is_behind(state.view):
            return 0 if watch.is_due(state.view) else PATIENCE
        return None if watch.sweep_at is None else max(PATIENCE, watch.sweep_at - time.monotonic())

    async def run(self, live: LiveGraph, state: Committed | None = None) -> None:
        """Returns once the events of this state, or of a later one, are stored."""
        async with live.watching_lock:
            if not (state := live.committed or state) or not state.view.settings.alerts:
                return
            if (watch := Watch.of(state.view)).is_behind(state.view):
                try:
                    await self._report(live, state, watch)
                except BaseException:
                    watch.start_over()
                    raise

    async def _report(self, live: LiveGraph, state: Committed, watch: Watch) -> None:
        sighting = await self._workers.run(watch.look, state.view)
        if not (sighting.groups or sighting.is_sweep):
            return
        store = EventStore(live.store)
        for _ in range(STORE_TRIES):
            before = await store.standing()
            events, known = await self._workers.run(
                news_of, sighting, state.version, before.known, before.last_id
            )
            if not events and known == before.known:
                return
            if await store.append(before, state.mark, events, known, most=MAX_EVENTS):
                return
        # The graph has left this state behind, here or on another replica that watches it now.
        watch.sweep_next()
