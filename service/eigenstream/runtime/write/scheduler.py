"""One task for each graph that has writes waiting. It takes them in order.

The usual write costs one round trip: it is solved on the state in memory and committed if that
is still the head. Anything else first waits for this replica's turn and catches up.
"""

import asyncio
from typing import Any

from eigenstream.errors import UnavailableError
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.upkeep import Upkeep
from eigenstream.runtime.write.attempts import Attempts
from eigenstream.runtime.write.queue import WriteQueue
from eigenstream.runtime.write.requests import AddBatch, Configure, Replace, Write
from eigenstream.runtime.write.turns import turn
from eigenstream.storage.faults import UnreachableError

# Past this many changes, solving in vain costs far more than asking Redis first.
MAX_OPTIMISTIC_CHANGES = 20_000
# Fewer are risked on a graph that another replica has been seen to write to.
MAX_OPTIMISTIC_CHANGES_IF_SHARED = 1000
# A write that fails this often, each time in its own turn, will not succeed by persisting.
MAX_SETBACKS = 12


class WriteScheduler:
    """Queues each graph's writes, and decides when they are tried and tried again."""

    def __init__(
        self,
        cache: GraphCache,
        catch_up: CatchUp,
        attempts: Attempts,
        upkeep: Upkeep,
        *,
        replica: str,
        max_queued: int,
        max_queued_bytes: int,
    ) -> None:
        self._cache = cache
        self._catch_up = catch_up
        self._attempts = attempts
        self._upkeep = upkeep
        self._replica = replica
        self._queue_limits = {"max_writes": max_queued, "max_bytes": max_queued_bytes}
        self._queues: dict[str, WriteQueue] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._open = True

    def submit(self, graph_id: str, write: Write) -> asyncio.Future[Any]:
        """The write may go ahead even if its caller stops waiting."""
        if not self._open:
            raise UnavailableError("The server is shutting down, and nothing was changed.")
        queue = self._queues.get(graph_id)
        if queue is None:
            queue = self._queues[graph_id] = WriteQueue(**self._queue_limits)
            task = asyncio.create_task(self._drain(self._cache.acquire(graph_id), queue))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        queue.add(write)
        return write.outcome

    def queued(self, graph_id: str) -> int:
        return len(self._queues.get(graph_id, ()))

    def is_writing(self, graph_id: str) -> bool:
        """Whether a write to the graph waits here, or is under way."""
        return graph_id in self._queues

    async def close(self) -> None:
        """Finish the writes that were taken."""
        self._open = False
        await asyncio.gather(*self._tasks)

    async def _drain(self, live: LiveGraph, queue: WriteQueue) -> None:
        setbacks = 0
        try:
            while queue:
                try:
                    if setbacks > MAX_SETBACKS:
                        raise UnavailableError("Other writers kept coming first. Try again.")
                    setbacks = 0 if await self._serve(live, queue, setbacks) else setbacks + 1
                except Exception as error:
                    # The graph could not be reached. All would fail alike, each after its own
                    # time-out; but a snapshot may be waiting to mend that very fault.
                    while queue:
                        queue.take().settle(error)
                        if queue and isinstance(queue.first, Replace):
                            break
                    setbacks = 0
                self._upkeep.notice(live)
                await queue.wait_for_more_batches()
        finally:
            del self._queues[live.id]
            self._cache.release(live)

    async def _serve(self, live: LiveGraph, queue: WriteQueue, setbacks: int) -> bool:
        """Try the next write or group of batches. False if it is back in the queue."""
        first = queue.first
        if not setbacks and _is_worth_risking(first, live):
            async with live.lock:
                if live.loaded is not None and live.loaded.reproducible:
                    return await self._attempt(live, queue, at_head=False)
        replaces = isinstance(first, Replace)
        if live.loaded is None and not replaces:
            # Not in our turn: a load is slow, and other replicas can write meanwhile.
            async with live.lock:
                await self._catch_up(live)
        our_turn = turn(live.store, self._replica, setbacks=max(0, setbacks - 1))
        async with our_turn, live.lock:
            if not replaces and not await self._attempts.reach_head(live):
                return False
            return await self._attempt(live, queue, at_head=True)

    async def _attempt(self, live: LiveGraph, queue: WriteQueue, *, at_head: bool) -> bool:
        first = queue.take()
        batches = queue.take_group(first) if isinstance(first, AddBatch) else []
        writes: list[Write] = [*batches] or [first]
        try:
            if isinstance(first, Replace):
                done = await self._attempts.replace(live, first)
            elif isinstance(first, Configure):
                done = await self._attempts.configure(live, first)
            else:
                done = await self._attempts.add_batches(live, batches, at_head=at_head)
        except Exception as error:
            for write in writes:
                write.settle(error)
            if isinstance(error, UnreachableError):
                raise UnreachableError(
                    "Redis does not answer, and nothing was changed. Try again shortly."
                ) from error
            return True
        if not done:
            queue.put_back([write for write in writes if not write.outcome.done()])
        return done


def _is_worth_risking(write: Write, live: LiveGraph) -> bool:
    most = MAX_OPTIMISTIC_CHANGES_IF_SHARED if live.shared else MAX_OPTIMISTIC_CHANGES
    return isinstance(write, AddBatch) and write.batch.size <= most and not live.contended
