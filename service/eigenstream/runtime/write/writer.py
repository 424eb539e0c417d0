"""The way of a write, from top to bottom: queue, take a turn, solve, commit, answer.

Each graph that has writes waiting has one task, which takes them in order. The usual write costs
one round trip: it is solved on the state in memory and committed if that is still the head.
Anything else first waits for this replica's turn and catches up.
"""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from eigenstream.errors import UnavailableError
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.housekeeping import Housekeeper
from eigenstream.runtime.limits import Limits, counts_of
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.summaries import describe
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.committer import Committer
from eigenstream.runtime.write.queue import WriteQueue
from eigenstream.runtime.write.requests import AddBatch, Configure, Replace, Write, repeated_answer
from eigenstream.runtime.write.step import Step, may_be_quick
from eigenstream.runtime.write.turns import turn
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import NotQuickError, TrackedGraph
from eigenstream.storage.faults import DamagedError, UnreachableError
from eigenstream.storage.records import ORIGIN
from eigenstream.storage.store import no_such_graph

# Of the memory budget, what the batches that wait for one graph may take.
QUEUE_SHARE = 0.25
# Past this many changes, solving in vain costs far more than asking Redis first.
MAX_OPTIMISTIC_CHANGES = 20_000
# Fewer are risked on a graph that another replica has been seen to write to.
MAX_OPTIMISTIC_CHANGES_IF_SHARED = 1000
# A write that fails this often, each time in its own turn, will not succeed by persisting.
MAX_SETBACKS = 12


