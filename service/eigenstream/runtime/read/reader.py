"""Reads: one look at the head, and then a state that no write disturbs."""

import copy
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Self, TypeVar, cast

from eigenstream.analysis.clusters import Clustering
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.housekeeping import Housekeeper
from eigenstream.runtime.read.clusterings import agreed_clustering
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.requests import Configure, for_existing
from eigenstream.runtime.write.ticks import Ticker
from eigenstream.runtime.write.writer import Writer
from eigenstream.spectral.settings import OperatorName
from eigenstream.storage.loans import renew_loan
from eigenstream.storage.store import no_such_graph

T = TypeVar("T")

MAX_CACHED_RESULTS = 16
MAX_CACHED_BYTES = 2**20
# After so many tries at a clustering that other replicas can share, a read serves its own.
CLUSTERING_TRIES = 4


class Reader:
    """Runs reads on the latest state, catching up or adding an operator first if need be."""

    def __init__(
        self,
        cache: GraphCache,
        catch_up: CatchUp,
        writer: Writer,
        housekeeper: Housekeeper,
        workers: Workers,
        ticker: Ticker,
    ) -> None:
        self._cache = cache
        self._catch_up = catch_up
        self._writer = writer
        self._housekeeper = housekeeper
        self._workers = workers
        self._ticker = ticker
        self._is_guest = False

    def for_guests(self) -> Self:
        """A reader that only borrows an operator which is not tracked."""
        guest = copy.copy(self)
        guest._is_guest = True
        return guest

    async def read(
        self,
        graph_id: str,
        work: Callable[[Committed], T],
        operator: OperatorName | None,
        cache_key: Hashable | None,
        inline: bool,
    ) -> T:
        async def answer(live: LiveGraph, state: Committed) -> T:
            results = state.results
            if cache_key in results:
                return cast(T, results[cache_key])
            if inline and state is live.committed:
                result = work(state)
            else:
                result = await self._workers.run(work, state)
            bulky = isinstance(result, bytes) and len(result) > MAX_CACHED_BYTES
            if cache_key is not None and not bulky:
                if len(results) >= MAX_CACHED_RESULTS:
                    del results[next(iter(results))]
                results[cache_key] = result
            return result

        return await self.holding(graph_id, operator, answer)

    async def read_clusters(
        self,
        graph_id: str,
        n_clusters: int | None,
        work: Callable[[Committed, Clustering], T],
        inline: bool,
    ) -> T:
        tries = 0

        async def answer(live: LiveGraph, state: Committed) -> tuple[T] | None:
            insist = tries >= CLUSTERING_TRIES
            found = await agreed_clustering(live, state, n_clusters, self._workers, insist=insist)
            if found is None:
                return None
            if inline and state is live.committed:
                return (work(state, found),)
            return (await self._workers.run(work, state, found),)

        while True:
            tries += 1
            if result := await self.holding(graph_id, "normalized_laplacian", answer):
                return result[0]

    async def holding(
        self,
        graph_id: str,
        operator: OperatorName | None,
        answer: Callable[[LiveGraph, Committed], Awaitable[T]],
    ) -> T:
        """Run `answer` on a state that was the head after this call began."""
        live = self._cache.acquire(graph_id)
        try:
            while (state := await self._on_time(live)) is None or not self._has(state, operator):
                del state
                await self._prepare(live, operator)
            if operator in state.tracking.borrowed:
                await renew_loan(live.store, start=True)
            return await answer(live, state)
        finally:
            self._housekeeper.notice(live)
            self._cache.release(live)

    async def _on_time(self, live: LiveGraph) -> Committed | None:
        """The latest state, once a graph that was left alone has caught up with the wall clock."""
        state = await self._latest(live)
        if live.next_tick is not None and await self._ticker.catch_up(live.id, live.next_tick):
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
            await self._catch_up(live)
            if live.loaded is None:
                raise no_such_graph(live.id)

    def _has(self, state: Committed, operator: OperatorName | None) -> bool:
        settings = state.view.settings if self._is_guest else state.tracking.own
        return operator is None or operator in settings.operators

    async def _prepare(self, live: LiveGraph, operator: OperatorName | None) -> None:
        """Add the operator. Like any write, this first stores numbers that are not reproducible."""

        def add(now: Tracking) -> Tracking:
            if operator is None:
                return now
            return now.borrowing(operator) if self._is_guest else now.keeping(operator)

        if self._is_guest and operator is not None:
            await renew_loan(live.store, start=True)
        await self._writer.submit(live.id, Configure(decide=for_existing(live.id, add)))


def _is_current(live: LiveGraph, token: str | None, began: float) -> bool:
    if live.committed is not None:
        return live.committed.mark.token == token or live.confirmed_at > began
    return live.loaded is not None and not live.loaded.reproducible and live.confirmed_at > began
