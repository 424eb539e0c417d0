"""Reads: one look at the head, and then a graph that holds still."""

import time
from collections.abc import Awaitable, Callable, Hashable
from typing import TypeVar, cast

from eigenstream.analysis.clusters import Clustering
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.read.clusterings import agreed_clustering
from eigenstream.runtime.results import View
from eigenstream.runtime.upkeep import Upkeep
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.requests import Configure
from eigenstream.runtime.write.scheduler import WriteScheduler
from eigenstream.spectral.settings import GraphSettings, OperatorName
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
        scheduler: WriteScheduler,
        upkeep: Upkeep,
        workers: Workers,
    ) -> None:
        self._cache = cache
        self._catch_up = catch_up
        self._scheduler = scheduler
        self._upkeep = upkeep
        self._workers = workers

    async def read(
        self,
        graph_id: str,
        work: Callable[[View], T],
        operator: OperatorName | None,
        cache_key: Hashable | None,
        inline: bool,
    ) -> T:
        async def answer(_: LiveGraph, loaded: Loaded) -> T:
            results = loaded.results
            if cache_key in results:
                return cast(T, results[cache_key])
            view = View(loaded.tracked.view(), loaded.mark.token)
            result = work(view) if inline else await self._workers.run(work, view)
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
        work: Callable[[View, Clustering], T],
        inline: bool,
    ) -> T:
        tries = 0

        async def answer(live: LiveGraph, loaded: Loaded) -> tuple[T] | None:
            insist = tries >= CLUSTERING_TRIES
            found = await agreed_clustering(live, loaded, n_clusters, self._workers, insist=insist)
            if found is None:
                return None
            view = View(loaded.tracked.view(), loaded.mark.token)
            return (work(view, found) if inline else await self._workers.run(work, view, found),)

        while True:
            tries += 1
            if result := await self.holding(graph_id, "normalized_laplacian", answer):
                return result[0]

    async def holding(
        self,
        graph_id: str,
        operator: OperatorName | None,
        answer: Callable[[LiveGraph, Loaded], Awaitable[T]],
    ) -> T:
        """Run `answer` under the read lock, on a state that was the head after this call began."""
        began = time.monotonic()
        live = self._cache.acquire(graph_id)
        try:
            token = await live.store.token()
            while True:
                async with live.lock.reading:
                    loaded = live.loaded
                    current = loaded is not None and (
                        loaded.mark.token == token or live.confirmed_at > began
                    )
                    if current and loaded is not None and _can_serve(loaded, operator):
                        return await answer(live, loaded)
                    del loaded
                if current:
                    await self._prepare(graph_id, operator)
                else:
                    await self._reach_head(live, began)
        finally:
            self._cache.release(live)

    async def _reach_head(self, live: LiveGraph, began: float) -> None:
        async with live.lock.writing:
            if live.loaded is None or live.confirmed_at <= began:
                await self._catch_up(live)
            if live.loaded is None:
                raise no_such_graph(live.id)
        self._upkeep.notice(live)

    async def _prepare(self, graph_id: str, operator: OperatorName | None) -> None:
        """Add the operator. Like any write, this first stores numbers that are not reproducible."""

        def decide(settings: GraphSettings | None) -> GraphSettings:
            if settings is None:
                raise no_such_graph(graph_id)
            if operator is None:
                return settings
            return settings.changed(operators=[*settings.operators, operator])

        await self._scheduler.submit(graph_id, Configure(decide=decide))


def _can_serve(loaded: Loaded, operator: OperatorName | None) -> bool:
    return loaded.reproducible and (
        operator is None or operator in loaded.tracked.settings.operators
    )
