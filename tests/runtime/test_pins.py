"""Pins in Redis: shared by replicas, whole or absent, and in snapshots."""

import asyncio
import threading

import numpy as np
import pytest

from eigenstream.analysis.pins.alignment import Aligner
from eigenstream.analysis.pins.overlap import Overlap
from eigenstream.errors import (
    ConflictError,
    InvalidInputError,
    NotFoundError,
    TooLargeError,
    UnavailableError,
)
from eigenstream.reads.base import Sources
from eigenstream.reads.embedding import EmbeddingQuery
from eigenstream.runtime.pins import keeper
from eigenstream.spectral.footprint import Footprint
from eigenstream.storage import archive, pins
from eigenstream.storage.scripts import Keys
from eigenstream.storage.snapshot import read_snapshot, write_snapshot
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


async def aligned(rt, name="p"):
    def work(state, held):
        return EmbeddingQuery(align=name).answer(Sources(state.view, held.aligner))["vectors"]

    return await rt.pins.read("g", name, work, operator="adjacency")


async def names(rt):
    return [pin.name for pin in await rt.pins.listed("g")]


@pytest.fixture
def held_up(monkeypatch):
    """Stops the making of a pin after it has its version, until `go` is set."""
    reached, go, pinning = threading.Event(), threading.Event(), Aligner.pinning

    def slowly(*args):
        reached.set()
        assert go.wait(30)
        return pinning(*args)

    monkeypatch.setattr(Aligner, "pinning", slowly)
    yield reached, go
    go.set()


async def test_the_next_read_on_another_replica_sees_each_change(replica, redis, monkeypatch):
    monkeypatch.setattr(archive, "PIECE_BYTES", 1000)
    one, other = await replica(), await replica()
    await grow(one)
    await one.pins.create("g", "p")
    assert redis.client.hlen(KEYS.pins) > 10
    for seed in range(10, 14):
        await other.update("g", random_edges(seed, 100))
        old = await aligned(other)
        np.testing.assert_allclose(await aligned(one), old, atol=1e-9)

    await one.pins.delete("g", "p")
    await one.pins.create("g", "p")
    np.testing.assert_allclose(await aligned(other), (await numbers(one))["vectors"], atol=1e-6)
    assert np.abs(await aligned(other) - old).max() > 1e-4
    await one.pins.delete("g", "p")
    with pytest.raises(NotFoundError, match="no pin 'p'"):
        await aligned(other)
    assert not redis.client.exists(KEYS.pins)


async def test_one_of_two_replicas_gets_a_name_and_a_repeat_gets_its_own_pin(replica, redis):
    both = await replica(), await replica()
    await grow(both[0])
    tries = (rt.pins.create("g", "p", key=str(n)) for n, rt in enumerate(both))
    outcomes = await asyncio.gather(*tries, return_exceptions=True)
    (loser,) = [n for n, outcome in enumerate(outcomes) if isinstance(outcome, ConflictError)]
    owners = {field.split(b":")[1] for field in redis.client.hkeys(KEYS.pins) if field != b"pin:p"}
    assert len(owners) == 1
    await both[0].update("g", increment())
    assert await both[loser].pins.create("g", "p", key=str(1 - loser)) == outcomes[1 - loser]


async def test_writes_go_on_while_a_pin_is_made_and_do_not_reach_it(replica, held_up):
    rt, (reached, go) = await replica(), held_up
    await grow(rt)
    before = await numbers(rt)
    making = asyncio.create_task(rt.pins.create("g", "p"))
    await eventually(reached.is_set)
    assert ((await rt.update("g", random_edges(9, 10))).version, await names(rt)) == (7, [])
    go.set()
    assert (await making).version == 6
    pin = await rt.pins.read("g", "p", lambda _, held: held.aligner.pin)
    np.testing.assert_allclose(pin.pairs["adjacency"].vectors, before["vectors"], atol=1e-7)


async def test_a_deleted_graph_takes_its_pins_along_even_one_being_made(replica, held_up, redis):
    rt, (reached, go) = await replica(), held_up
    await rt.update("g", increment())
    go.set()
    await rt.pins.create("g", "old")
    go.clear()
    reached.clear()
    making = asyncio.create_task(rt.pins.create("g", "p"))
    await eventually(reached.is_set)
    await rt.delete("g")
    await rt.update("g", increment())
    go.set()
    with pytest.raises(ConflictError, match="deleted or replaced"):
        await making
    assert (await names(rt), redis.client.exists(KEYS.pins)) == ([], 0)


async def test_the_pieces_of_a_replica_that_died_go_with_the_next_pin(replica, redis):
    rt = await replica()
    await rt.update("g", increment())
    left = {"draft:dead": 1, "piece:dead:0:0": "x", "draft:busy": 10**14, "piece:busy:0:0": "x"}
    redis.client.hset(KEYS.pins, mapping=left)
    await rt.pins.create("g", "p")
    assert [redis.client.hexists(KEYS.pins, field) for field in left] == [False, False, True, True]


