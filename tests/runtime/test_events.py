"""Events in Redis: the same on every replica, bounded, and in snapshots."""

import asyncio

import numpy as np
import pytest

from eigenstream.analysis.groups import watch
from eigenstream.errors import InvalidInputError
from eigenstream.runtime.events import watcher
from eigenstream.spectral.settings import GraphSettings
from eigenstream.storage import archive, events
from eigenstream.storage.snapshot import read_snapshot, write_snapshot
from tests.support.groups import SETTINGS, background, ids, ring
from tests.support.redis_fixtures import edges, in_chunks, snapshot_of

pytestmark = pytest.mark.anyio

RINGS = [range(start, start + 30) for start in (0, 100, 200)]


async def started(replica):
    rt = await replica()
    await rt.create("g", GraphSettings(**SETTINGS))
    await rt.update("g", edges(*background()))
    return rt


async def test_replicas_that_watch_at_once_store_each_event_once(replica):
    replicas = [await started(replica), await replica(), await replica()]
    for count, (writer, members) in enumerate(zip(replicas, RINGS, strict=True), 1):
        await writer.update("g", edges(*ring(members)))
        one, *others = await asyncio.gather(*(rt.alerts.listed("g", 0) for rt in replicas))
        assert others == [one, one]
        assert [set(event["nodes"]) for event in one] == list(map(ids, RINGS[:count]))
    assert await (await replica()).alerts.listed("g", 1) == one[1:]


@pytest.mark.parametrize(
    ("module", "limit", "value", "kept"),
    [(watcher, "MAX_EVENTS", 2, [2, 3]), (events, "MAX_EVENT_BYTES", 10, [3])],
)
async def test_the_oldest_events_go_and_do_not_come_again(
    replica, monkeypatch, module, limit, value, kept
):
    monkeypatch.setattr(module, limit, value)
    rt = await started(replica)
    await rt.update("g", edges(*(pair for members in RINGS for pair in ring(members))))
    for reader in rt, await replica():
        assert [event["id"] for event in await reader.alerts.listed("g", 0)] == kept


async def test_a_snapshot_carries_its_events_and_replaces_later_ones(replica):
    rt = await started(replica)
    await rt.update("g", edges(*ring(RINGS[0])))
    saved, snapshot = await rt.alerts.listed("g", 0), await snapshot_of(rt)
    await rt.update("g", edges(*ring(RINGS[1])))
    assert len(await rt.alerts.listed("g", 0)) == 2
    for graph in "g", "copy":
        await rt.import_snapshot(graph, in_chunks(snapshot))
        assert await rt.alerts.listed(graph, 0) == saved
        await rt.update(graph, edges(*ring(RINGS[2])))
        (event,) = await rt.alerts.listed(graph, 1)
        assert (event["id"], set(event["nodes"])) == (2, ids(RINGS[2]))

    good = await read_snapshot(in_chunks(snapshot), lambda _: asyncio.sleep(0))
    text = good.section("events")["json"].tobytes()
    for bad in text[:-1], text.replace(b'"version":2', b'"version":9'):
        sections = {name: good.section(name) for name in ("graph", "spectra")}
        sections["events"] = {"json": np.frombuffer(bad, np.uint8)}
        _, chunks = write_snapshot(archive.pack(good.manifest.meta, sections))
        with pytest.raises(InvalidInputError, match="its events"):
            await rt.import_snapshot("g", in_chunks(b"".join(chunks)))


async def test_the_watch_of_a_replaced_graph_goes_with_it(replica, monkeypatch):
    monkeypatch.setattr(watch, "REST_FACTOR", 1e9)
    rt = await started(replica)
    snapshot = await snapshot_of(rt, "g")
    await rt.alerts.listed("g", 0)
    await rt.update("g", edges(*((f"new {n}", n) for n in range(500))))
    await rt.alerts.listed("g", 0)
    await rt.import_snapshot("g", in_chunks(snapshot))
    await rt.alerts.listed("g", 0)
    await rt.update("g", edges(*ring(RINGS[0])))
    (event,) = await rt.alerts.listed("g", 0)
    assert set(event["nodes"]) == ids(RINGS[0])
