"""Keeping within the memory budget when graphs have grown."""

import asyncio

from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph

# Before the next try, if the graphs that would have to leave are in use.
REST_SECONDS = 1.0


class Eviction:
    """The chore that unloads idle graphs, once any graph's change has passed the budget."""

    def __init__(self, cache: GraphCache) -> None:
        self._cache = cache
        self._one_at_a_time = asyncio.Lock()

    def delay(self, live: LiveGraph) -> float | None:
        return None if self._cache.has_room() else 0

    async def run(self, live: LiveGraph) -> float | None:
        async with self._one_at_a_time:
            await self._cache.make_room()
        return None if self._cache.has_room() else REST_SECONDS
