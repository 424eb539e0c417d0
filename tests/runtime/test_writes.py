import asyncio

import numpy as np
import pytest

from eigenstream.errors import (
    BusyError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    TooLargeError,
    VersionMismatchError,
)
from eigenstream.graph.parse import parse_batch
from eigenstream.runtime.results import Idempotency
from eigenstream.runtime.write import queue as write_queue
from eigenstream.runtime.write.requests import AddBatch
from eigenstream.spectral.footprint import Footprint
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage import store
from tests.support.redis_fixtures import (
    SMALL,
    edges,
    grow,
    increment,
    numbers,
    random_edges,
    weight,
)

pytestmark = pytest.mark.anyio

KEY = Idempotency("key", "digest")


def together(*requests):
    return asyncio.gather(*requests, return_exceptions=True)


async def test_the_numbers_are_those_of_the_library(replica):
    rt, alone = await replica(), TrackedGraph(SMALL)
    await grow(rt, steps=5)
    for seed, count in enumerate([4000, *[10] * 5]):
        alone.apply(random_edges(seed, count))
    served = await numbers(rt)
    assert served["version"] == 6
    np.testing.assert_allclose(
        served["vectors"], alone.spectrum("adjacency").rows(slice(None)), atol=1e-9
    )


async def test_a_small_update_and_a_read_each_take_one_command(replica, redis):
    rt = await replica()
    await grow(rt, steps=1)
    with redis.client.monitor() as monitor:
        await rt.update("g", increment(), idempotency=KEY, if_version=2)
        await numbers(rt)
        redis.client.echo("end")
        sent = []
        while sent[-1:] != ["ECHO"]:
            seen = monitor.next_command()
            name = seen["command"].split()[0]
            # A new connection introduces itself, which only some servers show.
            if seen["client_type"] != "lua" and name not in ("HELLO", "CLIENT"):
                sent.append(name)
    assert sent == ["EVALSHA", "HMGET", "ECHO"]


async def test_waiting_batches_share_a_step_and_each_gets_its_version(replica):
    rt = await replica()
    await grow(rt, steps=0)
    results = await together(*(rt.update("g", edges((f"new{i}", 0))) for i in range(20)))
    assert [result.version for result in results] == list(range(2, 22))
    assert np.diff([result.edge_count for result in results]).tolist() == [1] * 19
    assert rt.events.group_sizes == [1, 20]
    assert await numbers(await replica()) == await numbers(rt)


async def test_a_step_waits_for_the_clients_of_the_one_before(monkeypatch):
    monkeypatch.setattr(write_queue, "MAX_ARRIVAL_GAP", 60)
    queue = write_queue.WriteQueue(max_writes=10, max_bytes=10**6)
    queue.add(AddBatch(batch=increment()))
    queue.take_group(queue.take())
    queue._last_taken_at -= 60  # As if that step had been slow.
    await queue.wait_for_more_batches()  # A lone client is not kept waiting.

    queue.add(AddBatch(batch=increment()))
    gathering = asyncio.create_task(queue.wait_for_more_batches())
    await asyncio.sleep(0.01)
    assert not gathering.done()
    queue.add(AddBatch(batch=increment()))
    await gathering
    assert len(queue.take_group(queue.take())) == 2


async def test_a_bad_batch_fails_alone(replica):
    rt = await replica(memory_budget=sum(Footprint.of(SMALL, 2000, 2000)))
    await rt.create("g", SMALL.changed(operators=["laplacian"]))
    first, negative, stale, huge, last = await together(
        rt.update("g", increment()),
        rt.update("g", edges(("x", "y", -1))),
        rt.update("g", increment(), if_version=0),
        rt.update("g", parse_batch({"add_nodes": list(range(4000))})),
        rt.update("g", increment(), if_version=1),
    )
    assert isinstance(negative, InvalidInputError)
    assert isinstance(stale, VersionMismatchError)
    assert isinstance(huge, TooLargeError)
    assert (first.version, last.version, last.node_count) == (1, 2, 2)
    assert await weight(await replica()) == 2


async def test_a_failed_first_batch_leaves_nothing_behind(replica, redis):
    rt = await replica(memory_budget=10**7)
    with pytest.raises(TooLargeError, match="100,000 nodes"):
        await rt.update("g", parse_batch({"add_nodes": list(range(100_000))}))
    with pytest.raises(VersionMismatchError):
        await rt.update("g", increment(), if_version=3)
    with pytest.raises(NotFoundError):
        await numbers(rt)
    await asyncio.sleep(0.01)
    assert (redis.client.keys(), rt.stats(), await rt.graphs()) == ([], [], [])


async def test_a_repeated_key_gets_the_first_result_everywhere(replica):
    one, other = await replica(), await replica()
    results = await together(
        *(rt.update("g", increment(), idempotency=KEY, if_version=0) for rt in (one, one, other))
    )
    await other.update("g", increment())
    for rt in (one, other, await replica()):
        results.append(await rt.update("g", increment(), idempotency=KEY, if_version=0))
        results.append(await rt.update("g", increment(), idempotency=KEY))
    assert {(result.version, result.elapsed_ms) for result in results} == {
        (1, results[0].elapsed_ms)
    }
    assert sum(not result.replayed for result in results) == 1
    assert await weight(one) == 2


