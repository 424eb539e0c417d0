"""A Redis that other programs fill, with keys or with bytes."""

import pytest

from eigenstream.errors import UnavailableError
from eigenstream.storage import catalog, connection
from eigenstream.storage.catalog import COMPLETE, INDEX
from eigenstream.storage.store import GraphStore
from tests.support.redis_fixtures import grow, in_chunks, increment, numbers, snapshot_of

pytestmark = pytest.mark.anyio


@pytest.fixture
def crowd(redis, monkeypatch):
    """Adds keys for 200 pages of a scan."""
    monkeypatch.setattr(connection, "SCAN_PAGE", 10)
    return lambda: redis.client.mset({f"other:{number}": "" for number in range(2000)})


async def listed(rt):
    return [info.graph for info in await rt.graphs()]


def scans(redis):
    return redis.client.info("commandstats").get("cmdstat_scan", {}).get("calls", 0)


async def test_a_crowded_database_is_scanned_once_and_older_graphs_are_found(replica, redis, crowd):
    first = await replica()
    await first.update("old", increment())
    redis.client.delete(INDEX)  # As an earlier release left it.
    crowd()
    rt = await replica()
    assert await listed(rt) == ["old"]
    before = scans(redis)
    await first.update("new", increment())
    await first.import_snapshot("copy", in_chunks(await snapshot_of(first, "new")))
    await first.delete("old")
    assert await listed(rt) == await listed(await replica()) == ["copy", "new"]
    assert scans(redis) == before
    assert set(redis.client.hkeys(INDEX)) == {COMPLETE, b"copy", b"new"}


async def test_a_listing_does_not_wait_for_a_database_that_grew_after_the_start(
    replica, redis, crowd, monkeypatch
):
    rt = await replica()
    await rt.update("g", increment())
    await listed(rt)
    crowd()
    monkeypatch.setattr(catalog, "RESCAN_PATIENCE", 0)
    assert await listed(rt) == ["g"]
    assert not redis.client.hexists(INDEX, COMPLETE)


async def test_a_graph_made_anew_during_its_deletion_stays_listed(
    replica, redis, crowd, monkeypatch
):
    crowd()
    rt, other, delete = await replica(), await replica(), GraphStore.delete
    await rt.update("g", increment())
    assert await listed(rt) == ["g"]

    async def delete_and_recreate(store, version):
        await delete(store, version)
        await other.update("g", increment())

    monkeypatch.setattr(GraphStore, "delete", delete_and_recreate)
    await rt.delete("g")
    assert await listed(rt) == ["g"]


async def test_a_restore_that_redis_evicts_is_refused_as_storage_full(replica, redis):
    rt = await replica()
    await grow(rt, steps=0)
    data, before = await snapshot_of(rt), await numbers(rt)
    redis.client.config_set("appendonly", "no")
    redis.client.config_set("maxmemory-policy", "volatile-lru")
    redis.client.config_set("maxmemory", redis.client.info()["used_memory"] + len(data) // 2)
    for graph in ("g", "new"):
        with pytest.raises(UnavailableError, match=r"evicted.*maxmemory") as caught:
            await rt.import_snapshot(graph, in_chunks(data))
        assert caught.value.code == "storage_full"
    assert (await numbers(rt), await listed(rt)) == (before, ["g"])
