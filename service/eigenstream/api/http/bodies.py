"""Request bodies, read within the limits on size and memory."""

import asyncio
import gc
import gzip
import io
import zlib
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from eigenstream.errors import BusyError, InvalidInputError, TooLargeError
from eigenstream.memory import return_freed_memory

T = TypeVar("T")

# Up to here, parsing takes less time than handing the work to a thread and back.
INLINE_BYTES = 8192
# From here, parsed bodies are large enough that only one at a time should be in memory.
LARGE_BYTES = 4 * 2**20
# Room for one body of the largest size that is being applied, and one that is arriving.
BODIES_IN_MEMORY = 2
# An upload that has been silent for this long gives its memory back.
STALL_SECONDS = 60
INFLATE_CHUNK_BYTES = 2**20


class Bodies:
    """Reads bodies, and counts the bytes that all open requests hold."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._held = 0
        self._large = ThreadPoolExecutor(1, thread_name_prefix="eigenstream-parse")

    async def read(self, request: Request) -> bytes:
        """The whole body, decompressed. It counts as held until `release`."""
        compressed = _is_compressed(request)
        if int(request.scope["header_map"].get(b"content-length", 0)) > self._max_bytes:
            raise self._too_large("The body")
        body = await self._receive(request)
        if compressed:
            size = await asyncio.to_thread(self._inflated_size, body)
            self._hold(request, max(0, size - len(body)))
            body = await asyncio.to_thread(_inflate, body, size)
        return body

    def release(self, request: Request) -> None:
        self._held -= request.scope.pop("held_bytes", 0)

    async def parse(self, body: bytes, parser: Callable[[bytes], T], *, inline: bool = False) -> T:
        """`parser(body)`, off the event loop unless `inline` allows it and the body is small."""
        if inline and len(body) <= INLINE_BYTES:
            return parser(body)
        loop = asyncio.get_running_loop()
        # A file may be compressed, and then is far larger than it looks.
        if len(body) < LARGE_BYTES and not body.startswith(b"\x1f\x8b"):
            return await loop.run_in_executor(None, parser, body)
        return await loop.run_in_executor(self._large, _without_collection, parser, body)

    async def stream(self, request: Request) -> AsyncIterator[bytes]:
        """The body in pieces as they arrive, for a reader that keeps a limit of its own."""
        if _is_compressed(request):
            yield await self.read(request)
            return
        more = True
        while more:
            chunk, more = await _next_chunk(request)
            yield chunk

    async def _receive(self, request: Request) -> bytes:
        buffer = io.BytesIO()
        while True:
            chunk, more = await _next_chunk(request)
            if buffer.tell() + len(chunk) > self._max_bytes:
                raise self._too_large("The body")
            self._hold(request, len(chunk))
            buffer.write(chunk)
            if not more:
                return buffer.getvalue()

    def _hold(self, request: Request, size: int) -> None:
        self._held += size
        mine = request.scope["held_bytes"] = request.scope.get("held_bytes", 0) + size
        # Small writes get through however many uploads are under way.
        if mine > INLINE_BYTES and self._held > BODIES_IN_MEMORY * self._max_bytes:
            raise BusyError("Other large requests fill the room for bodies. Try again shortly.")

    def _inflated_size(self, body: bytes) -> int:
        """Measured before it is kept, so that a body past a limit takes no memory."""
        size = 0
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as stream:
                while chunk := stream.read(INFLATE_CHUNK_BYTES):
                    size += len(chunk)
                    if size > self._max_bytes:
                        raise self._too_large("Decompressed, the body")
        except (OSError, EOFError, zlib.error) as error:
            raise InvalidInputError(
                f"The body is marked as gzip, but cannot be decompressed: {error}. "
                "Send it whole, or leave out Content-Encoding.",
                code="invalid_gzip",
            ) from None
        return size

    def _too_large(self, subject: str) -> TooLargeError:
        return TooLargeError(
            f"{subject} is larger than {self._max_bytes:,} bytes. "
            "Send it in parts, or raise EIGENSTREAM_MAX_BODY_BYTES."
        )


def _inflate(body: bytes, size: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(body)) as stream:
        return stream.read(size)


def _is_compressed(request: Request) -> bool:
    encoding: bytes = request.scope["header_map"].get(b"content-encoding", b"identity").lower()
    if encoding not in (b"identity", b"gzip", b"x-gzip"):
        raise InvalidInputError(
            f"The Content-Encoding {encoding.decode('latin-1')!a:.40} is not supported. "
            "Use gzip, or none.",
            code="invalid_header",
        )
    return encoding != b"identity"


async def _next_chunk(request: Request) -> tuple[bytes, bool]:
    """A piece of the body, and whether more follow."""
    # Only a body that has begun to arrive holds memory, so the first piece needs no timer.
    if request.scope.get("body_begun"):
        try:
            async with asyncio.timeout(STALL_SECONDS):
                message = await request.receive()
        except TimeoutError:
            raise InvalidInputError(
                f"The body stopped arriving for {STALL_SECONDS} seconds. Send it again.",
                code="incomplete_body",
            ) from None
    else:
        message = await request.receive()
        request.scope["body_begun"] = True
    if message["type"] != "http.request":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)


def _without_collection(parser: Callable[[bytes], T], body: bytes) -> T:
    """Millions of new lists set off the cycle collector again and again, and it finds nothing."""
    gc.disable()
    try:
        return parser(body)
    finally:
        gc.enable()
        return_freed_memory()