async def test_a_key_cannot_be_used_for_another_request(replica):
    rt = await replica()
    await rt.update("g", increment(), idempotency=KEY)
    with pytest.raises(InvalidInputError) as caught:
        await rt.update("g", increment(), idempotency=Idempotency("key", "other"))
    assert (caught.value.code, await weight(rt)) == ("idempotency_key_reused", 1)


@pytest.mark.parametrize("limit", [{"max_idempotency_keys": 1}, {"idempotency_ttl": 0.001}])
async def test_old_keys_are_forgotten(replica, limit):
    rt = await replica(**limit)
    await rt.update("g", increment(), idempotency=KEY)
    await asyncio.sleep(0.005)
    newer = Idempotency("newer", "digest")
    await rt.update("g", increment(), idempotency=newer)
    assert (await rt.update("g", increment(), idempotency=newer)).replayed
    assert not (await rt.update("g", increment(), idempotency=KEY)).replayed


async def test_a_full_queue_refuses_at_once(replica):
    rt = await replica(max_queued_batches=3)
    results = await together(*(rt.update("g", increment()) for _ in range(5)))
    assert [isinstance(result, BusyError) for result in results] == [False] * 3 + [True] * 2
    assert await weight(rt) == 3


async def test_a_caller_that_gives_up_disturbs_nobody(replica):
    rt = await replica()
    await rt.update("g", increment())
    tasks = [asyncio.create_task(rt.update("g", increment())) for _ in range(3)]
    await asyncio.sleep(0)
    tasks[1].cancel()
    last = await tasks[2]
    assert await weight(rt) == await weight(await replica()) == last.version


async def test_a_step_too_large_for_the_log_is_stored_as_a_checkpoint(replica, redis, monkeypatch):
    monkeypatch.setattr(store, "MAX_ENTRY_BYTES", 10_000)
    one, other = await replica(), await replica()
    await one.create("g", SMALL)
    await numbers(other)
    await one.update("g", random_edges(0, 4000), idempotency=KEY)
    assert not redis.client.exists("eigenstream:{g}:log")
    assert (await other.update("g", random_edges(0, 4000), idempotency=KEY)).replayed
    await other.update("g", increment())
    assert await numbers(one) == await numbers(other) == await numbers(await replica())


async def test_creating_twice_needs_the_same_settings(replica):
    one, other = await replica(), await replica()
    results = await together(one.create("g", SMALL), other.create("g", SMALL))
    assert sorted(created for _, created in results) == [False, True]
    await numbers(one, operator="laplacian")
    info, created = await other.create("g", SMALL)
    assert (info.settings.operators, created) == (("adjacency", "laplacian"), False)
    with pytest.raises(ConflictError, match="k is 4"):
        await one.create("g", SMALL.changed(k=5))
    with pytest.raises(ConflictError, match="operators"):
        await one.create("g", SMALL.changed(operators=["laplacian"]))


async def test_new_settings_keep_the_version_and_change_the_state(replica):
    one, other = await replica(), await replica()
    await grow(one)
    before = await numbers(other)
    info = await one.configure("g", {"k": 6}, if_version=6)
    after = await numbers(other)
    assert (info.version, after["version"], len(after["values"])) == (6, 6, 6)
    assert after["state"] != before["state"]
    there = await other.info("g")
    assert there == info.model_copy(update={"memory_bytes": there.memory_bytes})
    with pytest.raises(VersionMismatchError):
        await one.configure("g", {"k": 7}, if_version=5)
    with pytest.raises(NotFoundError):
        await one.configure("absent", {"k": 7})


async def test_limits_stop_growth_but_not_shrinking(replica):
    await grow(await replica())
    rt = await replica(max_k=8, memory_budget=1000)
    with pytest.raises(InvalidInputError, match="limit of 8"):
        await rt.create("other", GraphSettings(k=9))
    with pytest.raises(TooLargeError):
        await rt.configure("g", {"k": 8})
    with pytest.raises(TooLargeError):
        await rt.update("g", edges(("new", "newer")))
    assert (await rt.update("g", parse_batch({"remove_nodes": [0]}))).version == 7
    assert (await rt.configure("g", {"k": 2})).settings.k == 2


async def test_deleting_removes_every_key(replica, redis):
    rt = await replica()
    await rt.update("g", increment(), idempotency=KEY)
    await rt.read_clusters("g", None, lambda *_: None)
    with pytest.raises(VersionMismatchError):
        await rt.delete("g", if_version=0)
    await rt.delete("g", if_version=1)
    assert (redis.client.keys(), rt.stats()) == ([], [])
    with pytest.raises(NotFoundError):
        await rt.delete("g")
