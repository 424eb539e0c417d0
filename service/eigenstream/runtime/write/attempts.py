"""One try at each kind of write."""

import time
from contextlib import suppress

from eigenstream.errors import UnavailableError
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.config import Observer
from eigenstream.runtime.durability.summaries import describe_loaded
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.committer import Committer
from eigenstream.runtime.write.requests import AddBatch, Configure, Replace, repeated_answer
from eigenstream.runtime.write.solving import SolvedStep, may_be_quick, solve_step
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import NotQuickError, TrackedGraph
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.labels import StoredLabels
from eigenstream.storage.records import ORIGIN


class Attempts:
    """Each method needs the lock. It answers its writes, or returns False to try again."""

    def __init__(
        self,
        cache: GraphCache,
        catch_up: CatchUp,
        committer: Committer,
        workers: Workers,
        limits: Limits,
        observer: Observer,
    ) -> None:
        self._cache = cache
        self._catch_up = catch_up
        self._committer = committer
        self._workers = workers
        self._limits = limits
        self._observer = observer

    async def reach_head(self, live: LiveGraph) -> bool:
        """Catch up, and store the numbers if they came out differently here."""
        await self._catch_up(live)
        loaded = live.loaded
        return loaded is None or loaded.reproducible or await self._committer.impose(live, loaded)

    async def add_batches(self, live: LiveGraph, group: list[AddBatch], *, at_head: bool) -> bool:
        """Without `at_head` the state in memory is only presumed current: the commit will tell."""
        if at_head:
            group = await self._without_repeats(live, group)
            if not group:
                return True
        loaded = live.loaded or Loaded(TrackedGraph(GraphSettings(k=self._default_k())), ORIGIN)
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
        elif not await self._committer.store_step(live, loaded, step, step.commit):
            self._observer.happened("conflict")
            return False
        for write, result in step.accepted:
            write.settle(result)
        for write, refusal in step.refused:
            write.settle(refusal)
        if step.commit is not None:
            _, last = step.accepted[-1]
            self._observer.stepped(
                batches=len(step.accepted),
                seconds=time.perf_counter() - started,
                refined=last.refined,
            )
        return True

    async def configure(self, live: LiveGraph, write: Configure) -> bool:
        current = live.loaded.tracking if live.loaded else None
        wanted = write.decide(current)
        write.check_version(live.loaded.tracked.version if live.loaded else 0)
        loaded = live.loaded or Loaded(TrackedGraph(wanted.tracked), ORIGIN)
        if wanted != current:
            self._check_change(loaded.tracked, current.tracked if current else None, wanted.tracked)
            await self._make_room(live, loaded.tracked, wanted.tracked, [])
            step = await self._workers.run(solve_step, loaded, wanted, (), self._limits)
            assert step.commit is not None
            if write.declares_operators:
                step.commit.declared = wanted.own.operators
            if not await self._committer.store_step(live, loaded, step, step.commit):
                return False
        write.settle((describe_loaded(live.id, loaded), current is None))
        return True

    async def replace(self, live: LiveGraph, write: Replace) -> bool:
        """Needs nothing of the old graph, which may be damaged."""
        try:
            head = await live.store.head()
        except DamagedError:
            parent, existed = await live.store.raw_mark(), True
            write.check_version(0)
        else:
            parent, existed = head.mark if head else ORIGIN, head is not None
            write.check_version(head.version if head else 0)
        state = parent.following()
        loaded = Loaded(write.tracked, parent, offsets=write.offsets)
        if not await self._committer.replace(live, loaded, write.pins, write.events, state):
            return False
        for name in list(live.pins):
            self._cache.drop_pin(live, name)
        with suppress(UnavailableError):  # The graph is stored, and labels can be found again.
            for name, current, n_clusters, labels in write.clusterings:
                stored = StoredLabels(state if current else ORIGIN, n_clusters, labels)
                await live.labels.offer(name, stored, state=state)
        write.settle((describe_loaded(live.id, loaded), not existed))
        return True

    async def _solve(self, loaded: Loaded, group: list[AddBatch]) -> SolvedStep:
        """A light step takes less time than handing it to a thread and back."""
        if may_be_quick(loaded.tracked, group):
            with suppress(NotQuickError):
                return solve_step(loaded, loaded.tracking, group, self._limits, quick=True)
        return await self._workers.run(solve_step, loaded, loaded.tracking, group, self._limits)

    async def _without_repeats(self, live: LiveGraph, group: list[AddBatch]) -> list[AddBatch]:
        """Answer the batches whose keys are known, and return the others."""
        keyed = {write: write.idempotency for write in group if write.idempotency}
        if not keyed or live.loaded is None:
            return group
        replies = await live.store.replies([idempotency.key for idempotency in keyed.values()])
        repeats = set()
        for (write, idempotency), stored in zip(keyed.items(), replies, strict=True):
            if stored is not None:
                write.settle(repeated_answer(idempotency, stored))
                repeats.add(write)
        return [write for write in group if write not in repeats]

    def _default_k(self) -> int:
        return min(GraphSettings().k, self._limits.max_k)

    def _check_change(
        self, tracked: TrackedGraph, current: GraphSettings | None, wanted: GraphSettings
    ) -> None:
        """Limits stop growth alone, so that a graph which is past them can be brought back."""
        if current is None or wanted.k > current.k:
            self._limits.check_settings(wanted)
        graph = tracked.graph
        counts = graph.node_count, graph.edge_count, graph.contribution_count
        if current is not None and (
            TrackedGraph.estimate_bytes(wanted, *counts)
            > TrackedGraph.estimate_bytes(current, *counts)
        ):
            self._limits.check_size(wanted, *counts)

    async def _make_room(
        self, live: LiveGraph, tracked: TrackedGraph, settings: GraphSettings, group: list[AddBatch]
    ) -> None:
        """Unload idle graphs ahead of a step that may need much more memory."""
        nodes = max([tracked.graph.node_count, *(len(write.batch.names) for write in group)])
        changes = sum(write.batch.size for write in group)
        edges, contributions = tracked.graph.edge_count, tracked.graph.contribution_count
        peak = TrackedGraph.estimate_bytes(
            settings, nodes, edges + changes, contributions + changes
        )
        if peak <= self._limits.memory:
            await self._cache.make_room(max(0, peak - live.nbytes))
