"""A Redis stream as a source, and as a place for dead letters.

The graph keeps two offsets: NAME is the id of the last entry read, and NAME#count says how many
entries the stream has had up to there. Ids have gaps, so only the count shows what was trimmed.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import orjson
from redis.crc import key_slot

from eigenstream.consumers.dead_letters import REMEMBERED, KnownLetters, escaped
from eigenstream.consumers.fields import EdgeFields
from eigenstream.consumers.messages import Message, Refused, from_fields
from eigenstream.consumers.sources.base import Origin, Warn
from eigenstream.consumers.sources.redis_link import Link
from eigenstream.errors import EigenstreamError
from eigenstream.graph.offsets import Offsets

BEGINNING = "0-0"
COUNT_SUFFIX = "#count"
# A stream's counts come with its first and its last entry, whole. A consumer that has caught up
# asks for them only so often that those take this much.
COUNTING_BYTES_PER_SECOND = 10_000

Entry = tuple[bytes, list[bytes]]


@dataclass(frozen=True, slots=True)
class _Page:
    name: str
    after: str  # the id before these entries
    count: int | None  # the entries before these, read or trimmed
    entries: Sequence[Entry]
    messages: Sequence[Message]
    lag: int
    trimmed: Sequence[tuple[int, str]]

    def reached(self, start: int, stop: int) -> Offsets:
        last = self.entries[stop - 1][0].decode() if stop else self.after
        if self.count is None:
            return {self.name: last}
        if last == BEGINNING and not self.count:
            return {}
        return {self.name: last, self.name + COUNT_SUFFIX: self.count + stop}

    def origin(self, index: int) -> Origin:
        entry_id, fields = self.entries[index]
        texts = [field.decode(errors="backslashreplace") for field in fields]
        named = dict(zip(texts[::2], texts[1::2], strict=True))
        is_exact = 2 * len(named) == len(texts)
        return Origin(self.name, entry_id.decode(), orjson.dumps(named if is_exact else texts))


class RedisStream:
    """Reads by id, with no consumer group, and never changes the stream."""

    def __init__(self, link: Link, name: str, fields: EdgeFields | None, warn: Warn) -> None:
        self._link, self._stream = link, link.key
        self._name, self._fields, self._warn = name, fields, warn
        self.seek({})

    def owns(self, name: str) -> bool:
        return name.removesuffix(COUNT_SUFFIX) == self._name

    def seek(self, offsets: Offsets) -> None:
        after, count = offsets.get(self._name, BEGINNING), offsets.get(self._name + COUNT_SUFFIX)
        parts = str(after).split("-")
        if len(parts) != 2 or not all(map(str.isdecimal, parts)) or isinstance(count, str):
            raise EigenstreamError(
                f"The graph's offset {self._name!r} is not that of a Redis stream. "
                "Give this source another --name.",
                code="invalid_source",
            )
        # An id that was set by hand has no count. It is found at the end of the stream.
        self._after, self._count = str(after), (count or 0) if after == BEGINNING else count
        self._lag, self._count_at = 0, 0.0

    def read(self, limit: int, wait: float) -> _Page:
        waits = bool(wait) and not self._lag
        counts = not waits or time.monotonic() >= self._count_at
        block = int(1000 * wait) if waits else None
        entries, info = self._link.run(partial(self._fetch, limit, block, counts))
        count, lag = self._place(info, entries) if info else (self._count, len(entries) // limit)
        missed = 0 if count is None or self._count is None else count - self._count
        if missed < 0:
            self._warn(
                f"The stream {self._stream!r} has had {count:,} entries up to {self._after}, but "
                f"the graph has read {self._count:,}: it was made anew, or lost writes. The graph "
                "keeps what it has, and gets the entries after that id.",
                None,
            )
        messages = [from_fields(fields, self._fields) for _, fields in entries]
        trimmed = [(missed, f"of {self._stream} after {self._after}")] if missed > 0 else []
        page = _Page(self._name, self._after, count, entries, messages, lag, trimmed)
        self._after = entries[-1][0].decode() if entries else self._after
        self._count, self._lag = None if count is None else count + len(entries), lag
        return page

    def close(self) -> None:
        self._link.close()

    def _fetch(
        self, limit: int, block: int | None, counts: bool, client: Any
    ) -> tuple[list[Entry], dict[bytes, Any] | None]:
        """Entries, and what the stream then says of itself. A full Redis would refuse MULTI."""
        commands = client.pipeline(transaction=False)
        commands.xread({self._stream: self._after}, count=limit, block=block)
        if counts:
            commands.xinfo_stream(self._stream)
        found, *rest = commands.execute(raise_on_error=False)
        if isinstance(found, Exception):
            raise found
        entries, info = found[0][1] if found else [], rest[0] if counts else []
        if isinstance(info, Exception):
            if "no such key" not in str(info):
                raise info
            self._warn(f"There is no stream {self._stream!r} yet.", "no_stream")
            return entries, None
        return entries, dict(zip(info[::2], info[1::2], strict=True))

    def _place(self, info: dict[bytes, Any], entries: list[Entry]) -> tuple[int | None, int]:
        """How many entries came before these, and how many follow. The stream may have grown or
        been trimmed since they were read."""
        if b"entries-added" not in info:
            raise EigenstreamError(
                "The source's Redis does not count a stream's entries. Use version 7 or later.",
                code="invalid_source",
            )
        added, first, last = info[b"entries-added"], info[b"first-entry"], info[b"last-entry"]
        size = sum(map(len, first[1] + last[1])) if last else 0
        self._count_at = time.monotonic() + size / COUNTING_BYTES_PER_SECOND
        if _parts(info[b"last-generated-id"]) < _parts(self._after.encode()):
            self._warn(
                f"The stream {self._stream!r} ends before the graph's offset {self._after}: it was "
                "made anew, or lost writes. To read its entries up to there, give another --name.",
                "stream_behind",
            )
            return self._count, 0
        # The first is known if no more follow, or if none of those that were read before is left.
        read_to = entries[-1][0] if entries else self._after.encode()
        if not last or _parts(last[0]) <= _parts(read_to):
            return added - len(entries), 0
        count = added - info[b"length"] if entries and entries[0][0] == first[0] else self._count
        return count, max(1, added - (count or 0) - len(entries))


class DeadLetterStream:
    """A stream beside the source, with a letter's parts as the fields of an entry."""

    def __init__(self, link: Link, graph: str) -> None:
        self.place = f"the stream {link.key}"
        self._link, self._stream, self._known = link, link.key, KnownLetters(graph)
        self._read_to = BEGINNING

    def add(self, refused: Sequence[tuple[Origin, Refused]]) -> None:
        self._link.run(partial(self._add, refused))

    def _add(self, refused: Sequence[tuple[Origin, Refused]], client: Any) -> None:
        with client.pipeline() as transaction:
            transaction.watch(self._stream)
            latest = transaction.xrevrange(self._stream, min=f"({self._read_to}", count=REMEMBERED)
            for entry_id, fields in reversed(latest):
                texts = [field.decode(errors="replace") for field in fields]
                self._known.remember([dict(zip(texts[::2], texts[1::2], strict=True))])
                self._read_to = entry_id.decode()
            transaction.multi()
            for letter in self._known.new_among(refused):
                transaction.xadd(self._stream, {k: escaped(str(v)) for k, v in letter.items()})
            transaction.execute()


def dead_letter_key(stream: str) -> str:
    """A key in the stream's slot of a cluster. It keeps the stream's hash tag, or makes it one."""
    key = f"{stream}:dead-letters"
    in_slot = key_slot(key.encode()) == key_slot(stream.encode())
    return key if in_slot else f"{{{stream}}}:dead-letters"


def _parts(entry_id: bytes) -> list[int]:
    return [int(part) for part in entry_id.split(b"-")]
