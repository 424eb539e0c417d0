import asyncio
import time

import pytest

from eigenstream.errors import NotFoundError, VersionMismatchError
from eigenstream.runtime.write import turns, writer
from eigenstream.spectral.tracked_graph import NotQuickError
from eigenstream.storage.connection import Connection
from eigenstream.storage.store import GraphStore
from tests.support.redis_fixtures import edges, grow, increment, numbers, random_edges, weight

pytestmark = pytest.mark.anyio


async def test_concurrent_writers_lose_nothing_and_agree(replica):
    replicas = [await replica(checkpoint_after=0) for _ in range(3)]
    await grow(replicas[0])

    async def write(rt):
        return [(await rt.update("g", increment())).version for _ in range(15)]

    versions = await asyncio.gather(*(write(rt) for rt in replicas * 2))
    assert sorted(v for own in versions for v in own) == list(range(7, 97))
    assert await weight(replicas[1]) == 90
    seen = [await numbers(rt) for rt in [*replicas, await replica()]]
    assert all(other == seen[0] for other in seen)
    assert not any(rt.events.counts["divergence"] for rt in replicas)


async def test_a_slow_step_is_not_starved_by_quick_ones(replica, monkeypatch):
    quick, slow = await replica(), await replica()
    await slow.update("g", increment())
    solve_step, tries = writer.Step, []

    def dawdle(loaded, tracking, writes, limits, quick=False):
        if quick:
            raise NotQuickError
        if "slow" in writes[0].batch.names:
            tries.append(loaded.mark)
            time.sleep(1.5 * turns.LEASE)
        return solve_step(loaded, tracking, writes, limits)

    monkeypatch.setattr(turns, "LEASE", 0.4)
    monkeypatch.setattr(writer, "Step", dawdle)
    waiting, sent = asyncio.create_task(slow.update("g", edges(("slow", "a")))), 1
    while not waiting.done():
        await quick.update("g", increment())
        sent += 1
    await waiting
    assert len(tries) <= 3
    assert await weight(slow) == sent


async def test_a_replica_that_died_in_its_turn_is_passed_over(replica, redis):
    rt, connection = await replica(), Connection(redis.url, timeout=30)
    await rt.update("g", increment())
    assert await GraphStore(connection, "g").is_first_in_line("dead", 0.2, join=True)
    await connection.close()
    assert (await rt.update("g", increment())).version == 2


async def test_if_match_has_one_winner_and_is_judged_at_the_head(replica):
    one, other = await replica(), await replica()
    await one.update("g", increment())
    await other.update("g", increment())
    assert (await one.update("g", increment(), if_version=2)).version == 3
    racing = (rt.update("g", increment(), if_version=3) for rt in (one, other, one, other))
    results = await asyncio.gather(*racing, return_exceptions=True)
    assert sum(isinstance(result, VersionMismatchError) for result in results) == 3
    assert await weight(one) == 4


async def test_a_graph_made_anew_does_not_match_an_old_copy(replica):
    reader, writer, other = await replica(), await replica(), await replica()
    await writer.update("g", edges(("old", "older")))
    old = await numbers(reader)
    await other.delete("g")
    await other.update("g", edges(("new", "newer")))
    new = await numbers(reader)
    assert (new["version"], new["names"]) == (1, ["new", "newer"])
    assert new["state"] != old["state"]
    assert (await writer.update("g", increment())).node_count == 4
    await other.delete("g")
    with pytest.raises(NotFoundError):
        await numbers(reader)


async def test_a_batch_that_must_not_create_its_graph_is_judged_at_the_head(replica):
    writer, other = await replica(), await replica()
    await other.update("g", increment())
    assert (await writer.update("g", increment(), creates=False)).version == 2
    await other.delete("g")
    with pytest.raises(NotFoundError, match="PUT"):
        await writer.update("g", increment(), creates=False)
    assert await other.graphs() == []


async def test_a_redis_that_lost_its_last_writes_is_followed(replica, redis):
    one, other = await replica(), await replica()
    await grow(one)
    backup = {key: redis.client.dump(key) for key in redis.client.keys("*[^s]")}
    await one.update("g", edges(("lost", 0)))
    for key, value in backup.items():
        redis.client.restore(key, 0, value, replace=True)
    for seed in (50, 51):
        await other.update("g", random_edges(seed, 10))
    seen = await numbers(one)
    assert "lost" not in seen["names"]
    assert seen == await numbers(other)
