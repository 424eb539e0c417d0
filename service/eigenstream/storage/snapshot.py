"""An archive as one file: a signature, the manifest's length, the manifest, and the arrays."""

from collections.abc import AsyncIterable, Awaitable, Callable, Iterator

from eigenstream.storage.archive import Archive, decode_manifest
from eigenstream.storage.faults import DamagedError

# As in PNG, the first and last bytes show a file that was mangled as text.
SIGNATURE = b"\x89EIGENSTREAM\r\n\x1a\n"
LENGTH_BYTES = 4
# A real manifest takes a few kilobytes.
MAX_MANIFEST_BYTES = 2**22


def write_snapshot(archive: Archive) -> tuple[int, Iterator[bytes]]:
    """The file's size, and its bytes."""
    manifest = archive.manifest.encode()
    start = SIGNATURE + len(manifest).to_bytes(LENGTH_BYTES, "little") + manifest

    def chunks() -> Iterator[bytes]:
        yield start
        yield from (bytes(piece) for _, piece in archive.pieces())

    return len(start) + archive.manifest.nbytes, chunks()


async def read_snapshot(
    chunks: AsyncIterable[bytes], admit: Callable[[int], Awaitable[None]]
) -> Archive:
    """Read straight into the arrays. `admit` gets their size first, and may refuse it."""
    stream = _Stream(chunks)
    if await stream.take(len(SIGNATURE)) != SIGNATURE:
        raise DamagedError("it does not begin as a snapshot does")
    length = int.from_bytes(await stream.take(LENGTH_BYTES), "little")
    if length > MAX_MANIFEST_BYTES:
        raise DamagedError("its manifest cannot be read")
    manifest = decode_manifest(await stream.take(length), "The snapshot")
    await admit(manifest.nbytes)
    try:
        archive = Archive.empty(manifest)
    except ValueError:
        raise DamagedError("its manifest describes an impossible array") from None
    for _, piece in archive.pieces():
        await stream.fill(piece)
    if await stream.has_more():
        raise DamagedError("it goes on after its last array")
    return archive


class _Stream:
    """Reads exact lengths from chunks of any length."""

    def __init__(self, chunks: AsyncIterable[bytes]) -> None:
        self._chunks = aiter(chunks)
        self._rest = memoryview(b"")
        self._offset = 0

    async def has_more(self) -> bool:
        while not self._rest:
            chunk = await anext(self._chunks, None)
            if chunk is None:
                return False
            self._rest = memoryview(chunk)
        return True

    async def fill(self, target: memoryview) -> None:
        while target:
            if not await self.has_more():
                raise DamagedError(f"it ends early, after {self._offset:,} bytes")
            count = min(len(target), len(self._rest))
            target[:count] = self._rest[:count]
            target, self._rest = target[count:], self._rest[count:]
            self._offset += count

    async def take(self, count: int) -> bytes:
        buffer = bytearray(count)
        await self.fill(memoryview(buffer))
        return bytes(buffer)
