"""Large archives outside Redis: one object each, in a folder or an object store.

A blob is written under a name that Redis already knows, by a staged checkpoint or a pin's draft.
No name is used twice, so a blob whose name Redis does not know can never be needed again.
"""

import asyncio
import os
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

from eigenstream.errors import InvalidInputError, UnavailableError
from eigenstream.storage.archive import Archive

if TYPE_CHECKING:
    from pyarrow.fs import FileSystem

# Smaller archives stay in Redis.
MIN_BLOB_BYTES = 64 * 2**20
# Seconds between renewals of the lease in Redis, while a blob is written.
RENEWAL_SECONDS = 1.0


class BlobError(UnavailableError):
    """The blob store does not answer, refuses, or is not set."""

    code = "blobs_unavailable"


class BlobName(NamedTuple):
    """`home` tells one Redis's blobs from another's in the same place."""

    home: str
    graph_id: str
    owner: str

    def __str__(self) -> str:
        return f"{self.home}/{self.graph_id}@{self.owner}"


class Blobs:
    def __init__(self, url: str) -> None:
        from pyarrow import fs

        try:
            if not url.startswith(("file://", "s3://")):
                raise ValueError("Give file:///FOLDER or s3://BUCKET/PREFIX")
            self._files: FileSystem
            self._files, self._root = fs.FileSystem.from_uri(url)
        except (OSError, ValueError, NotImplementedError) as error:
            cause = str(error).replace(url, "the URL")  # It may hold a key.
            raise InvalidInputError(
                f"--blob-url (EIGENSTREAM_BLOB_URL) cannot be used. {cause}.",
                code="invalid_configuration",
            ) from None
        self._root, self._is_folder = self._root.rstrip("/"), url.startswith("file://")

    async def write(
        self, name: BlobName, archive: Archive, renew: Callable[[], Awaitable[bool]]
    ) -> bool:
        """Returns once the blob is whole and durable; False if the lease is lost before that."""
        stop = threading.Event()
        writing = asyncio.ensure_future(asyncio.to_thread(self._write, name, archive, stop))
        try:
            while not (await asyncio.wait([writing], timeout=RENEWAL_SECONDS))[0]:
                if not await renew():
                    return False
            writing.result()
            return True
        finally:
            stop.set()
            writing.add_done_callback(lambda done: done.cancelled() or done.exception())

    def _write(self, name: BlobName, archive: Archive, stop: threading.Event) -> None:
        path, folder = f"{self._root}/{name}", f"{self._root}/{name.home}"
        try:
            with _failing_to("take a blob"):
                if self._is_folder:
                    self._files.create_dir(folder)
                with self._files.open_output_stream(path, compression=None) as stream:
                    for _, piece in archive.pieces():
                        if stop.is_set():
                            raise InterruptedError
                        stream.write(piece)
                for synced in (path, folder, self._root) if self._is_folder else ():
                    _sync(synced)
        except BlobError:
            with suppress(OSError):  # A full disk needs its room back at once.
                self._files.delete_file(path)
            raise

    async def read(self, name: str, archive: Archive) -> None:
        """Fill an empty archive. What is missing reads as zeros, and so fails its checksum."""
        try:
            await asyncio.to_thread(self._read, name, archive)
        except BlobError:
            # S3 fails in other ways for a blob that is removed while it is read.
            if await self.exists(name):
                raise
            await asyncio.to_thread(self._read, name, archive)

    def _read(self, name: str, archive: Archive) -> None:
        pieces = archive.pieces()
        with (
            _failing_to("give a blob"),
            suppress(FileNotFoundError),
            self._files.open_input_file(f"{self._root}/{name}") as file,
        ):
            for _, piece in pieces:
                piece[:] = file.read(len(piece)).ljust(len(piece), b"\0")
        for _, piece in pieces:
            piece[:] = bytes(len(piece))

    async def names(self, home: str) -> list[BlobName]:
        from pyarrow import fs

        selector = fs.FileSelector(f"{self._root}/{home}", allow_not_found=True)
        with _failing_to("be listed"):
            found = await asyncio.to_thread(self._files.get_file_info, selector)
        parts = [one.base_name.partition("@") for one in found]
        return [BlobName(home, graph_id, owner) for graph_id, _, owner in parts if owner]

    async def exists(self, name: str) -> bool:
        with _failing_to("be listed"):
            found = await asyncio.to_thread(self._files.get_file_info, f"{self._root}/{name}")
        return bool(found.is_file)

    async def delete(self, name: BlobName) -> None:
        with _failing_to("delete a blob"), suppress(FileNotFoundError):
            await asyncio.to_thread(self._files.delete_file, f"{self._root}/{name}")


def needed(blobs: Blobs | None) -> Blobs:
    if blobs is None:
        raise BlobError(
            "This graph keeps its large arrays in a blob store. Start the server with the "
            "--blob-url that they were written to."
        )
    return blobs


@contextmanager
def _failing_to(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BlobError(
            f"The blob store cannot {action}: {error!s:.300}. Nothing was changed. Check "
            "--blob-url, its keys and its free room."
        ) from None


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
