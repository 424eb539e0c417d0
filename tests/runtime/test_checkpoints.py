import asyncio
from dataclasses import replace

import numpy as np
import pytest

from eigenstream.errors import NotFoundError, UnavailableError
from eigenstream.runtime.cache import live_graph
from eigenstream.runtime.durability import checkpointer
from eigenstream.runtime.write import step
from eigenstream.storage.archive import decode_manifest
from eigenstream.storage.checkpoint import Staging
from eigenstream.storage.scripts import Keys
from tests.support.redis_fixtures import (
    SMALL,
    eventually,
    grow,
    in_chunks,
    increment,
    numbers,
    random_edges,
    runtime,
    snapshot_of,
)

pytestmark = pytest.mark.anyio

KEYS = Keys.of("g")


@pytest.fixture
def eager(monkeypatch):
    """Checkpoints count as free, so `checkpoint_after` alone decides."""
    monkeypatch.setattr(checkpointer, "_cost", lambda _: 0.0)


@pytest.fixture
async def stored(replica, redis, tmp_path, eager):
    """A graph with a checkpoint and a log after it, and the one replica that holds it."""
    async with runtime(tmp_path, redis.url) as first:
        await grow(first)
    assert first.events.counts["checkpoint"] == 1
    rt = await replica()
    for seed in (20, 21, 22):
        await rt.update("g", random_edges(seed, 10))
    return rt


def largest_piece(redis, section):
    arrays = decode_manifest(redis.client.hget(KEYS.checkpoint, "manifest"), "").arrays
    sizes = [spec.nbytes if spec.section == section else -1 for spec in arrays]
    return f"{np.argmax(sizes)}:0"


def flip(redis, field):
    value = redis.client.hget(KEYS.checkpoint, field)
    redis.client.hset(KEYS.checkpoint, field, bytes([value[0] ^ 1]) + value[1:])


DAMAGE = {
    "changed piece": lambda redis: flip(redis, largest_piece(redis, "graph")),
    "lost piece": lambda redis: redis.client.hdel(KEYS.checkpoint, largest_piece(redis, "graph")),
    "changed manifest": lambda redis: flip(redis, "manifest"),
    "lost checkpoint": lambda redis: redis.client.delete(KEYS.checkpoint),
    "lost log": lambda redis: redis.client.delete(KEYS.log),
    "lost entry": lambda redis: redis.client.xdel(KEYS.log, "9-0"),
}


async def test_a_load_from_checkpoint_and_log_is_exact(stored, replica):
    assert await numbers(await replica()) == await numbers(stored)


async def test_redis_stays_bounded_under_an_endless_stream(replica, redis, monkeypatch):
    monkeypatch.setattr(live_graph, "TAIL_ENTRIES", 10)
    monkeypatch.setattr(checkpointer, "MIN_LOG_BYTES", 0)
    rt, lagging = await replica(checkpoint_after=1e9), await replica()
    await rt.create("g", SMALL)
    await numbers(lagging)
    while rt.events.counts["checkpoint"] < 5:
        version = (await rt.update("g", random_edges(0, 2000, nodes=30))).version
        assert version < 1000
    assert redis.client.xlen(KEYS.log) < version / 2
    assert await numbers(lagging) == await numbers(rt)
    assert lagging.events.counts["load"] == 2


async def test_a_replica_that_lags_a_little_needs_no_reload(replica, eager):
    rt, lagging = await replica(checkpoint_after=0), await replica()
    await rt.update("g", increment())
    await numbers(lagging)
    for _ in range(3):
        written = rt.events.counts["checkpoint"]
        await rt.update("g", increment())
        await eventually(lambda before=written: rt.events.counts["checkpoint"] > before)
    assert await numbers(lagging) == await numbers(rt)
    assert lagging.events.counts["load"] == 1


