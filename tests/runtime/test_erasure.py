"""Erasure on several replicas, beside other work, and cut short at each command."""

import asyncio
import itertools

import numpy as np
import pytest

from eigenstream.errors import ConflictError, NotFoundError, UnavailableError
from eigenstream.graph.parse import parse_batch
from eigenstream.runtime.results import Idempotency
from eigenstream.spectral.settings import GraphSettings
from eigenstream.storage import blobs, orphans
from eigenstream.storage.checkpoint import Staging
from eigenstream.storage.disk import Disk
from eigenstream.storage.faults import UnreachableError
from eigenstream.storage.pins import PinStore
from eigenstream.storage.scripts import Keys
from tests.support.erasure import (
    CLOCK,
    FORMER,
    MARK,
    MEMBER,
    RING,
    SETTINGS,
    files_with,
    founding,
    keys_with,
)
from tests.support.redis_fixtures import (
    SMALL,
    edges,
    in_chunks,
    increment,
    labels,
    runtime,
    snapshot_of,
    weight,
)

pytestmark = pytest.mark.anyio

KEY = Idempotency("first", "digest")


def removal(*nodes):
    return parse_batch({"remove_nodes": list(nodes or (MEMBER, FORMER))})


async def filled(rt, directed=False):
    await rt.create("g", GraphSettings(**SETTINGS, directed=directed))
    await rt.update("g", parse_batch(founding(directed)), idempotency=KEY)
    await rt.pins.create("g", "old")
    await rt.update("g", removal(FORMER))
    await rt.pins.create("g", "new")
    assert [set(event["nodes"]) for event in await rt.alerts.listed("g", 0)] == [set(RING)]
    return rt


async def pinned(rt, name):
    pin = await rt.pins.read("g", name, lambda _, held: held.aligner.pin)
    return dict(zip(pin.nodes, pin.pairs["adjacency"].vectors.tolist(), strict=True))


async def contents(rt):
    """The edges, the attributes, each pin's rows, and the events."""

    def read(state):
        graph = state.view.graph
        names, places = graph.nodes.names, graph.members.live_slots()
        weights = {(names[a], names[b]): w for (a, b), w in graph.matrix().todok().items()}
        return weights, dict(
            zip(graph.members.ids(places), graph.attributes.of(places), strict=True)
        )

    pins = [await pinned(rt, pin.name) for pin in await rt.pins.listed("g")]
    return *await rt.read("g", read), pins, await rt.alerts.listed("g", 0)


def erased(weights, attributes, pins, events):
    """What `contents` must become."""

    def is_kept(*things):
        return MARK.decode() not in repr(things)

    def kept(mapping):
        return {key: value for key, value in mapping.items() if is_kept(key, value)}

    def left(items):
        return list(filter(is_kept, items))

    attributes["1"] |= {"friends": ["5", "6"]}
    attributes = kept({node: kept(values) for node, values in attributes.items()})
    events = [
        event
        | {"nodes": left(event["nodes"]), "edges": left(event["edges"])}
        | {"sides": event["sides"] and list(map(left, event["sides"]))}
        for event in events
    ]
    return kept(weights), attributes, list(map(kept, pins)), events


@pytest.mark.parametrize("directed", [False, True])
async def test_ids_go_from_every_replica_key_and_blob_and_the_rest_stays(
    replica, redis, tmp_path, monkeypatch, directed
):
    monkeypatch.setattr(blobs, "MIN_BLOB_BYTES", 1000 if directed else 10**9)
    options = {"blob_url": (tmp_path / "blobs").as_uri()}
    one, other = await filled(await replica(**options), directed), await replica(**options)
    await labels(one)
    before = await contents(other)
    assert len(keys_with(MARK, redis)) == 3 - directed
    assert len(files_with(MARK, tmp_path / "blobs")) == 2 * directed

    outcome = await one.erase("g", removal(MEMBER, "absent", FORMER))
    assert outcome.found == [
        ["graph", "attributes", "events", "pins/new", "pins/old"],
        [],
        ["pins/old"],
    ]
    assert (outcome.file_rewritten, "BGREWRITEAOF" in outcome.left_to_operator) == (False, True)
    assert (keys_with(MARK, redis), files_with(MARK, tmp_path / "blobs")) == (set(), [])
    await other.import_snapshot("copy", in_chunks(snapshot := await snapshot_of(other)))
    assert MARK not in snapshot
    for rt in one, other:
        assert await contents(rt) == erased(*before)
        assert (await rt.info("g")).time == CLOCK
    assert await labels(one) == await labels(other)
    assert (await other.update("g", parse_batch(founding()), idempotency=KEY)).replayed
    assert (await other.erase("g", removal())).found == [[], []]


async def test_an_erasure_that_is_cut_short_at_any_command_is_finished_by_its_repeat(
    replica, redis, monkeypatch
):
    """From the cut on, the replica sends nothing: not even what would tidy up."""
    other, dying = await filled(await replica()), await replica()
    await other.pins.delete("g", "new")
    expected, snapshot = erased(*await contents(other)), await snapshot_of(other)
    connection = dying._parts.connection
    send, left = connection._guarded, 0

    async def until_the_cut(*arguments):
        nonlocal left
        if (left := left - 1) < 0:
            raise UnreachableError("It was killed.")
        return await send(*arguments)

    async def whole_upload(self, archive, mark):  # Its pieces are all alike, and count as one.
        nonlocal left
        before, left = left, left and 10**6
        try:
            return await upload(self, archive, mark)
        finally:
            left = before

    upload = Staging.upload
    monkeypatch.setattr(Staging, "upload", whole_upload)
    monkeypatch.setattr(connection, "_guarded", until_the_cut)
    for cut in itertools.count():
        await other.import_snapshot("g", in_chunks(snapshot, 10**6))
        await weight(other, "1", "2")
        left = 10**6
        await weight(dying, "1", "2")
        left = cut
        (outcome,) = await asyncio.gather(dying.erase("g", removal()), return_exceptions=True)
        redis.client.delete(Keys.of("g").turns)  # Its lease has run out.
        if is_cut := isinstance(outcome, UnavailableError):
            await other.erase("g", removal())
        assert (keys_with(MARK, redis), await contents(other)) == (set(), expected), cut
        if not is_cut:
            break
    assert (cut > 20, outcome.found[1]) == (True, ["pins/old"])


