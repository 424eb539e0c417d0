"""Labels after small changes, which are stored as amendments."""

import asyncio

import numpy as np
import pytest

from eigenstream.analysis.clusters import clustering, following
from tests.support.redis_fixtures import edges, grow, in_chunks, labels, random_edges, snapshot_of

pytestmark = pytest.mark.anyio

KEY = "eigenstream:{g}:clusterings"


@pytest.fixture
def fits(monkeypatch):
    """The versions at which any replica has fitted the whole graph."""
    versions, fit = [], following.cluster

    def counted(graph, **options):
        versions.append(graph.version)
        return fit(graph, **options)

    monkeypatch.setattr(following, "cluster", counted)
    return versions


def newcomer(number):
    """A new node in the group of the nodes 0, 3, 6 and so on."""
    return edges((f"new{number}", 0), (f"new{number}", 3))


async def amended(replica):
    rt = await replica()
    await grow(rt)
    await labels(rt)
    await rt.update("g", newcomer(0))
    return rt, await labels(rt)


async def test_a_small_change_stores_only_its_labels_and_a_new_replica_serves_them(
    replica, redis, fits
):
    rt = await replica()
    await grow(rt)
    before, base = await labels(rt), redis.client.hget(KEY, "3")
    await rt.update("g", newcomer(0))
    after = await labels(rt)
    home = await rt.read("g", lambda state: state.view.graph.nodes.slots(["0"])[0])
    assert after == [*before, before[home]] == await labels(await replica())
    assert redis.client.hget(KEY, "3") == base
    assert redis.client.hstrlen(KEY, "amended:3") < 200
    assert fits == [6]


@pytest.mark.parametrize("most", [2, 1000])
async def test_replicas_that_take_turns_agree_without_a_fit(replica, fits, monkeypatch, most):
    monkeypatch.setattr(clustering, "MAX_AMENDMENTS", most)
    both = await replica(), await replica()
    await grow(both[0])
    for rt in both:
        await labels(rt, 7)
    rng = np.random.default_rng(0)
    for step in range(16):
        await both[rng.integers(2)].update(
            "g", random_edges(step, 2) if step % 2 else newcomer(step)
        )
        readers = [both[rng.integers(2)]] if step % 3 else both
        found = await asyncio.gather(*(labels(rt, 7) for rt in readers))
        assert found[0] == found[-1]
        assert min(found[0][-1 - step // 2 :]) >= 0
    assert found[0] == await labels(await replica(), 7)
    assert fits == [6]


async def test_a_replica_that_starts_after_a_change_carries_the_amendments_on(replica):
    rt, before = await amended(replica)
    await rt.update("g", newcomer(1))
    after = await labels(await replica())
    assert np.mean(np.equal(after[:-1], before)) >= 0.99
    assert after[-2:] == [before[-1]] * 2
    assert await labels(rt) == after


async def test_a_snapshot_holds_the_amended_labels(replica, fits):
    rt, expected = await amended(replica)
    await rt.import_snapshot("copy", in_chunks(await snapshot_of(rt)))
    assert await labels(rt, graph="copy") == expected
    assert fits == [6]


async def test_damaged_amendments_are_replaced(replica, redis):
    _, expected = await amended(replica)
    redis.client.hset(KEY, "amended:3", b"nonsense")
    assert await labels(await replica()) == expected
    assert not redis.client.hexists(KEY, "amended:3")


async def test_labels_that_redis_has_dropped_are_stored_whole_again(replica, redis, fits):
    rt, before = await amended(replica)
    redis.client.delete(KEY)
    await rt.update("g", newcomer(1))
    assert await labels(rt) == await labels(await replica()) == [*before, before[-1]]
    assert fits == [6]
