"""A graph's events, and the groups that have had theirs. Replicas add to both in one step."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from eigenstream.storage.records import Mark, new_token
from eigenstream.storage.scripts import load_script
from eigenstream.storage.store import GraphStore

# The oldest events go once all take more than this.
MAX_EVENT_BYTES = 16 * 2**20

_APPEND, _AMEND = load_script("events"), load_script("amend_events")

Record = dict[str, Any]


class Standing(NamedTuple):
    """What the next events are decided against. `revision` is new with every write."""

    revision: str
    last_id: int
    known: dict[int, list[str]]


class EventStore:
    """Each event is a field of one hash, named by its id."""

    def __init__(self, store: GraphStore) -> None:
        self._store = store

    async def standing(self) -> Standing:
        revision, last, known = await self._fields("revision", "last", "known")
        groups = dict(orjson.loads(known or b"[]"))
        return Standing((revision or b"").decode(), int(last or 0), groups)

    async def after(self, event_id: int) -> tuple[list[Record], int]:
        """The events that follow one, and the last id that was given out."""
        first, last = (int(value or 0) for value in await self._fields("first", "last"))
        ids = range(max(first, event_id + 1), last + 1)
        records = await self._fields(*map(str, ids)) if ids else []
        return [_completed(orjson.loads(record)) for record in records if record], last

    async def append(
        self,
        before: Standing,
        state: Mark,
        events: Sequence[Record],
        known: dict[int, list[str]],
        *,
        most: int,
    ) -> bool:
        """False if another replica came first, or `state` is no longer on record."""
        stored = await self._store.run(
            _APPEND,
            _encode_known(known),
            state=state._asdict(),
            revision=before.revision,
            next_revision=new_token(),
            records=[orjson.dumps(event).decode() for event in events],
            most=most,
            most_bytes=MAX_EVENT_BYTES,
        )
        return bool(stored)

    async def erase(self, ids: set[str]) -> set[str]:
        """Take ids out of the events, which all stay, and the known groups. Gives those found."""
        while True:
            before, (events, _) = await self.standing(), await self.after(0)
            found, fields = await asyncio.to_thread(_without, ids, events, before.known)
            if not found or await self._store.run(_AMEND, fields, revision=before.revision):
                return found

    async def _fields(self, *fields: str) -> list[bytes | None]:
        return list(await self._store.connection.call("HMGET", self._store.keys.events, *fields))


def hash_of(events: Sequence[Record], known: dict[int, list[str]]) -> dict[str, str]:
    """The fields of a graph that begins with these events, whose ids have no gaps."""
    if not events:
        return {}
    records = {str(event["id"]): orjson.dumps(event) for event in events}
    return {name: record.decode() for name, record in records.items()} | {
        "first": str(events[0]["id"]),
        "last": str(events[-1]["id"]),
        "bytes": str(sum(map(len, records.values()))),
        "known": _encode_known(known).decode(),
        "revision": new_token(),
    }


def _without(
    ids: set[str], events: Sequence[Record], known: dict[int, list[str]]
) -> tuple[set[str], bytes]:
    """The ids that were there, and the hash's fields that change without them."""
    found: set[str] = set()

    def others(nodes: list[str]) -> list[str]:
        found.update(ids.intersection(nodes))
        return [node for node in nodes if node not in ids]

    before = hash_of(events, known)
    for event in events:
        event["nodes"] = others(event["nodes"])
        event["sides"] = event["sides"] and list(map(others, event["sides"]))
        event["edges"] = [e for e in event["edges"] if len(others([e["source"], e["target"]])) == 2]
    after = hash_of(events, {key: left for key, nodes in known.items() if (left := others(nodes))})
    return found, orjson.dumps(dict(after.items() - before.items()))


def _completed(event: Record) -> Record:
    """Before format 3, an event had neither."""
    return event | {"sides": event.get("sides"), "edges": event.get("edges", [])}


def _encode_known(known: dict[int, list[str]]) -> bytes:
    return orjson.dumps(list(known.items()))
