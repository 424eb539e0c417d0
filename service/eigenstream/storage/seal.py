"""A checksum in front of a value, so that damage is noticed before the value is used."""

import zlib

from eigenstream.storage.faults import DamagedError

CHECKSUM_BYTES = 4


def seal(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little") + body


def unseal(value: bytes, what: str) -> memoryview:
    body = memoryview(value)[CHECKSUM_BYTES:]
    if not body or zlib.crc32(body) != int.from_bytes(value[:CHECKSUM_BYTES], "little"):
        raise DamagedError(f"{what} fails its checksum")
    return body