@dataclass(slots=True, eq=False)
class Writer:
    """Makes every change to this process's graphs."""

    cache: GraphCache
    catch_up: CatchUp
    committer: Committer
    housekeeper: Housekeeper
    workers: Workers
    limits: Limits
    observer: Observer
    max_queued: int
    # Of the graphs for which a write waits here, or is under way.
    queues: dict[str, WriteQueue] = field(default_factory=dict)
    _tasks: set[asyncio.Task[None]] = field(default_factory=set)
    _is_open: bool = True

    def submit(self, graph_id: str, write: Write) -> asyncio.Future[Any]:
        """The write may go ahead even if its caller stops waiting."""
        if not self._is_open:
            raise UnavailableError("The server is shutting down, and nothing was changed.")
        queue = self.queues.get(graph_id)
        if queue is None:
            most = int(QUEUE_SHARE * self.limits.memory)
            queue = self.queues[graph_id] = WriteQueue(max_writes=self.max_queued, max_bytes=most)
            task = asyncio.create_task(self._drain(self.cache.acquire(graph_id), queue))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        queue.add(write)
        return write.outcome

    async def flush(self) -> None:
        """Finish the writes that were taken."""
        await asyncio.gather(*self._tasks)

    async def close(self) -> None:
        self._is_open = False
        await self.flush()

    async def _drain(self, live: LiveGraph, queue: WriteQueue) -> None:
        setbacks = 0
        try:
            while queue:
                try:
                    if setbacks > MAX_SETBACKS:
                        raise UnavailableError("Other writers kept coming first. Try again.")
                    setbacks = 0 if await self._take_turn(live, queue, setbacks) else setbacks + 1
                except Exception as error:
                    queue.fail(error)
                    setbacks = 0
                self.housekeeper.notice(live)
                await queue.wait_for_more_batches()
        finally:
            del self.queues[live.id]
            self.cache.release(live)

    async def _take_turn(self, live: LiveGraph, queue: WriteQueue, setbacks: int) -> bool:
        """Try the next write or group of batches. False if it is back in the queue."""
        first = queue.first
        if not setbacks and _is_worth_risking(first, live):
            async with live.lock:
                if live.loaded is not None and live.loaded.reproducible:
                    return await self._attempt(live, queue, at_head=False)
        builds_on_head = not isinstance(first, Replace)
        if builds_on_head and live.loaded is None:
            # Not in our turn: a load is slow, and other replicas can write meanwhile.
            async with live.lock:
                await self.catch_up(live)
        our_turn = turn(live.store, self.committer.replica, setbacks=max(0, setbacks - 1))
        async with our_turn, live.lock:
            if builds_on_head:
                await self.catch_up(live)
                own = live.loaded if live.loaded and not live.loaded.reproducible else None
                if own and not await self.committer.impose(live, own):
                    return False
            return await self._attempt(live, queue, at_head=True)

    async def _attempt(self, live: LiveGraph, queue: WriteQueue, *, at_head: bool) -> bool:
        """Needs the lock, as does all below. Each kind answers its writes, or gives False."""
        first = queue.take()
        batches = queue.take_group(first) if isinstance(first, AddBatch) else []
        writes: list[Write] = [*batches] or [first]
        try:
            if isinstance(first, Replace):
                done = await self._replace(live, first)
            elif isinstance(first, Configure):
                done = await self._configure(live, first)
            else:
                done = await self._add_batches(live, batches, at_head=at_head)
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

    async def _add_batches(self, live: LiveGraph, group: list[AddBatch], *, at_head: bool) -> bool:
        """Without `at_head` the state in memory is only presumed current: the commit will tell."""
        if at_head and not (group := await _unanswered(live, group)):
            return True
        loaded = live.loaded or Loaded(
            TrackedGraph(self.limits.default_settings(), live.site), ORIGIN
        )
        if at_head:
            await self._make_room(live, loaded.tracked, loaded.tracked.settings, group)
        started = time.perf_counter()
        try:
            step = await self._solve(loaded, group)
        except Exception:
            if at_head and len(group) == 1:
                raise
            for write in group:
                write.alone = True
            return False
        # A refusal may be due to a stale state, or to a repeat of a request that succeeded.
        if step.commit is None or (step.refused and not at_head):
            step.transaction.rollback()
            if not at_head:
                return False
        elif await self.committer.store_step(live, loaded, step, step.commit):
            seconds, refined = time.perf_counter() - started, step.accepted[-1][1].refined
            self.observer.stepped(batches=len(step.accepted), seconds=seconds, refined=refined)
        else:
            self.observer.happened("conflict")
            return False
        for write, outcome in *step.accepted, *step.refused:
            write.settle(outcome)
        return True

    async def _solve(self, loaded: Loaded, group: list[AddBatch]) -> Step:
        """A light step takes less time than handing it to a thread and back."""
        if may_be_quick(loaded.tracked, group):
            with suppress(NotQuickError):
                return Step(loaded, loaded.tracking, group, self.limits, quick=True)
        return await self.workers.run(Step, loaded, loaded.tracking, group, self.limits)

    async def _configure(self, live: LiveGraph, write: Configure) -> bool:
        current = live.loaded.tracking if live.loaded else None
        wanted = write.decide(current)
        write.check_version(live.loaded.tracked.version if live.loaded else 0)
        loaded = live.loaded or Loaded(TrackedGraph(wanted.tracked, live.site), ORIGIN)
        # One that still runs is not waited for here, where that would hold up every write.
        adopts_jobs = write.adopts_jobs and loaded.has_finished_job
        if wanted != current or adopts_jobs:
            before = current.tracked if current else None
            self.limits.check_change(loaded.tracked.graph, before, wanted.tracked)
            await self._make_room(live, loaded.tracked, wanted.tracked, [])
            solve = partial(Step, loaded, wanted, (), self.limits, adopts_jobs=adopts_jobs)
            step = await self.workers.run(solve)
            assert step.commit is not None
            if write.declares_operators:
                step.commit.declared = wanted.own.operators
            if not await self.committer.store_step(live, loaded, step, step.commit):
                return False
        write.settle((describe(live.id, loaded.tracked.version, loaded.summary()), current is None))
        return True

    async def _replace(self, live: LiveGraph, write: Replace) -> bool:
        """Needs nothing of the old graph, which may be damaged."""
        try:
            head = await live.store.head()
        except DamagedError:
            parent, existed = await live.store.raw_mark(), True
            write.check_version(0)
        else:
            parent, existed = head.mark if head else ORIGIN, head is not None
            write.check_version(head.version if head else 0)
        write.restored.tracked.site = live.site
        loaded = Loaded(write.restored.tracked, parent, offsets=write.restored.offsets)
        loaded.updated = round(time.time(), 3)
        if not await self.committer.replace(live, loaded, write.restored):
            return False
        write.settle((describe(live.id, loaded.tracked.version, loaded.summary()), not existed))
        return True

    async def _make_room(
        self, live: LiveGraph, tracked: TrackedGraph, settings: GraphSettings, group: list[AddBatch]
    ) -> None:
        """Unload idle graphs ahead of a step that may need much more memory."""
        nodes, edges, contributions, attribute_bytes = counts_of(tracked.graph)
        nodes = max([nodes, *(len(write.batch.names) for write in group)])
        more = sum(write.batch.size for write in group)
        peak = self.limits.peak_bytes(
            settings, nodes, edges + more, contributions + more, attribute_bytes
        )
        if peak <= self.limits.memory:
            await self.cache.make_room(max(0, peak - live.nbytes))


def _is_worth_risking(write: Write, live: LiveGraph) -> bool:
    most = MAX_OPTIMISTIC_CHANGES_IF_SHARED if live.shared else MAX_OPTIMISTIC_CHANGES
    is_small = isinstance(write, AddBatch) and not write.is_whole and write.batch.size <= most
    return is_small and not live.contended


async def _unanswered(live: LiveGraph, group: list[AddBatch]) -> list[AddBatch]:
    """Answer the batches whose keys are known or whose graph is missing, and return the others."""
    if live.loaded is None:
        for write in group:
            if not write.creates:
                write.settle(no_such_graph(live.id, "Check the id, create it with PUT"))
        return [write for write in group if write.creates]
    keyed = {write: write.idempotency for write in group if write.idempotency}
    if not keyed:
        return group
    replies = await live.store.replies([idempotency.key for idempotency in keyed.values()])
    repeats = set()
    for (write, idempotency), stored in zip(keyed.items(), replies, strict=True):
        if stored is not None:
            write.settle(repeated_answer(idempotency, stored))
            repeats.add(write)
    return [write for write in group if write not in repeats]