@pytest.mark.parametrize("suffix", [b":manifest", b":3:0"])
async def test_a_damaged_pin_is_refused_and_can_be_deleted(replica, redis, suffix):
    one, other = await replica(), await replica()
    await grow(one, steps=0)
    await one.pins.create("g", "p")
    (field,) = [field for field in redis.client.hkeys(KEYS.pins) if field.endswith(suffix)]
    redis.client.hset(KEYS.pins, field, redis.client.hget(KEYS.pins, field)[::-1])
    with pytest.raises(UnavailableError, match=r"pin 'p' .* is damaged.* Delete the pin"):
        await aligned(other)
    await other.pins.delete("g", "p")
    assert not redis.client.exists(KEYS.pins)


async def test_pins_outlast_a_snapshot_and_a_restart_and_replace_those_there(replica, tmp_path):
    source = await replica()
    await grow(source)
    await source.pins.create("g", "p")
    await source.update("g", random_edges(9, 300))
    await source.pins.create("g", "later")
    async with runtime(tmp_path / "elsewhere") as target:
        await target.update("g", increment())
        for name in "p", "other":
            await target.pins.create("g", name)
        await target.import_snapshot("g", in_chunks(await snapshot_of(source)))
        np.testing.assert_allclose(await aligned(target), await aligned(source), atol=1e-9)
    async with runtime(tmp_path / "elsewhere") as target:
        assert await target.pins.listed("g") == await source.pins.listed("g")
        np.testing.assert_allclose(await aligned(target), await aligned(source), atol=1e-9)


async def test_a_restore_that_fails_leaves_the_graph_and_its_pins(replica, redis, monkeypatch):
    rt = await replica()
    await grow(rt, steps=0)
    await rt.pins.create("g", "p")
    data = await snapshot_of(rt)
    await rt.update("g", increment())
    await rt.pins.create("g", "q")

    whole = await read_snapshot(in_chunks(data), lambda _: asyncio.sleep(0))
    vectors = whole.section("pins")["p/adjacency.vectors"]
    twice = np.frombuffer(b"[" + b",".join([b'"a"'] * len(vectors)) + b"]", np.uint8)
    for bad in [
        {"p/adjacency.vectors": vectors[1:]},
        {"p/adjacency.vectors": vectors * np.float32("nan")},
        {"p/nodes": twice},
        {"p/about": twice},
        {"a b/about": twice},
    ]:
        sections = {name: whole.section(name) for name in ("graph", "spectra")}
        sections["pins"] = whole.section("pins") | bad
        altered = b"".join(write_snapshot(archive.pack(whole.manifest.meta, sections))[1])
        with pytest.raises(InvalidInputError, match="do not fit together"):
            await rt.import_snapshot("g", in_chunks(altered))

    stage = pins.PinStore._stage

    async def evicted(*args):
        await stage(*args)
        redis.client.delete(KEYS.pin_staging)

    monkeypatch.setattr(pins.PinStore, "_stage", evicted)
    with pytest.raises(UnavailableError, match="nothing was changed"):
        await rt.import_snapshot("g", in_chunks(data))
    assert ((await rt.info("g")).version, await names(rt)) == (2, ["p", "q"])


async def test_pins_count_in_the_memory_budget(replica, monkeypatch):
    monkeypatch.setattr(keeper, "INTERVAL", 0.01)
    monkeypatch.setattr(keeper, "RECHECK_INTERVAL", 0.01)
    rt = await replica()
    await grow(rt, steps=0)
    info, alone = await rt.info("g"), rt.stats()[0].nbytes
    await rt.pins.create("g", "p")
    size = rt.stats()[0].nbytes - alone
    assert size > info.node_count * 4 * SMALL.k

    graph = sum(Footprint.of(SMALL, info.node_count, info.edge_count))
    tight = await replica(memory_budget=graph + int(2.5 * size))
    await tight.pins.create("g", "q")
    with pytest.raises(TooLargeError, match="Delete a pin"):
        await tight.pins.create("g", "r")
    await tight.pins.delete("g", "p")
    await eventually(lambda: rt.stats()[0].nbytes == alone)


async def test_the_pass_after_a_refinement_is_made_before_anyone_reads(replica, monkeypatch):
    monkeypatch.setattr(keeper, "INTERVAL", 0.01)
    rt = await replica()
    await grow(rt, steps=0)
    await rt.pins.create("g", "p")
    passes, afresh = [], Overlap._afresh
    monkeypatch.setattr(Overlap, "_afresh", lambda *args: passes.append(1) or afresh(*args))
    assert (await rt.update("g", random_edges(9, 2000))).refined
    await eventually(lambda: passes)
    await aligned(rt)
    assert len(passes) == 1


async def test_a_read_that_names_no_pin_sends_one_command(replica, redis):
    rt = await replica()
    await grow(rt, steps=0)
    await rt.pins.create("g", "p")
    redis.client.config_resetstat()
    await numbers(rt)
    sent = {name: one["calls"] for name, one in redis.client.info("commandstats").items()}
    assert {name: n for name, n in sent.items() if "config" not in name} == {"cmdstat_hmget": 1}
