"""Moving the clocks of graphs that follow the server's, when no write does.

A tick is an empty batch in the log. Whether it is still due is decided on the state that it is
committed to, so of several replicas that try, one logs it. Graphs in memory are watched. Any other
is brought up to date when it is next asked for, so an idle graph costs nothing.
"""

import asyncio
import logging
import time

from eigenstream.errors import ConflictError, EigenstreamError
from eigenstream.graph.batch import Batch
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.write.requests import AddBatch
from eigenstream.runtime.write.scheduler import WriteScheduler

logger = logging.getLogger(__name__)

# Seconds between looks at the graphs in memory, and before a failed tick's next try.
INTERVAL = 0.1
RETRY_SECONDS = 2.0
# A read waits for a tick that is later than this. One that is on time is left to the watch.
OVERDUE_SECONDS = 0.5


class Ticker:
    """A task that runs from now until `stop`."""

    def __init__(self, cache: GraphCache, scheduler: WriteScheduler) -> None:
        self._cache, self._scheduler = cache, scheduler
        self._ticking: dict[str, asyncio.Task[None]] = {}
        self._task = asyncio.create_task(self._watch())

    async def stop(self) -> None:
        tasks = [self._task, *self._ticking.values()]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    async def wait_if_overdue(
        self, graph_id: str, due: float | None, patience: float | None = None
    ) -> bool:
        """Whether it waited, for at most `patience` seconds. A write under way moves the clock."""
        if due is None or time.time() < due + OVERDUE_SECONDS:
            return False
        if graph_id not in self._ticking and self._scheduler.is_writing(graph_id):
            return False
        await asyncio.wait([self._start(graph_id)], timeout=patience)
        return True

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(INTERVAL)
            now = time.time()
            for live in self._cache:
                due = (
                    live.loaded is not None and live.next_tick is not None and live.next_tick <= now
                )
                if due and not self._scheduler.is_writing(live.id):
                    self._start(live.id)

    def _start(self, graph_id: str) -> asyncio.Task[None]:
        if graph_id not in self._ticking:
            self._ticking[graph_id] = task = asyncio.create_task(self._tick(graph_id))
            task.add_done_callback(lambda _: self._ticking.pop(graph_id))
        return self._ticking[graph_id]

    async def _tick(self, graph_id: str) -> None:
        with self._cache.use(graph_id) as live:
            try:
                # The copy in memory may be behind, and the head tells that at less cost.
                stored = await live.store.summary()
                live.next_tick = due = stored[1].get("next_tick") if stored else None
                if due is not None and due <= time.time():
                    await self._scheduler.submit(graph_id, AddBatch(batch=Batch(), is_tick=True))
            except ConflictError:  # Another write came first. The head says what is due now.
                live.next_tick = time.time()
            except Exception as error:
                live.next_tick = time.time() + RETRY_SECONDS
                if not isinstance(error, EigenstreamError):
                    logger.exception("The clock could not be moved.", extra={"graph": graph_id})