async def test_erasures_beside_each_other_and_beside_writes_lose_nothing(replica, redis):
    one, other = await filled(await replica()), await replica()
    step = parse_batch({"increment_edges": [["a", "b"]], "time": CLOCK})
    writes = [rt.update("g", step) for rt in (one, other) * 3]
    await asyncio.gather(
        one.erase("g", removal(MEMBER)), *writes, other.erase("g", removal(FORMER))
    )
    assert (keys_with(MARK, redis), await weight(one)) == (set(), 6)


async def test_nothing_that_was_begun_before_an_erasure_brings_an_id_back(
    replica, redis, monkeypatch
):
    one, other = await filled(await replica()), await replica()
    redis.client.hset(Keys.of("g").pin_staging, "left by a restore that was killed", MEMBER)
    store, publish = one._store("g"), PinStore.publish
    stale = (await store.head()).mark

    async def erase_first(*arguments):
        await other.erase("g", removal())
        return await publish(*arguments)

    monkeypatch.setattr(PinStore, "publish", erase_first)
    with pytest.raises(ConflictError, match="erased"):
        await one.pins.create("g", "late")
    assert not await Staging(store).seize(stale)
    assert not await Staging(store).claim(stale)
    assert keys_with(MARK, redis) == set()


async def test_a_snapshot_keeps_a_pin_that_an_erasure_replaces_meanwhile(replica, monkeypatch):
    one, other = await filled(await replica()), await replica()
    download = PinStore.download

    async def erase_first(*arguments):
        monkeypatch.setattr(PinStore, "download", download)
        await other.erase("g", removal())
        return await download(*arguments)

    monkeypatch.setattr(PinStore, "download", erase_first)
    await one.import_snapshot("copy", in_chunks(await snapshot_of(one)))
    assert [pin.name for pin in await one.pins.listed("copy")] == ["old", "new"]


@pytest.mark.parametrize("directed", [False, True])
async def test_a_pin_keeps_its_columns_down_to_no_rows(replica, directed):
    rt = await replica()
    await rt.create("g", SMALL.changed(directed=directed))
    await rt.update("g", edges("ab", "bc", "ca", "cd"))
    await rt.pins.create("g", "p")

    def turn(state, held):
        return held.aligner.align(state.view, "adjacency", None, "none").turn

    width = (await rt.pins.read("g", "p", turn)).shape[1]
    for count, node in enumerate("dcba", 1):
        await rt.erase("g", removal(node))
        aligned = await rt.pins.read("g", "p", turn)
        assert (aligned.shape[1], np.isfinite(aligned).all()) == (width, True)
        assert (await rt.pins.listed("g"))[0].node_count == 4 - count


async def test_a_clock_that_follows_the_servers_stays_and_no_graph_is_created(replica):
    rt = await replica()
    await rt.create("g", SMALL.changed(window=1000))
    before = await rt.update("g", increment())
    await rt.erase("g", removal("absent"))
    assert (await rt.info("g")).time == before.time
    with pytest.raises(NotFoundError):
        await rt.erase("missing", removal())


async def test_a_blob_that_cannot_be_removed_fails_the_erasure(replica, tmp_path, monkeypatch):
    async def refuse(*_):
        raise blobs.BlobError("The blob store is away. Nothing was changed.")

    rt = await replica(blob_url=(tmp_path / "blobs").as_uri())
    await rt.update("g", increment())
    monkeypatch.setattr(orphans, "_orphans", refuse)
    with pytest.raises(UnavailableError, match=r"has to be repeated\. The blob store is away\.$"):
        await rt.erase("g", removal())


@pytest.mark.parametrize("program", ["first on the PATH", "bundled"])
async def test_the_embedded_file_is_cleared_also_by_the_repeat_of_a_deletion(
    tmp_path, monkeypatch, program
):
    if program == "bundled":
        monkeypatch.setenv("PATH", "")
    async with runtime(tmp_path) as rt:
        for graph in "g", "deleted", "cut-short":
            await rt.update(graph, edges((f"in-{graph}", "other")))
        await rt._parts.connection.call("BGREWRITEAOF")  # It is too early to count.
        await asyncio.gather(rt.delete("deleted"), rt.erase("g", removal("in-g")))
        assert files_with(b"in-deleted", tmp_path) == files_with(b"in-g", tmp_path) == []
        with monkeypatch.context() as patched:
            patched.setattr(Disk, "has_room", lambda _, nbytes=0: not nbytes)
            with pytest.raises(UnavailableError, match=r"repeated.*Free some space"):
                await rt.erase("g", removal("other"))
            await rt.delete("cut-short")
    assert files_with(b"in-cut-short", tmp_path)
    async with runtime(tmp_path) as rt:
        with pytest.raises(NotFoundError):
            await rt.delete("cut-short")
        assert files_with(b"in-cut-short", tmp_path) == []
