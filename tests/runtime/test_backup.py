import numpy as np
import pytest

from eigenstream.errors import InvalidInputError, TooLargeError, VersionMismatchError
from eigenstream.runtime.results import Idempotency
from eigenstream.storage.archive import pack
from eigenstream.storage.snapshot import read_snapshot, write_snapshot
from tests.support.redis_fixtures import (
    SMALL,
    grow,
    in_chunks,
    increment,
    labels,
    numbers,
    random_edges,
    runtime,
    snapshot_of,
)

pytestmark = pytest.mark.anyio


async def altered(data, change):
    """The snapshot with other contents, and checksums that match them."""

    async def admit(_):
        pass

    archive = await read_snapshot(in_chunks(data), admit)
    sections = {name: archive.section(name) for name in ("graph", "spectra", "clusterings")}
    change(archive.manifest.meta, sections)
    return b"".join(write_snapshot(pack(archive.manifest.meta, sections))[1])


async def test_a_snapshot_carries_numbers_and_labels_to_another_server(replica, tmp_path):
    source = await replica()
    await grow(source)
    await labels(source, 6)
    for seed in (10, 11):
        await labels(source, 7)
        await source.update("g", random_edges(seed, 300))
    await labels(source, 7)
    async with runtime(tmp_path / "elsewhere") as target:
        info, created = await target.import_snapshot("g", in_chunks(await snapshot_of(source)))
        assert (info.version, info.edge_count, created) == (
            8,
            (await source.info("g")).edge_count,
            True,
        )
    async with runtime(tmp_path / "elsewhere") as target:
        # Like the target, a new replica has the earlier labels, but not what has changed since.
        restarted = await replica()
        for count in (6, 7):
            assert await labels(target, count) == await labels(restarted, count)
            assert await labels(target, count) == await labels(source, count)
        here, there = await numbers(source), await numbers(target)
        np.testing.assert_allclose(there["vectors"], here["vectors"], atol=1e-12)
        assert (await target.update("g", increment())).version == 9


async def test_a_snapshot_replaces_the_graph_on_every_replica(replica):
    one, other = await replica(), await replica()
    await grow(one)
    data, key = await snapshot_of(one), Idempotency("key", "digest")
    await other.update("g", increment(), idempotency=key)
    with pytest.raises(VersionMismatchError):
        await one.import_snapshot("g", in_chunks(data), if_version=6)
    info, created = await one.import_snapshot("g", in_chunks(data), if_version=7)
    assert (info.version, created, await other.history("g")) == (6, False, (6, []))
    assert await numbers(other) == await numbers(one)
    assert not (await other.update("g", increment(), idempotency=key)).replayed


async def test_an_empty_graph_has_a_snapshot(replica):
    rt = await replica()
    original, _ = await rt.create("g", SMALL)
    copy, _ = await rt.import_snapshot("copy", in_chunks(await snapshot_of(rt)))
    assert copy == original.model_copy(update={"graph": "copy", "updated": copy.updated})
    assert (await (await replica()).update("copy", increment())).version == 1


CHANGES = {
    "no meta": lambda meta, _: meta.clear(),
    "no graph": lambda _, sections: sections["graph"].clear(),
    "short arrays": lambda _, sections: sections["graph"].update(
        {name: array.reshape(-1)[:3] for name, array in sections["graph"].items()}
    ),
    "labels out of range": lambda _, sections: sections["clusterings"]["current:3:3"].fill(3),
    "too few labels": lambda _, sections: sections["clusterings"].update(
        {"current:3:3": np.zeros(5, np.int32)}
    ),
}


async def test_a_bad_snapshot_changes_nothing(replica):
    rt = await replica()
    await grow(rt)
    await labels(rt)
    data, before = await snapshot_of(rt), await numbers(rt)
    forged = [await altered(data, change) for change in CHANGES.values()]
    for bad in [b"", b"a,b\nb,c\n" * 9, data[:-1], data[:-1] + b"\x7f", *forged]:
        with pytest.raises(InvalidInputError) as caught:
            await rt.import_snapshot("g", in_chunks(bad))
        assert caught.value.code == "invalid_snapshot"
    assert await numbers(rt) == before


async def test_a_snapshot_past_the_budget_is_refused_from_its_manifest(replica):
    rt = await replica()
    await grow(rt)
    start = next((await rt.export_snapshot("g")).chunks)
    with pytest.raises(TooLargeError, match="The snapshot would need"):
        await (await replica(memory_budget=1000)).import_snapshot("copy", in_chunks(start))
