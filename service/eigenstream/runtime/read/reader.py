"""Reads: one look at the head, and then a state that no write disturbs."""

import sys
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar, cast

from eigenstream.analysis.clusters import Clustering
from eigenstream.reads.clusters import fit_cost
from eigenstream.reads.cost import Cost
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.housekeeping import Housekeeper
from eigenstream.runtime.read.admission import Admission, Admitted, Demand, is_light
from eigenstream.runtime.read.clusterings import agreed_clustering
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.requests import Configure, for_existing
from eigenstream.runtime.write.ticks import Ticker
from eigenstream.runtime.write.writer import Writer
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView
from eigenstream.storage.loans import renew_loan
from eigenstream.storage.store import no_such_graph

T = TypeVar("T")

_RESULTS = Kind[object](most=16, nbytes=sys.getsizeof)
# A larger result takes about as long to send as to work out again.
MAX_CACHED_BYTES = 2**20
# This much work takes less time than it does to hand it to a thread and back.
BRIEF_WORK = 100_000
# After so many tries at a clustering that other replicas can share, a read serves its own.
CLUSTERING_TRIES = 4


@dataclass(frozen=True, slots=True)
class Reader:
    """Runs reads on the latest state, catching up or adding an operator first if need be."""

    cache: GraphCache
    catch_up: CatchUp
    writer: Writer
    housekeeper: Housekeeper
    admission: Admission
    ticker: Ticker
    is_guest: bool = False  # A guest only borrows an operator which is not tracked.

    async def read(
        self,
        graph_id: str,
        work: Callable[[Committed], T],
        *,
        operator: OperatorName | None = None,
        demand: Demand | None = None,
        cost_in: Callable[[VersionView], Cost | None] = lambda _: None,
        cache_key: Hashable | None = None,
        inline: bool = False,
    ) -> T:
        """Call `work` on the latest state, adding `operator` first if it is not tracked.

        Writes go on meanwhile. It runs on a thread, once its `demand` is admitted; `inline` work,
        which must be brief, runs on the event loop unless it could be held up there. With a
        `cache_key` the result is kept until the state changes. A cost that `cost_in` gives takes
        the place of the demand's, and says whether the work is brief.
        """
        demand = demand or Demand()

        async def answer(live: LiveGraph, state: Committed) -> T:
            if (cached := state.view.derived.current(_RESULTS, cache_key)) is not None:
                return cast(T, cached)
            if inline and state.view.is_cheap_to_read:
                return work(state)
            result = await self.admission.run(demand, work, state)
            if cache_key is not None and sys.getsizeof(result) <= MAX_CACHED_BYTES:
                state.view.derived.keep(_RESULTS, cache_key, result)
            return result

        def cost(state: Committed) -> Cost:
            nonlocal inline
            if state.view.derived.current(_RESULTS, cache_key) is not None:
                return Cost()
            if (found := cost_in(state.view)) is None:
                return demand.cost(state.size)
            inline = found.work <= BRIEF_WORK
            return found

        return await self.holding(graph_id, operator, answer, demand, cost)

    async def read_clusters(
        self,
        graph_id: str,
        n_clusters: int | None,
        work: Callable[[Committed, Clustering], T],
        *,
        demand: Demand | None = None,
        inline: bool = False,
    ) -> T:
        """As `read`, with the clustering that every replica gives for this state."""
        tries, demand = 0, demand or Demand()

        async def answer(live: LiveGraph, state: Committed) -> tuple[T] | None:
            insist, size = tries >= CLUSTERING_TRIES, state.size
            fits = Admitted(self.admission, live.id, fit_cost(size), demand)
            found = await agreed_clustering(live, state, n_clusters, fits, insist=insist)
            if found is None:
                return None
            if inline and state.view.is_cheap_to_read:
                return (work(state, found),)
            return (await fits._replace(cost=demand.cost(size)).run(work, state, found),)

        while True:
            tries += 1
            if result := await self.holding(graph_id, "normalized_laplacian", answer):
                return result[0]

    async def holding(
        self,
        graph_id: str,
        operator: OperatorName | None,
        answer: Callable[[LiveGraph, Committed], Awaitable[T]],
        demand: Demand | None = None,
        cost_of: Callable[[Committed], Cost] = lambda _: Cost(),
    ) -> T:
        """Run `answer` on a state that was the head after this call began."""
        live = self.cache.acquire(graph_id)
        try:
            state = await self._with_operator(live, operator)
            if demand is None or is_light(cost := cost_of(state)):
                return await answer(live, state)
            del state  # While it waits, it would hold on to all that writes replace.
            async with self.admission.place(live.id, cost, demand):
                if live.committed is not None and self._has(live.committed, operator):
                    return await answer(live, live.committed)
                return await answer(live, await self._with_operator(live, operator))
        finally:
            self.cache.measure_derived(live)
            self.housekeeper.notice(live)
            self.cache.release(live)

    async def _with_operator(self, live: LiveGraph, operator: OperatorName | None) -> Committed:
        while (state := await self._on_time(live)) is None or not self._has(state, operator):
            del state
            await self._prepare(live, operator)
        if operator in state.tracking.borrowed:
            await renew_loan(live.store, start=True)
        return state

    async def _on_time(self, live: LiveGraph) -> Committed | None:
        """The latest state, once a graph that was left alone has caught up with the wall clock."""
        state = await self._latest(live)
        if live.next_tick is not None and await self.ticker.catch_up(live.id, live.next_tick):
            del state
            return await self._latest(live)
        return state

    async def _latest(self, live: LiveGraph) -> Committed | None:
        """None if the numbers here must be stored before they may be served."""
        began, known = time.monotonic(), live.committed
        token = await live.store.token()
        # A commit of ours may have been sent before this question and answered before its reply.
        if known is not None and known.mark.token == token:
            return known
        del known
        if token is None and live.lock.locked() and await live.store.head() is None:
            raise no_such_graph(live.id)
        while not _is_current(live, token, began):
            if live.lock.locked():
                # Often the head is a commit of ours whose reply is on its way. Other replicas
                # serve that state already, so the one before it will not do.
                await live.lock.progress()
            else:
                await self._reach_head(live)
        return live.committed

    async def _reach_head(self, live: LiveGraph) -> None:
        async with live.lock:
            await self.catch_up(live)
            if live.loaded is None:
                raise no_such_graph(live.id)

    def _has(self, state: Committed, operator: OperatorName | None) -> bool:
        settings = state.view.settings if self.is_guest else state.tracking.own
        return operator is None or operator in settings.operators

    async def _prepare(self, live: LiveGraph, operator: OperatorName | None) -> None:
        """Add the operator. Like any write, this first stores numbers that are not reproducible."""

        def add(now: Tracking) -> Tracking:
            if operator is None:
                return now
            return now.borrowing(operator) if self.is_guest else now.keeping(operator)

        if self.is_guest and operator is not None:
            await renew_loan(live.store, start=True)
        await self.writer.submit(live.id, Configure(decide=for_existing(live.id, add)))


def _is_current(live: LiveGraph, token: str | None, began: float) -> bool:
    if live.committed is not None:
        return live.committed.mark.token == token or live.confirmed_at > began
    return live.loaded is not None and not live.loaded.reproducible and live.confirmed_at > began
