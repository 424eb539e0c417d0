"""Windows and half-lives in the log, in checkpoints and snapshots, and on several replicas."""

import asyncio
import time
from dataclasses import replace

import pytest

from eigenstream.errors import NotFoundError, TooLargeError
from eigenstream.graph.parse import parse_batch
from eigenstream.runtime.results import Idempotency
from eigenstream.runtime.write.requests import AddBatch, NotDueError
from eigenstream.runtime.write.step import Step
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


@pytest.mark.parametrize("lifetime", [{"window": 100}, {"half_life": 100}, {}])
async def test_a_batch_that_adds_no_edge_leaves_an_event_clock_alone(replica, lifetime):
    rt = await replica()
    await rt.create("g", SMALL.changed(**lifetime))
    assert (await rt.update("g", parse_batch({"add_nodes": ["a"]}))).time is None
    await rt.update("g", at(5, ("a", "b"), ("b", "c"), ("c", "d")))
    for body in {"remove_nodes": ["d"]}, {"remove_edges": [["b", "c"]]}, {"add_nodes": ["e"]}, {}:
        result = await rt.update("g", parse_batch(body))
        assert (result.time, result.expired) == (5, 0)
    assert (await weight(await replica()), result.edge_count) == (1, 1)


@pytest.mark.parametrize(("window", "edges_left"), [(100, 0), (None, 1)])
async def test_a_log_in_which_a_removal_took_the_servers_clock_replays_as_it_did(
    replica, monkeypatch, window, edges_left
):
    def as_released(batch, now, _):
        return replace(batch, received=now) if window else batch

    rt = await replica()
    await rt.create("g", SMALL.changed(window=window))
    await rt.update("g", at(5, ("a", "b"), ("b", "c")))
    with monkeypatch.context() as patched:
        patched.setattr("eigenstream.runtime.write.requests.received_at", as_released)
        logged = await rt.update("g", parse_batch({"remove_nodes": ["c"]}))
    graph = await (await replica()).read("g", lambda state: state.view.graph)
    assert (graph.clock.time, graph.edge_count) == (logged.time, edges_left)
    assert logged.time == (window and pytest.approx(time.time(), abs=60))


def let_pass(monkeypatch, seconds):
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + seconds)


async def test_of_several_replicas_one_logs_the_batch_that_follows_the_clock(replica, monkeypatch):
    replicas = [await replica() for _ in range(3)]
    await replicas[0].create("g", SMALL.changed(window=100))
    await replicas[0].update("g", increment())
    for rt in replicas:
        await numbers(rt)
    let_pass(monkeypatch, 200)
    seen = await asyncio.gather(*(numbers(rt) for rt in 3 * replicas))
    assert {one["version"] for one in seen} == {2}
    info = await replicas[1].info("g")
    assert (info.version, info.node_count, info.edge_count) == (2, 0, 0)


async def test_all_replicas_tell_the_last_write_which_a_tick_is_not(replica, monkeypatch):
    writer, other = await replica(), await replica()
    created, _ = await writer.create("g", SMALL.changed(window=100))
    assert created.updated == pytest.approx(time.time(), abs=60)
    let_pass(monkeypatch, 1000)
    await writer.update("g", increment())
    here, there = await writer.info("g"), await other.info("g")
    assert here.updated == there.updated == pytest.approx(time.time(), abs=60)
    assert (here.memory_bytes, there.memory_bytes) == (writer.stats()[0].nbytes, None)
    let_pass(monkeypatch, 1000)
    ticked = await other.info("g")
    assert (ticked.version, ticked.updated) == (2, here.updated)


async def test_an_idle_graph_sends_nothing_until_it_is_listened_to(replica, redis):
    rt = await replica()
    await rt.create("g", SMALL.changed(window=0.1))
    await rt.update("g", increment())
    await asyncio.sleep(0.1)
    redis.client.config_resetstat()
    await asyncio.sleep(0.3)
    assert all("config" in name for name in redis.client.info("commandstats"))
    assert rt.stats()[0].version == 1
    listening = asyncio.ensure_future(anext(rt.alerts.follow("g", 0)))
    await eventually(lambda: rt.stats()[0].version == 2)
    listening.cancel()


async def test_a_longer_window_revives_nothing_in_a_graph_that_was_idle(replica, monkeypatch):
    rt = await replica()
    await rt.create("g", SMALL.changed(window=100))
    await rt.update("g", increment())
    let_pass(monkeypatch, 200)
    assert (await rt.configure("g", {"window": 1000})).edge_count == 0


async def test_a_read_beside_the_first_write_after_a_pause_sees_the_present(replica, monkeypatch):
    rt = await replica()
    await rt.create("g", SMALL.changed(window=100))
    await rt.update("g", increment())
    let_pass(monkeypatch, 200)
    large = edges(*((node, node + 1) for node in range(300)))
    _, seen = await asyncio.gather(rt.update("g", large), numbers(rt))
    assert "a" not in seen["names"]


@pytest.mark.parametrize("ask", ["info", "read"])
async def test_a_graph_that_no_replica_holds_catches_up_when_asked_for(
    replica, redis, tmp_path, monkeypatch, ask
):
    async with runtime(tmp_path, redis.url) as first:
        await first.create("g", SMALL.changed(window=100))
        await first.update("g", increment())
    rt = await replica()
    let_pass(monkeypatch, 200)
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
            await rt._parts.writer.submit(graph, AddBatch(batch=parse_batch({}), is_tick=True))
    assert ((await rt.info("g")).time, await weight(rt)) == (5, 1)
    with pytest.raises(NotFoundError):
        await rt.info("deleted")


async def test_a_batch_that_expires_much_is_not_tried_on_the_event_loop(replica, monkeypatch):
    rt, tries = await replica(), []
    await rt.create("g", SMALL.changed(window=10))
    await rt.update("g", at(0, *((node, node + 1) for node in range(300))))

    def noting(*arguments, quick=False):
        tries.append(quick)
        return Step(*arguments, quick=quick)

    monkeypatch.setattr("eigenstream.runtime.write.writer.Step", noting)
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
