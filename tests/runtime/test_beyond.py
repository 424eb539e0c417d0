"""Vectors in files, archives in a blob store, and solves on a cluster."""

import asyncio
import errno
import mmap
import os

import numpy as np
import pytest

from benchmarks.speed.cluster import local_cluster
from eigenstream import memory
from eigenstream.errors import InvalidInputError, TooLargeError, UnavailableError
from eigenstream.runtime.durability import checkpointer
from eigenstream.spectral import policy
from eigenstream.spectral.cluster import dask_cluster
from eigenstream.spectral.cluster.job import Job
from eigenstream.spectral.footprint import Footprint
from eigenstream.spectral.guard import schedule
from eigenstream.spectral.solve import complete
from eigenstream.storage import blobs, orphans
from eigenstream.storage.scripts import Keys
from tests.support.processes import S3, S3_ENVIRONMENT, WEED, blobs_in
from tests.support.redis_fixtures import (
    NODES,
    SMALL,
    eventually,
    grow,
    numbers,
    random_edges,
)
from tests.support.redis_server import RedisServer, free_port

pytestmark = [
    pytest.mark.anyio,
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::distributed"),
]


@pytest.fixture(autouse=True)
def _as_a_large_graph(monkeypatch):
    monkeypatch.setattr(memory, "MIN_SPILLED_BYTES", 30_000)
    monkeypatch.setattr(blobs, "MIN_BLOB_BYTES", 1000)
    monkeypatch.setattr(orphans, "INTERVAL", 0.05)
    monkeypatch.setattr(checkpointer, "WORK_PER_COST", 0)


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    if WEED is None:
        pytest.skip("SeaweedFS is not installed")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in S3_ENVIRONMENT.items():
            patch.setenv(name, value)
        with S3(tmp_path_factory.mktemp("s3") / "weed") as running:
            yield running


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    if request.param == "s3":
        return request.getfixturevalue("s3").url.replace("/test?", f"/{tmp_path.name}?")
    return (tmp_path / "blobs").as_uri()


async def holds(url, count):
    await eventually(lambda: len(blobs_in(url)[0]) == count)
    return blobs_in(url)


async def checkpointed(rt, redis, graph="g"):
    await grow(rt, graph, steps=0)
    async with asyncio.timeout(60):
        while len(set(redis.client.hmget(Keys.of(graph).head, "token", "base"))) > 1:
            await rt.update(graph, random_edges(1, 1))
            await asyncio.sleep(0.2)


async def snapshot_of(rt):
    chunks = list((await rt.export_snapshot("g")).chunks)

    async def again():
        for chunk in chunks:
            yield chunk

    return again()


async def test_spilled_vectors_give_the_same_bits_outside_the_budget_and_leave_no_file(
    replica, tmp_path
):
    await grow(plain := await replica())
    expected, budget = await numbers(plain), sum(Footprint.of(SMALL, NODES, 4100)) // 2 + 200_000
    with pytest.raises(TooLargeError, match="--spill-dir"):
        await grow(await replica(memory_budget=budget), "other")
    rt = await replica(memory_budget=budget, spill_dir=tmp_path / "spill")
    await grow(rt, "other")
    assert await numbers(rt) == expected
    assert (await numbers(rt, "other"))["vectors"] == expected["vectors"]
    owner = await rt.read("g", lambda state: state.view.spectrum("adjacency").stored.identity()())
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert isinstance(owner.obj, mmap.mmap)
    assert not list((tmp_path / "spill").iterdir())


async def test_a_full_spill_folder_is_named_and_nothing_is_applied(replica, tmp_path, monkeypatch):
    await grow(rt := await replica(spill_dir=tmp_path / "spill"))
    before = await numbers(rt)

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    with pytest.raises(UnavailableError, match=r"spill cannot take .* No space left"):
        await rt.update("g", random_edges(9, 2000))
    assert await numbers(rt) == before


@pytest.mark.parametrize("setting", [{"spill_dir": "/dev/null/x"}, {"blob_url": "ftp://x"}])
async def test_a_place_that_cannot_be_used_stops_the_start(replica, setting):
    with pytest.raises(InvalidInputError, match=r"--(spill-dir|blob-url).* cannot be used"):
        await replica(**setting)


async def test_checkpoints_and_pins_come_back_from_blobs_and_go_with_their_owner(
    replica, redis, url
):
    await checkpointed(rt := await replica(blob_url=url, checkpoint_after=0), redis)
    await rt.pins.create("g", "p")
    await holds(url, 2)
    assert all(len(value) < 9000 for value in redis.client.hvals(Keys.of("g").checkpoint))
    assert all(len(value) < 9000 for value in redis.client.hvals(Keys.of("g").pins))

    await rt.import_snapshot("copy", await snapshot_of(rt))
    await holds(url, 4)
    other = await replica(blob_url=url)
    for graph in "g", "copy":
        assert (await numbers(other, graph))["vectors"] == (await numbers(rt))["vectors"]
        assert await other.pins.read(graph, "p", lambda _, held: held.aligner.pin.node_count) >= 699
    with pytest.raises(UnavailableError, match="--blob-url"):
        await numbers(await replica())

    await rt.pins.delete("g", "p")
    assert len(blobs_in(url)[0]) == 3
    await rt.delete("copy")
    assert len(blobs_in(url)[0]) == 1