async def test_a_graph_deleted_during_its_checkpoint_stays_deleted(
    replica, redis, eager, monkeypatch
):
    other, adopt, done = await replica(), Staging.adopt, []

    async def delete_first(self, *args, **options):
        await other.delete("g")
        done.append(await adopt(self, *args, **options))
        return done[-1]

    monkeypatch.setattr(Staging, "adopt", delete_first)
    rt = await replica(checkpoint_after=0)
    await rt.update("g", increment())
    await eventually(lambda: done)
    assert (done, redis.client.keys()) == ([False], [])
    with pytest.raises(NotFoundError):
        await numbers(rt)


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
async def test_damage_is_never_served_and_a_good_copy_mends_it(stored, replica, redis, damage):
    damage(redis)
    cold = await replica()
    for request in (numbers(cold), cold.update("g", increment())):
        with pytest.raises(UnavailableError, match=r"is damaged.*snapshot") as caught:
            await request
        assert caught.value.code == "storage_damaged"
    expected = await numbers(stored)
    await eventually(lambda: stored.events.counts["checkpoint"])
    assert await numbers(cold) == expected


async def test_a_writer_notices_an_evicted_key_by_itself(stored, replica, redis):
    redis.client.delete(KEYS.checkpoint, KEYS.log)
    await stored.update("g", increment())
    await eventually(lambda: stored.events.counts["checkpoint"])
    assert await numbers(await replica()) == await numbers(stored)


@pytest.mark.parametrize("lost", [KEYS.head, KEYS.checkpoint])
async def test_a_damaged_graph_can_be_restored_or_deleted(stored, replica, redis, lost):
    data, cold = await snapshot_of(stored), await replica()
    redis.client.delete(lost)
    with pytest.raises(UnavailableError, match="is damaged"):
        await cold.update("g", increment())
    await cold.import_snapshot("g", in_chunks(data))
    assert (await numbers(await replica()))["version"] == 9
    redis.client.delete(lost)
    await cold.delete("g")
    assert redis.client.keys() == []


async def test_damaged_eigenpairs_are_rebuilt_for_all_replicas(stored, replica, redis):
    before = await numbers(stored)
    flip(redis, largest_piece(redis, "spectra"))
    cold = await replica()
    rebuilt = await numbers(cold)
    matrix = await cold.read("g", lambda state: state.view.graph.matrix().toarray())
    true = sorted(np.linalg.eigvalsh(matrix), key=abs, reverse=True)[:3]
    np.testing.assert_allclose(rebuilt["values"][:3], true, rtol=0.01)
    assert (rebuilt["version"], rebuilt["names"]) == (before["version"], before["names"])
    assert cold.events.counts["repair"] == 1
    assert await numbers(stored) == await numbers(await replica()) == rebuilt


async def test_replicas_agree_again_after_a_replay_gave_other_numbers(replica, monkeypatch):
    foreign, *others = [await replica() for _ in range(3)]
    await grow(foreign)
    await numbers(others[0])
    encode = step.encode_entry
    with monkeypatch.context() as another_cpu:
        another_cpu.setattr(
            step,
            "encode_entry",
            lambda entry: encode(replace(entry, fingerprint=np.add(entry.fingerprint, 1e-6))),
        )
        await foreign.update("g", increment())
    before = await numbers(foreign)
    await asyncio.gather(*map(numbers, others))
    seen = [await numbers(rt) for rt in (foreign, *others, await replica())]
    assert all(other == seen[0] for other in seen)
    assert (seen[0]["version"], seen[0]["state"] != before["state"]) == (7, True)
    assert sum(rt.events.counts["divergence"] for rt in others) >= 1
    assert (await foreign.update("g", increment())).version == 8


async def test_a_newer_format_is_refused_and_left_alone(stored, redis):
    data = await snapshot_of(stored)
    redis.client.hset(KEYS.head, "format", 4)
    before = redis.client.hgetall(KEYS.head)
    for request in (
        numbers(stored),
        stored.info("g"),
        stored.update("g", increment()),
        stored.import_snapshot("g", in_chunks(data)),
        stored.delete("g"),
    ):
        with pytest.raises(UnavailableError, match=r"format 4.*Upgrade"):
            await request
    assert redis.client.hgetall(KEYS.head) == before
