"""Background jobs meet Redis, checkpoints, a second replica and replay."""

import asyncio
import threading

import numpy as np
import pytest

from eigenstream.runtime.durability import checkpointer
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.strategies.certified import CertifiedStrategy
from eigenstream.storage.entry import decode_entry
from eigenstream.storage.scripts import Keys
from tests.support.background import treat_as_large
from tests.support.redis_fixtures import edges, eventually, increment, numbers, runtime
from tests.support.spectra import power_law_edges

pytestmark = pytest.mark.anyio

EDGES = np.random.default_rng(0).permutation(power_law_edges(700, each=10)).tolist()
START = 5500
NEVER = 1e9


@pytest.fixture(autouse=True)
def _every_graph_is_large(monkeypatch):
    treat_as_large(monkeypatch)


async def is_refining(rt):
    return await rt.read("g", lambda state: not state.view.is_resumable)


async def until_refining(rt):
    """Gives the rest of the stream."""
    await rt.create("g", GraphSettings(k=6))
    await rt.update("g", edges(*EDGES[:START]))
    stream = (edges(*EDGES[at : at + 3]) for at in range(START, len(EDGES), 3))
    while not await is_refining(rt):
        await rt.update("g", next(stream))
    return stream


def adoptions(redis):
    log = redis.client.xrange(Keys.of("g").log)
    return sum(decode_entry(fields[b"entry"]).adopts_jobs for _, fields in log)


async def agree(*replicas):
    first, *others = [await numbers(rt) for rt in replicas]
    assert all(other == first for other in others)
    assert not any(rt.events.counts["divergence"] for rt in replicas)
    return first


async def test_replicas_that_write_in_turn_and_a_replay_agree_through_a_refinement(replica):
    replicas = [await replica(checkpoint_after=NEVER) for _ in range(2)]
    stream = await until_refining(replicas[0])
    await agree(*replicas, await replica())
    while not (await replicas[0].update("g", next(stream))).refined:
        replicas.reverse()
    await agree(*replicas, await replica())


async def test_an_idle_graph_has_its_refinement_adopted_once(replica, redis, monkeypatch):
    one, other = await replica(checkpoint_after=NEVER), await replica(checkpoint_after=NEVER)
    stream = await until_refining(one)
    before = await agree(one, other)
    monkeypatch.setattr(checkpointer, "IDLE_SECONDS", 0)
    await asyncio.gather(numbers(one), numbers(other))
    await eventually(lambda: one.events.counts["checkpoint"] + other.events.counts["checkpoint"])
    after = await agree(one, other, await replica())
    assert (after["version"], adoptions(redis)) == (before["version"], 1)
    assert after["vectors"] != before["vectors"]
    await other.update("g", next(stream))
    await agree(one, other, await replica())


async def test_a_due_checkpoint_waits_for_the_refinement_and_writes_do_not(replica, monkeypatch):
    rt, may_end, solve = await replica(), threading.Event(), CertifiedStrategy.solve

    def held_up(*arguments):
        assert threading.current_thread().name != "eigenstream-background" or may_end.wait(20)
        return solve(*arguments)

    monkeypatch.setattr(CertifiedStrategy, "solve", held_up)
    await until_refining(rt)
    monkeypatch.setattr(checkpointer.Checkpointer, "delay", lambda *_: 0)
    for _ in range(10):
        assert not (await rt.update("g", edges(EDGES[0]))).refined
    assert not rt.events.counts["checkpoint"]
    may_end.set()
    await eventually(lambda: rt.events.counts["checkpoint"])
    monkeypatch.setattr(checkpointer.Checkpointer, "delay", lambda *_: None)
    assert not await is_refining(rt)
    await agree(rt, await replica())


@pytest.mark.parametrize("leaves_by", ["shutdown", "eviction"])
async def test_a_graph_that_leaves_memory_is_checkpointed_with_its_refinement(
    replica, redis, tmp_path, leaves_by
):
    follower = await replica(checkpoint_after=NEVER)
    async with runtime(tmp_path, redis.url, checkpoint_after=NEVER) as rt:
        await until_refining(rt)
        await agree(rt, follower)
        if leaves_by == "eviction":
            rt._parts.cache.budget = 1
            await rt.update("other", increment())
            await eventually(lambda: rt.events.counts["eviction"])
    assert rt.events.counts["checkpoint"] >= 1
    head, checkpoint = Keys.of("g").head, Keys.of("g").checkpoint
    assert redis.client.hget(checkpoint, "token") == redis.client.hget(head, "token")
    assert adoptions(redis) == 1
    await agree(follower, await replica())
    assert follower.events.counts["load"] == 1  # It got there by the log.