async def test_an_orphan_goes_and_another_redis_s_blobs_stay(replica, redis, url, tmp_path):
    await checkpointed(await replica(blob_url=url, checkpoint_after=0), redis)
    (ours,), files = await holds(url, 1)
    with RedisServer(tmp_path / "other") as other:
        rt = await replica(blob_url=url, checkpoint_after=0, redis_url=other.url)
        await checkpointed(rt, other)
        for orphan in f"{ours}-killed", ours.replace("/g@", "/gone@"):
            files.copy_file(ours, orphan)
        assert ours in (await holds(url, 2))[0]


async def test_a_lost_blob_is_written_again_and_a_cut_one_loses_only_what_is_cut(
    replica, redis, url, monkeypatch
):
    await checkpointed(rt := await replica(blob_url=url, checkpoint_after=0), redis)
    (first,), files = await holds(url, 1)
    files.delete_file(first)
    await holds(url, 1)
    # Overwriting a blob may make it look lost for a moment, and it would then be replaced.
    monkeypatch.setattr(orphans, "INTERVAL", 600)
    await asyncio.sleep(1)
    await eventually(lambda: not redis.client.exists(Keys.of("g").staging))
    (second,), _ = await holds(url, 1)

    with files.open_input_file(second) as file:
        whole = file.read()
    with files.open_output_stream(second) as file:
        file.write(whole[:-20_000])
    other, expected = await replica(blob_url=url), await numbers(rt)
    np.testing.assert_allclose((await numbers(other))["values"], expected["values"], rtol=0.01)
    assert other.events.counts["repair"] == 1


async def test_a_load_that_meets_a_repair_reads_the_new_blob(replica, redis, tmp_path, monkeypatch):
    url, read = (tmp_path / "blobs").as_uri(), blobs.Blobs.read
    await checkpointed(rt := await replica(blob_url=url, checkpoint_after=0), redis)
    (first,), files = await holds(url, 1)

    async def after_a_repair(store, name, archive):
        monkeypatch.setattr(blobs.Blobs, "read", read)
        files.delete_file(first)
        await eventually(
            lambda: redis.client.hget(Keys.of("g").checkpoint, "blob") != name.encode()
        )
        await read(store, name, archive)

    monkeypatch.setattr(blobs.Blobs, "read", after_a_repair)
    assert await numbers(await replica(blob_url=url)) == await numbers(rt)


async def test_a_blob_store_that_refuses_loses_nothing(replica, redis, tmp_path):
    (tmp_path / "file").touch()
    await grow(rt := await replica(blob_url=(tmp_path / "file").as_uri(), checkpoint_after=0))
    with pytest.raises(UnavailableError, match="blob store cannot take a blob"):
        await rt.pins.create("g", "p")
    assert not await rt.pins.listed("g")
    assert await numbers(await replica()) == await numbers(rt)


async def test_replicas_load_what_the_cluster_solved_while_small_writes_went_on(
    replica, redis, monkeypatch
):
    for module, name in (complete, "FIRST_DENSE"), (complete, "FIRST_POLISHED"):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(policy, "suits_background", policy.light_step_suits)
    monkeypatch.setattr(policy, "EARLY_START", 0.0)
    monkeypatch.setattr(schedule, "probe_is_scheduled", lambda *_: False)
    monkeypatch.setattr(schedule, "ALWAYS_PROBED", 0)
    jobs, check = [], Job.__init__
    monkeypatch.setattr(Job, "__init__", lambda *args: jobs.append(check(*args)))
    with local_cluster(1, processes=False) as client:
        flags = {"dask_scheduler": client.scheduler.address, "dask_min_nodes": 100}
        rt, other = await replica(**flags), await replica(**flags)
        await grow(rt, steps=0)
        assert await numbers(other) == await numbers(rt)
        updates = 0
        while not (await rt.update("g", random_edges(updates + 1, 2))).refined:
            assert await numbers(other) == await numbers(rt)
            updates += 1
        assert await numbers(other) == await numbers(rt)
        assert (len(jobs), other.events.counts["load"]) == (2, 2)
        assert updates > 1
        await rt.__aexit__(), await other.__aexit__()


async def test_with_no_scheduler_a_graph_that_does_not_fit_here_gets_503(replica, monkeypatch):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
    flags = {"dask_scheduler": f"tcp://127.0.0.1:{free_port()}", "dask_min_nodes": 100}
    rt = await replica(memory_budget=Footprint.of(SMALL, NODES, 4100).held, **flags)
    with pytest.raises(UnavailableError, match="scheduler does not answer") as refusal:
        await grow(rt)
    assert (refusal.value.status, (await rt.info("g")).edge_count) == (503, 0)
    await grow(await replica(**flags), steps=0)
    assert (await rt.info("g")).version == 1


async def test_the_description_tells_of_a_solve(replica, monkeypatch):
    await (rt := await replica()).create("g", SMALL)
    loop, seen, run = asyncio.get_running_loop(), [], complete.Refiner.dense

    def watched(*args):
        seen.append(asyncio.run_coroutine_threadsafe(rt.info("g"), loop).result().progress)
        return run(*args)

    monkeypatch.setattr(complete.Refiner, "dense", watched)
    await grow(rt, steps=0)
    assert ([one.stage for one in seen], (await rt.info("g")).progress) == (["solving"], None)
