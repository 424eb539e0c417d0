import asyncio

import pytest

from eigenstream.spectral.footprint import Footprint
from tests.support.redis_fixtures import NODES, SMALL, eventually, grow, increment, numbers, weight

pytestmark = pytest.mark.anyio

ONE_GRAPH = sum(Footprint.of(SMALL, NODES + 10, 4200))


async def crowded(replica):
    """A runtime with more graphs than fit, and what each of them served at first."""
    rt, seen = await replica(memory_budget=ONE_GRAPH), {}
    while rt.events.counts["eviction"] < 2:
        graph = f"g{len(seen)}"
        await grow(rt, graph, steps=1)
        seen[graph] = await numbers(rt, graph)
        assert len(seen) < 200
    return rt, seen


async def test_idle_graphs_leave_memory_and_come_back_the_same(replica):
    rt, seen = await crowded(replica)
    assert "g0" not in [stats.graph for stats in rt.stats()]
    for graph, expected in seen.items():
        assert await numbers(rt, graph) == expected
    await eventually(lambda: sum(stats.nbytes for stats in rt.stats()) <= ONE_GRAPH)


async def test_graphs_that_push_each_other_out_lose_no_write(replica):
    roomy = await replica()
    for graph in "abc":
        await roomy.update(graph, increment())
    rt = await replica(memory_budget=1)

    async def use(graph):
        for count in range(2, 12):
            await rt.update(graph, increment())
            assert await weight(rt, graph=graph) == count
            await asyncio.sleep(0.002 * (ord(graph) % 3))

    await asyncio.gather(*map(use, "abc"))
    await eventually(lambda: len(rt.stats()) == 1)
