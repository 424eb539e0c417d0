"""Named arrays and a manifest that describes them: what checkpoints and snapshots both hold."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from eigenstream.arrays import Arrays, Rows
from eigenstream.memory import allocate
from eigenstream.storage.faults import FORMAT, DamagedError, require_known_format
from eigenstream.storage.seal import seal, unseal

# Redis writes one piece to disk while commits wait, so pieces are small. Just under a power of
# two, since its allocator would round a full MiB and its header up by a quarter.
PIECE_BYTES = 2**20 - 64

Section = Literal["graph", "spectra", "clusterings", "pins", "events"]


class ArraySpec(BaseModel):
    """Only plain numbers are allowed, so that reading an archive never runs code."""

    section: Section
    name: str
    dtype: str = Field(pattern=r"^(\|[biu]1|<[iu][248]|<f[48])$")
    shape: list[Annotated[int, Field(ge=0, lt=2**40)]] = Field(max_length=4)
    crc32: int

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


class Manifest(BaseModel):
    format: int
    meta: dict[str, Any]
    arrays: list[ArraySpec]

    @property
    def nbytes(self) -> int:
        return sum(spec.nbytes for spec in self.arrays)

    def encode(self) -> bytes:
        return seal(orjson.dumps(self.model_dump()))


@dataclass(frozen=True, slots=True)
class Archive:
    """`arrays` are in the order of the manifest."""

    manifest: Manifest
    arrays: Sequence[Rows]

    @classmethod
    def empty(cls, manifest: Manifest) -> "Archive":
        """With room for the arrays, to be filled through `pieces`."""
        return cls(manifest, [_room_for(spec) for spec in manifest.arrays])

    def pieces(self) -> Iterator[tuple[str, memoryview]]:
        """Those of all arrays in order, each under the name that it has in Redis."""
        for index, array in enumerate(self.arrays):
            for number, piece in enumerate(pieces(array)):
                yield f"{index}:{number}", piece

    def section(self, section: Section) -> Arrays:
        """The arrays of one section, checked against their checksums."""
        found = {}
        for spec, array in zip(self.manifest.arrays, self.arrays, strict=True):
            if spec.section == section:
                if _checksum(array) != spec.crc32:
                    raise DamagedError(f"the array {spec.name!r:.60} fails its checksum")
                found[spec.name] = array if isinstance(array, np.ndarray) else array[:]
        return found


def pack(meta: dict[str, Any], sections: Mapping[Section, Mapping[str, Rows]]) -> Archive:
    """Nothing is copied whole: rows that are no array are read here and again when sent."""
    specs, arrays = [], []
    for section, named in sections.items():
        for name, given in named.items():
            array = _little_endian(given) if isinstance(given, np.ndarray) else given
            sample = array if isinstance(array, np.ndarray) else _little_endian(array[:0])
            spec = ArraySpec(
                section=section,
                name=name,
                dtype=sample.dtype.str,
                shape=list(array.shape),
                crc32=_checksum(array),
            )
            specs.append(spec)
            arrays.append(array)
    return Archive(Manifest(format=FORMAT, meta=meta, arrays=specs), arrays)


def decode_manifest(value: bytes, what: str) -> Manifest:
    try:
        fields = orjson.loads(unseal(value, "its manifest"))
        # Before anything else is read: a later format may be laid out differently.
        if isinstance(fields, dict) and isinstance(fields.get("format"), int):
            require_known_format(fields["format"], what)
        return Manifest.model_validate(fields)
    except (orjson.JSONDecodeError, ValidationError):
        raise DamagedError("its manifest cannot be read") from None


def _room_for(spec: ArraySpec) -> NDArray[Any]:
    return allocate(spec.nbytes)[0].view(spec.dtype).reshape(spec.shape)


def _raw_bytes(array: NDArray[Any]) -> memoryview:
    """The array's own memory, which can be written through."""
    return array.reshape(-1).view(np.uint8).data


def pieces(array: Rows) -> Iterator[memoryview]:
    """All but the last have `PIECE_BYTES`. Those of a real array can be written through."""
    if isinstance(array, np.ndarray):
        raw = _raw_bytes(array)
        for start in range(0, len(raw), PIECE_BYTES):
            yield raw[start : start + PIECE_BYTES]
        return
    row_bytes = array[:1].nbytes
    for start in range(0, array.shape[0] * row_bytes, PIECE_BYTES):
        first, skipped = divmod(start, row_bytes)
        rows = array[first : math.ceil((start + PIECE_BYTES) / row_bytes)]
        yield _raw_bytes(_little_endian(rows))[skipped : skipped + PIECE_BYTES]


def _checksum(array: Rows) -> int:
    checksum = 0
    for piece in pieces(array):
        checksum = zlib.crc32(piece, checksum)
    return checksum


def _little_endian(array: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(array, array.dtype.newbyteorder("<"), order="C")
