import numpy as np
import orjson
import pytest

from eigenstream.storage.archive import PIECE_BYTES, pack
from eigenstream.storage.faults import DamagedError, NewerFormatError
from eigenstream.storage.seal import seal
from eigenstream.storage.snapshot import SIGNATURE, read_snapshot, write_snapshot
from tests.support.redis_fixtures import in_chunks

pytestmark = pytest.mark.anyio


async def admit(_):
    pass


def file_with(manifest):
    sealed = seal(orjson.dumps(manifest))
    return SIGNATURE + len(sealed).to_bytes(4, "little") + sealed


async def test_arrays_of_any_layout_come_back():
    rng = np.random.default_rng(0)
    arrays = {
        "several pieces": rng.random(PIECE_BYTES // 3),
        "by column": np.asfortranarray(rng.random((5, 3), np.float32)),
        "empty": np.empty((0, 4), np.int64),
        "scalar": np.array(3.5),
        "flags": np.array([True, False]),
    }
    size, chunks = write_snapshot(pack({"version": 3}, {"graph": arrays}))
    data = b"".join(chunks)
    archive = await read_snapshot(in_chunks(data, 70_001), admit)
    assert (size, archive.manifest.meta) == (len(data), {"version": 3})
    for name, array in archive.section("graph").items():
        np.testing.assert_array_equal(array, arrays.pop(name), strict=True)
    assert not arrays


async def test_any_changed_missing_or_extra_byte_is_noticed():
    data = b"".join(write_snapshot(pack({}, {"graph": {"a": np.arange(4)}}))[1])
    flipped = [data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :] for i in range(len(data))]
    for damaged in [*flipped, *(data[:i] for i in range(len(data))), data + b"\0"]:
        with pytest.raises(DamagedError):
            (await read_snapshot(in_chunks(damaged), admit)).section("graph")


@pytest.mark.parametrize(
    "change", [{"dtype": "|O"}, {"dtype": "<U4"}, {"shape": [-1]}, {"shape": [0, *[2**39] * 3]}]
)
async def test_only_arrays_of_plain_numbers_are_read(change):
    spec = {"section": "graph", "name": "a", "dtype": "<f8", "shape": [0], "crc32": 0} | change
    with pytest.raises(DamagedError, match="manifest"):
        await read_snapshot(
            in_chunks(file_with({"format": 1, "meta": {}, "arrays": [spec]})), admit
        )


async def test_a_newer_format_is_named_whatever_else_it_holds():
    with pytest.raises(NewerFormatError, match=r"format 4.*Upgrade"):
        await read_snapshot(in_chunks(file_with({"format": 4, "novel": []})), admit)


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (7,), (300_001,), (4001, 80), (2, 200_000)])
def test_rows_read_piece_by_piece_give_the_same_file_as_their_array(shape):
    array, asked = np.random.default_rng(0).random(shape), []

    class Lazy:
        shape = array.shape

        def __getitem__(self, rows):
            asked.append(array[rows].nbytes)
            return array[rows].copy()

    whole, lazy = (write_snapshot(pack({}, {"graph": {"a": one}})) for one in (array, Lazy()))
    assert (whole[0], list(whole[1])) == (lazy[0], list(lazy[1]))
    assert max(asked) <= PIECE_BYTES + 2 * array[:1].nbytes
