import asyncio

import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.storage import labels as label_store
from eigenstream.storage import store
from tests.support.redis_fixtures import (
    edges,
    grow,
    increment,
    labels,
    numbers,
    random_edges,
)

pytestmark = pytest.mark.anyio


async def test_a_result_is_kept_until_any_replica_changes_the_graph(replica):
    one, other, calls = await replica(), await replica(), []

    def work(state):
        calls.append(state.view.version)
        return state.view.version

    for version, writer in enumerate([one, one, other], 1):
        await writer.update("g", increment())
        assert [await one.read("g", work, cache_key="top") for _ in range(3)] == [version] * 3
    assert calls == [1, 2, 3]


async def test_a_read_never_sees_half_a_step(replica):
    rt = await replica()
    await rt.update("g", increment())

    async def write():
        for _ in range(40):
            await rt.update("g", increment())

    def look(state):
        return state.view.version, state.view.spectrum("adjacency").values[0]

    writing = asyncio.gather(write(), write())
    while not writing.done():
        for version, value in await asyncio.gather(*(rt.read("g", look) for _ in range(3))):
            assert value == pytest.approx(version)
    await writing


async def test_a_read_adds_its_operator_for_all_replicas(replica):
    one, other = await replica(), await replica()
    await grow(one)
    seen = await asyncio.gather(*(numbers(rt, operator="laplacian") for rt in (one, one, other)))
    assert seen[0] == seen[1] == seen[2]
    info = await other.info("g")
    assert (info.version, info.settings.operators) == (6, ("adjacency", "laplacian"))


async def test_an_operator_that_cannot_be_added_changes_nothing(replica):
    rt = await replica()
    await rt.update("g", edges(("a", "b", -1)))
    before = await numbers(rt)
    with pytest.raises(InvalidInputError, match="negative"):
        await labels(rt)
    assert await numbers(rt) == before


async def test_labels_are_the_same_whichever_versions_a_replica_has_seen(replica):
    one, other = await replica(), await replica()
    await grow(one)
    # Seven clusters of three groups are arbitrary, so they depend on where k-means starts.
    for seed in range(10, 14):
        await labels(one, 7)
        await one.update("g", random_edges(seed, 300))
    first, second = await asyncio.gather(labels(other, 7), labels(one, 7))
    assert first == second == await labels(await replica(), 7)


async def test_labels_carry_on_from_another_replica(replica):
    one, other = await replica(), await replica()
    await grow(one)
    before = await labels(one, 7)
    await other.update("g", random_edges(99, 5))
    assert np.mean(np.equal(before, (await labels(other, 7))[: len(before)])) > 0.95


async def test_damaged_labels_are_replaced(replica, redis):
    rt = await replica()
    await grow(rt)
    expected = await labels(rt)
    key = "eigenstream:{g}:clusterings"
    stored = redis.client.hget(key, "3")
    redis.client.hset(key, "3", stored[:-1] + b"\x7f")
    assert await labels(await replica()) == expected
    assert redis.client.hget(key, "3") == stored


async def test_only_so_many_clusterings_are_stored(replica, redis, monkeypatch):
    monkeypatch.setattr(label_store, "MAX_CLUSTERINGS", 2)
    rt = await replica()
    await grow(rt)
    for count in (2, 3, 4):
        await labels(rt, count)
    assert set(redis.client.hkeys("eigenstream:{g}:clusterings")) == {b"3", b"at:3", b"4", b"at:4"}


async def test_history_holds_the_latest_steps_of_all_replicas(replica, monkeypatch):
    monkeypatch.setattr(store, "HISTORY_LENGTH", 3)
    one, other = await replica(), await replica()
    for index, rt in enumerate([one, other, one, other, one]):
        await rt.update("g", edges((index, index + 1)))
    version, points = await other.history("g")
    assert version == 5
    assert [(point.version, point.node_count) for point in points] == [(3, 4), (4, 5), (5, 6)]
