"""Work in the background, which no request waits for: one runner, and what it asks of a chore.

Nothing is polled. Whoever changes a graph tells the runner, which asks each chore when it is next
due there. So a graph that is left alone costs nothing.
"""

import asyncio
import logging
import math
from typing import Protocol

from eigenstream.errors import EigenstreamError
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph

logger = logging.getLogger(__name__)

# Before a failed chore's next try: long enough not to add to the trouble.
RETRY_SECONDS = 2.0


class Chore(Protocol):
    """One kind of work on graphs in memory. It never runs twice at once on one graph."""

    def delay(self, live: LiveGraph) -> float | None:
        """Seconds until it is due, or None if it is not. Asked after each write, so be quick."""

    async def run(self, live: LiveGraph) -> float | None:
        """Do it, if it is still needed. Gives the seconds to rest before the next time, if any."""


class Housekeeper:
    """Runs each of its `chores` at the earliest time that the chore has named."""

    def __init__(self, cache: GraphCache) -> None:
        self.chores: list[Chore] = []
        self._cache = cache
        self._loop = asyncio.get_running_loop()
        # By chore and graph id. While a chore runs or rests, its time is -∞: nothing comes sooner.
        self._plans: dict[tuple[Chore, str], tuple[float, asyncio.Handle]] = {}
        self._running: set[asyncio.Task[None]] = set()

    def notice(self, live: LiveGraph) -> None:
        """Call after a graph has changed, or what is held for it."""
        for chore in self.chores if live.loaded else ():
            if (delay := chore.delay(live)) is None:
                continue
            due, plan = self._loop.time() + delay, self._plans.get((chore, live.id))
            if plan is None or due < plan[0]:
                if plan is not None:
                    plan[1].cancel()
                timer = self._loop.call_later(max(delay, 0), self._start, chore, live.id)
                self._plans[chore, live.id] = due, timer

    async def stop(self) -> None:
        """Start no more, and wait for what runs. Cancelling this cancels that."""
        self.chores.clear()
        for _, timer in self._plans.values():
            timer.cancel()
        await asyncio.gather(*self._running)

    def _start(self, chore: Chore, graph_id: str) -> None:
        self._plans[chore, graph_id] = -math.inf, self._plans[chore, graph_id][1]
        task = asyncio.create_task(self._run(chore, graph_id))
        self._running.add(task)
        task.add_done_callback(self._running.discard)

    async def _run(self, chore: Chore, graph_id: str) -> None:
        try:
            live = self._cache.get(graph_id)
            rest = await chore.run(live) if live and live.loaded else None
        except Exception as error:
            rest = RETRY_SECONDS
            if not isinstance(error, EigenstreamError):  # A request that meets those reports them.
                logger.exception("%s failed.", type(chore).__name__, extra={"graph": graph_id})
        timer = self._loop.call_later(rest or 0, self._plan_again, chore, graph_id)
        self._plans[chore, graph_id] = -math.inf, timer

    def _plan_again(self, chore: Chore, graph_id: str) -> None:
        del self._plans[chore, graph_id]
        if live := self._cache.get(graph_id):
            self.notice(live)
