"""A graph's pins in Redis: stored piece by piece, and then made known in one step."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, cast

import orjson

from eigenstream.errors import UnavailableError
from eigenstream.storage.archive import Archive, decode_manifest
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.scripts import load_script
from eigenstream.storage.store import GraphStore, moved_on, no_such_graph

# Unfinished pieces may be removed after so long without a new one. That has to cover loading the
# graph before the first piece, or storing a snapshot's graph after the last.
LEASE_MS = 30 * 60 * 1000

_PIN = load_script("pin")


@dataclass(frozen=True, slots=True)
class PinRecord:
    """`id` tells a pin from any other that has had its name. `about` is what a listing shows."""

    id: str
    nbytes: int
    about: dict[str, Any]
    # The Idempotency-Key of the request that made it.
    key: str | None = None


class PackedPin(NamedTuple):
    name: str
    record: PinRecord
    archive: Archive


# Why a pin was not stored: the record that has its name, the limit, or a draft that was removed.
Obstacle = PinRecord | Literal["full", "gone"]


class PinStore:
    """A pin is stored by `begin` and then `publish`, or else `abandon`."""

    def __init__(self, store: GraphStore) -> None:
        self._store = store

    async def record(self, name: str) -> PinRecord | None:
        value = await self._store.connection.call("HGET", self._store.keys.pins, f"pin:{name}")
        if value is None and await self._store.head() is None:
            raise no_such_graph(self._store.graph_id)
        return None if value is None else self._decode(name, value)

    async def records(self) -> dict[str, PinRecord]:
        found = (await self._act("list"))["records"] or {}
        return {name: self._decode(name, value) for name, value in found.items()}

    async def begin(self, name: str, pin_id: str, limit: int) -> Obstacle | None:
        """Call before the vectors are copied, so that they are known to be this graph's."""
        return self._obstacle(name, await self._act("begin", name=name, id=pin_id, limit=limit))

    async def publish(self, pin: PackedPin, limit: int) -> Obstacle | None:
        which = {"name": pin.name, "id": pin.record.id}
        if not await self._put(pin, "put", **which):
            return "gone"
        outcome = await self._act("publish", orjson.dumps(pin.record), limit=limit, **which)
        return self._obstacle(pin.name, outcome)

    async def replace(self, old: PinRecord, pin: PackedPin) -> bool:
        """Give `pin` the name that `old` has. False if that has changed, or the draft is gone."""
        which: dict[str, Any] = {"name": pin.name, "id": pin.record.id, "replaces": old.id}
        try:
            return (
                "refusal" not in await self._act("begin", **which)
                and await self._put(pin, "put", **which)
                and "refusal" not in await self._act("publish", orjson.dumps(pin.record), **which)
            )
        finally:
            await self.abandon(pin.name, pin.record.id)

    async def drop_drafts(self) -> None:
        """No pin that has been begun is published after this."""
        await self._act("drop_drafts")

    async def abandon(self, name: str, pin_id: str) -> None:
        with suppress(UnavailableError):  # It lapses by itself.
            await self._store.run(_PIN, action="abandon", name=name, id=pin_id)

    async def delete(self, name: str, if_version: int | None) -> bool:
        """False if there is no such pin."""
        version = None if if_version is None else str(if_version)
        outcome = await self._act("delete", name=name, version=version)
        if outcome.get("refusal") == "moved":
            raise moved_on(int(outcome["version"]), if_version)
        return "refusal" not in outcome

    async def download(self, record: PinRecord) -> Archive:
        """It is damaged if a piece is missing, as it is once the pin has been deleted."""

        async def piece(suffix: str) -> bytes:
            field = f"piece:{record.id}:{suffix}"
            return bytes(await self._store.connection.call("HGET", key, field) or b"")

        key = self._store.keys.pins
        manifest = decode_manifest(await piece("manifest"), "The pin")
        return await self._store.get_arrays(manifest, piece)

    @asynccontextmanager
    async def staged(self, pins: Sequence[PackedPin], token: str) -> AsyncIterator[None]:
        """Inside, the commit that replaces the graph by the state `token` finds these pins.

        If another restore has taken their place, that commit is refused.
        """
        try:
            if pins:
                await self._stage(pins, token)
            yield
        finally:
            if pins:
                with suppress(UnavailableError):  # It expires by itself.
                    await self._act("unstage", owner=token)

    async def _stage(self, pins: Sequence[PackedPin], token: str) -> None:
        await self._act("seize", owner=token)
        for pin in pins:
            if not await self._put(pin, "stage", owner=token):
                return
            await self._act("stage", orjson.dumps(pin.record), owner=token, field=f"pin:{pin.name}")

    async def _put(self, pin: PackedPin, action: str, **args: Any) -> bool:
        """The manifest comes first, since it tells that the pin's blob is no orphan."""

        async def put(suffix: str, value: bytes | memoryview) -> bool:
            field = f"piece:{pin.record.id}:{suffix}"
            return "refusal" not in await self._act(action, value, field=field, **args)

        is_begun = await put("manifest", pin.archive.manifest.encode())
        return is_begun and await self._store.put_arrays(pin.archive, pin.record.id, put)

    def damaged(self, name: str, cause: str) -> DamagedError:
        return DamagedError(
            f"The pin {name!r} of the graph {self._store.graph_id!r} is damaged: {cause}. Delete "
            "the pin, or restore a snapshot that holds it."
        )

    async def _act(
        self, action: str, payload: bytes | memoryview = b"", **args: Any
    ) -> dict[str, Any]:
        outcome = await self._store.run(_PIN, payload, action=action, lease_ms=LEASE_MS, **args)
        if outcome.get("refusal") == "absent":
            await self._store.head()  # It tells of a graph that has lost its head.
            raise no_such_graph(self._store.graph_id)
        return cast(dict[str, Any], outcome)

    def _obstacle(self, name: str, outcome: dict[str, Any]) -> Obstacle | None:
        if outcome.get("refusal") == "taken":
            return self._decode(name, outcome["record"])
        return outcome.get("refusal")

    def _decode(self, name: str, value: bytes | str) -> PinRecord:
        try:
            fields = orjson.loads(value)
            return PinRecord(fields["id"], fields["nbytes"], fields["about"], fields["key"])
        except (KeyError, TypeError, ValueError):
            raise self.damaged(name, "its record cannot be read") from None
