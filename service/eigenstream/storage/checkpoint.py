"""A graph's whole state in one Redis hash: built aside, piece by piece, and then switched to."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from eigenstream.errors import UnavailableError
from eigenstream.storage.archive import Archive, decode_manifest
from eigenstream.storage.faults import DamagedError, evicted_checkpoint
from eigenstream.storage.records import Mark, new_token
from eigenstream.storage.scripts import load_script
from eigenstream.storage.store import GraphStore

# A staged checkpoint expires after this many Redis time-outs without a new piece.
LEASE_IN_TIMEOUTS = 4

_STAGE = load_script("stage")


class Staging:
    """One attempt at a checkpoint. A method that returns False has lost to another replica."""

    def __init__(self, store: GraphStore) -> None:
        self.owner = new_token()
        self._store = store
        self._lease_ms = round(LEASE_IN_TIMEOUTS * store.connection.timeout * 1000)
        # The head's token at the beginning, and when the lease was last renewed.
        self._parent = ""
        self._renewed_at = 0.0

    async def claim(self, mark: Mark) -> bool:
        """Begin, unless another replica has, or a checkpoint of `mark` would be out of date."""
        self._parent = mark.token
        return await self._act("claim", **mark._asdict())

    async def seize(self, parent: Mark) -> bool:
        """Begin, unless the head has moved: a commit cannot wait for a routine checkpoint."""
        self._parent = parent.token
        return await self._act("seize", parent=parent.token)

    async def upload(self, archive: Archive, mark: Mark) -> bool:
        # The manifest comes last: it marks the checkpoint as complete.
        return (
            await self._store.put_arrays(archive, self.owner, self._put)
            and await self._put("position", b"%d" % mark.position)
            and await self._put("token", mark.token.encode())
            and await self._put("manifest", archive.manifest.encode())
        )

    async def adopt(self, mark: Mark, *, trim_through: int) -> bool:
        """Switch to the checkpoint and trim the log, in one step."""
        return await self._act("adopt", **mark._asdict(), trim_through=trim_through)

    async def abandon(self) -> None:
        with suppress(UnavailableError):  # It expires by itself.
            await self._act("abandon")

    async def _put(self, field: str, value: bytes | memoryview) -> bool:
        return await self._act("put", payload=value, field=field, parent=self._parent)

    async def _act(self, action: str, **args: Any) -> bool:
        args |= {"action": action, "owner": self.owner, "lease_ms": self._lease_ms}
        expires_at, self._renewed_at = self._renewed_at + self._lease_ms / 1000, time.monotonic()
        outcome = await self._store.run(_STAGE, **args)
        if outcome == "gone" and time.monotonic() < expires_at:
            raise evicted_checkpoint()
        return outcome is True


@asynccontextmanager
async def staging(store: GraphStore) -> AsyncIterator[Staging]:
    """Whatever is still staged at the end is removed."""
    attempt = Staging(store)
    try:
        yield attempt
    finally:
        await attempt.abandon()


async def download(
    store: GraphStore, token: str, admit: Callable[[int], Awaitable[None]]
) -> tuple[Archive, Mark]:
    """The checkpoint of the state `token`. `admit` is told its size first."""

    async def field(name: str) -> bytes:
        found, value = await store.connection.call("HMGET", store.keys.checkpoint, "token", name)
        if found != token.encode():
            raise DamagedError("its checkpoint is missing")
        return bytes(value or b"")

    blob = await field("blob")
    manifest = decode_manifest(await field("manifest"), f"The graph {store.graph_id!r}")
    position = await field("position")
    if not position.isdigit():
        raise DamagedError("its checkpoint has no position")
    await admit(manifest.nbytes)
    archive = await store.get_arrays(manifest, field)
    if blob:
        found, now = await store.connection.call("HMGET", store.keys.checkpoint, "token", "blob")
        if found == token.encode() and now != blob:  # Mended meanwhile, and the old blob removed.
            del archive
            return await download(store, token, admit)
    return archive, Mark(int(position), token)
