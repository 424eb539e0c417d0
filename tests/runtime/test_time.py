"""Windows and half-lives in the log, in checkpoints and snapshots, and on several replicas."""

import asyncio
import time

import pytest

from eigenstream.errors import NotFoundError, TooLargeError
from eigenstream.graph.parse import parse_batch
from eigenstream.runtime import ticks
from eigenstream.runtime.results import Idempotency
from eigenstream.runtime.write import attempts
from eigenstream.runtime.write.requests import AddBatch, NotDueError
from tests.support.redis_fixtures import (
    SMALL,
    edges,
    eventually,
    in_chunks,
    increment,
    numbers,
    runtime,
    snapshot_of,
    weight,
)

pytestmark = pytest.mark.anyio


def at(moment, *pairs):
    return parse_batch({"increment_edges": [list(pair) for pair in pairs], "time": moment})


@pytest.mark.parametrize("checkpoint_after", [0, 1000])
async def test_replicas_and_snapshots_agree_on_the_clock_and_on_expiry(replica, checkpoint_after):
    writer = await replica(checkpoint_after=checkpoint_after)
    await writer.update("g", edges(("a", "b"), ("b", "c")))
    start = (await writer.configure("g", {"window": 600, "half_life": 100})).time
    assert start == pytest.approx(time.time(), abs=60)
    await writer.update("g", at(start + 300, ("a", "b", 4)))

    reader = await replica()
    await reader.import_snapshot("copy", in_chunks(await snapshot_of(writer)))
    assert await numbers(reader) == await numbers(writer)
    for graph in "g", "copy":
        key = Idempotency("once", "digest")
        for _ in range(2):
            result = await reader.update(graph, at(start + 601), idempotency=key)
            assert (result.expired, result.node_count, result.time) == (1, 2, start + 601)
        assert await weight(writer, graph=graph) == pytest.approx(4 * 2**-3.01)
        assert (await writer.info(graph)).time == start + 601
    assert not writer.events.counts["divergence"] + reader.events.counts["divergence"]


async def test_of_several_replicas_one_logs_the_batch_that_follows_the_clock(replica):
    replicas = [await replica() for _ in range(3)]
    await replicas[0].create("g", SMALL.changed(window=0.5))
    await replicas[0].update("g", increment())
    for rt in replicas:
        await numbers(rt)
    await eventually(lambda: any(stats.version > 1 for rt in replicas for stats in rt.stats()))
    await asyncio.sleep(3 * ticks.INTERVAL)
    info = await replicas[1].info("g")
    assert (info.version, info.node_count, info.edge_count) == (2, 0, 0)


@pytest.mark.parametrize("ask", ["info", "read"])
async def test_a_graph_that_no_replica_holds_catches_up_when_asked_for(
    replica, redis, tmp_path, monkeypatch, ask
):
    async with runtime(tmp_path, redis.url) as first:
        await first.create("g", SMALL.changed(window=100))
        await first.update("g", increment())
    rt, now = await replica(), time.time
    monkeypatch.setattr(time, "time", lambda: now() + 200)
    if ask == "info":
        assert (await rt.info("g")).edge_count == 0
    else:
        assert (await numbers(rt))["names"] == [None, None]


async def test_a_tick_neither_moves_a_graph_with_its_own_times_nor_creates_one(replica):
    rt = await replica()
    await rt.create("g", SMALL.changed(window=1))
    await rt.update("g", at(5, ("a", "b")))
    for graph in "g", "deleted":
        with pytest.raises(NotDueError):
            await rt._parts.scheduler.submit(graph, AddBatch(batch=parse_batch({}), is_tick=True))
    assert ((await rt.info("g")).time, await weight(rt)) == (5, 1)
    with pytest.raises(NotFoundError):
        await rt.info("deleted")


async def test_a_batch_that_expires_much_is_not_tried_on_the_event_loop(replica, monkeypatch):
    rt, solve_step, tries = await replica(), attempts.solve_step, []
    await rt.create("g", SMALL.changed(window=10))
    await rt.update("g", at(0, *((node, node + 1) for node in range(300))))

    def noting(*arguments, quick=False):
        tries.append(quick)
        return solve_step(*arguments, quick=quick)

    monkeypatch.setattr(attempts, "solve_step", noting)
    await rt.update("g", at(9))
    assert (await rt.update("g", at(10))).expired == 300
    assert tries == [True, False]


async def test_increments_of_one_edge_count_against_the_memory_budget(replica):
    rt, many = await replica(memory_budget=10**6), [("a", "b")] * 3000
    await rt.create("g", SMALL.changed(window=10))
    await rt.update("g", at(0, *many))
    with pytest.raises(TooLargeError, match="6,000 increments"):
        await rt.update("g", at(1, *many))
    assert (await rt.update("g", at(10, *many))).edge_count == 1
    assert await weight(rt) == 3000
