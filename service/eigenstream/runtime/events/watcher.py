"""Looks for new dense groups beside the writes, and stores an event for each."""

import asyncio
import logging
import time
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from eigenstream.analysis.groups.news import news_of
from eigenstream.analysis.groups.watch import Watch
from eigenstream.errors import EigenstreamError
from eigenstream.reads.events import MAX_EVENTS
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers
from eigenstream.storage.events import EventStore

logger = logging.getLogger(__name__)

# Seconds that a look waits for more batches, and before a failed one's next try.
PATIENCE = 0.1
RETRY_SECONDS = 2.0
# Another replica that stores first has usually found the same, which leaves nothing to store.
STORE_TRIES = 3


@dataclass(slots=True)
class _Watched:
    watch: Watch = field(default_factory=Watch)
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    timer: asyncio.TimerHandle | None = None
    is_timed_for_changes: bool = False  # and not for a sweep, which may be far off
    task: asyncio.Task[None] | None = None


class Watcher:
    """Any replica that holds a graph may watch it. Redis decides whose events stand."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._watched: WeakKeyDictionary[LiveGraph, _Watched] = WeakKeyDictionary()
        self._is_stopped = False

    def notice(self, live: LiveGraph) -> None:
        """Call after a graph has changed."""
        if (state := live.committed) is None or not state.view.settings.alerts:
            return
        watched = self._of(live)
        if watched.task is not None:
            return
        if watched.watch.is_due(state.view):
            self._start(live)
        elif not watched.is_timed_for_changes:
            self._start_in(live, PATIENCE)
            watched.is_timed_for_changes = True

    async def catch_up(self, live: LiveGraph, state: Committed) -> None:
        """Returns once the events of this state, or of a later one, are stored."""
        if state.view.settings.alerts:
            await self._look(live, state)
            self.notice(live)

    async def stop(self) -> None:
        self._is_stopped = True
        tasks = [watched.task for watched in self._watched.values() if watched.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _of(self, live: LiveGraph) -> _Watched:
        return self._watched.get(live) or self._watched.setdefault(live, _Watched())

    def _start_in(self, live: LiveGraph, seconds: float) -> None:
        if (watched := self._of(live)).timer is not None:
            watched.timer.cancel()
        watched.timer = asyncio.get_running_loop().call_later(seconds, self._start, live)

    def _start(self, live: LiveGraph) -> None:
        if (watched := self._of(live)).timer is not None:
            watched.timer.cancel()
        watched.timer, watched.is_timed_for_changes = None, False
        if not self._is_stopped and watched.task is None:
            watched.task = asyncio.create_task(self._run(live, watched))

    async def _run(self, live: LiveGraph, watched: _Watched) -> None:
        try:
            await self._look(live, live.committed)
        except Exception as error:
            if not isinstance(error, EigenstreamError):
                logger.exception("A look for dense groups failed.", extra={"graph": live.id})
            await asyncio.sleep(RETRY_SECONDS)
        finally:
            watched.task = None
        if (state := live.committed) is None or not state.view.settings.alerts:
            return
        if watched.watch.is_behind(state.view):
            self.notice(live)
        elif watched.watch.sweep_at is not None:
            self._start_in(live, max(PATIENCE, watched.watch.sweep_at - time.monotonic()))

    async def _look(self, live: LiveGraph, state: Committed | None) -> None:
        watched = self._of(live)
        async with watched.lock:
            state = live.committed or state
            if not (state and state.view.settings.alerts and watched.watch.is_behind(state.view)):
                return
            try:
                await self._report(live, state, watched.watch)
            except BaseException:
                watched.watch = Watch()  # Its first look finds again what was not stored.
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
