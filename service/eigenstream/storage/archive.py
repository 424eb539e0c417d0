"""Named arrays and a manifest that describes them: what checkpoints and snapshots both hold."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from eigenstream.arrays import Arrays
from eigenstream.storage.faults import FORMAT, DamagedError, require_known_format
from eigenstream.storage.seal import seal, unseal

# Redis writes one piece to disk while commits wait, so pieces are small. Just under a power of
# two, since its allocator would round a full MiB and its header up by a quarter.
PIECE_BYTES = 2**20 - 64

Section = Literal["graph", "spectra", "clusterings", "pins"]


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

    def allocate(self) -> NDArray[Any]:
        return np.empty(self.shape, self.dtype)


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
    arrays: list[NDArray[Any]]

    def section(self, section: Section) -> Arrays:
        """The arrays of one section, checked against their checksums."""
        found = {}
        for spec, array in zip(self.manifest.arrays, self.arrays, strict=True):
            if spec.section == section:
                if zlib.crc32(raw_bytes(array)) != spec.crc32:
                    raise DamagedError(f"the array {spec.name!r:.60} fails its checksum")
                found[spec.name] = array
        return found


def pack(meta: dict[str, Any], sections: dict[Section, Arrays]) -> Archive:
    specs, arrays = [], []
    for section, named in sections.items():
        for name, given in named.items():
            array = np.asarray(given, given.dtype.newbyteorder("<"), order="C")
            spec = ArraySpec(
                section=section,
                name=name,
                dtype=array.dtype.str,
                shape=list(array.shape),
                crc32=zlib.crc32(raw_bytes(array)),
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


def raw_bytes(array: NDArray[Any]) -> memoryview:
    """The array's own memory, which can be written through."""
    return array.reshape(-1).view(np.uint8).data


def pieces(array: NDArray[Any]) -> Iterator[memoryview]:
    raw = raw_bytes(array)
    for start in range(0, len(raw), PIECE_BYTES):
        yield raw[start : start + PIECE_BYTES]
