"""A Redis stream as a source, and as a place for dead letters.

The graph keeps two offsets: NAME is the id of the last entry read, and NAME#count says how many
entries the stream has had up to there. Ids have gaps, so only the count shows what was trimmed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
import redis

from eigenstream.consumers.dead_letters import REMEMBERED, KnownLetters
from eigenstream.consumers.messages import Message, Refused, from_fields
from eigenstream.consumers.sources.base import Origin, Warn
from eigenstream.consumers.sources.redis_link import translating
from eigenstream.errors import EigenstreamError
from eigenstream.graph.offsets import Offsets

BEGINNING = "0-0"
COUNT_SUFFIX = "#count"

Entry = tuple[bytes, list[bytes]]


@dataclass(frozen=True, slots=True)
class _Page:
    name: str
    after: str  # the id before these entries
    count: int  # the entries before these, read or trimmed
    entries: Sequence[Entry] = ()
    messages: Sequence[Message] = ()
    lag: int = 0
    trimmed: Sequence[tuple[int, str]] = ()

    def reached(self, start: int, stop: int) -> Offsets:
        last = self.entries[stop - 1][0].decode() if stop else self.after
        return {self.name: last, self.name + COUNT_SUFFIX: self.count + stop}

    def origin(self, index: int) -> Origin:
        entry_id, fields = self.entries[index]
        texts = [field.decode(errors="backslashreplace") for field in fields]
        named = dict(zip(texts[::2], texts[1::2], strict=True))
        is_exact = 2 * len(named) == len(texts)
        return Origin(self.name, entry_id.decode(), orjson.dumps(named if is_exact else texts))


class RedisStream:
    """Reads by id, with no consumer group, and never changes the stream."""

    def __init__(self, client: redis.Redis, stream: str, name: str, warn: Warn) -> None:
        self._client: Any = client
        self._stream, self._name, self._warn = stream, name, warn
        self._after, self._count, self._lag = BEGINNING, 0, 0
        self._is_counted = True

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
        self._after, self._count = str(after), count or 0
        self._is_counted = count is not None or after == BEGINNING

    def read(self, limit: int, wait: float) -> _Page:
        with translating(self._stream):
            if wait and not self._lag:
                self._client.xread({self._stream: self._after}, count=1, block=int(1000 * wait))
            # Together, so that nothing is trimmed between the two.
            both = self._client.pipeline().xinfo_stream(self._stream)
            both.xrange(self._stream, f"({self._after}", count=limit)
            info, entries = both.execute(raise_on_error=False)
            if isinstance(entries, Exception):
                raise entries
            if isinstance(info, Exception):
                if "no such key" not in str(info):
                    raise info
                self._warn(f"There is no stream {self._stream!r} yet.", "no_stream")
                self._lag = 0
                return _Page(self._name, self._after, self._count)
        page = self._page(dict(zip(info[::2], info[1::2], strict=True)), entries)
        self._after = entries[-1][0].decode() if entries else self._after
        self._count, self._lag = page.count + len(entries), page.lag
        return page

    def close(self) -> None:
        self._client.close()

    def _page(self, info: dict[bytes, Any], entries: list[Entry]) -> _Page:
        if b"entries-added" not in info:
            raise EigenstreamError(
                "The source's Redis does not count a stream's entries. Use version 7 or later.",
                code="invalid_source",
            )
        added, count = info[b"entries-added"], self._count
        if _parts(info[b"last-generated-id"].decode()) < _parts(self._after):
            self._warn(
                f"The stream {self._stream!r} ends before the graph's offset {self._after}: it was "
                "made anew, or lost writes. To read its entries up to there, give another --name.",
                "stream_behind",
            )
            return _Page(self._name, self._after, count)
        # How many came before the unread entries is known if none of those that were read is left,
        # or if no more follow.
        at_end = not entries or entries[-1][0] == info[b"last-entry"][0]
        if at_end:
            count = added - len(entries)
        elif entries[0][0] == info[b"first-entry"][0]:
            count = added - info[b"length"]
        missed = count - self._count if self._is_counted else 0
        self._is_counted |= at_end or count != self._count
        where = f"of {self._stream} after {self._after}"
        return _Page(
            self._name,
            self._after,
            count,
            entries,
            [from_fields(fields) for _, fields in entries],
            lag=0 if at_end else max(1, added - count - len(entries)),
            trimmed=[(missed, where)] if missed > 0 else (),
        )


class DeadLetterStream:
    """A stream beside the source, with a letter's parts as the fields of an entry."""

    def __init__(self, client: redis.Redis, stream: str, graph: str) -> None:
        self.place = f"the stream {stream}"
        self._client: Any = client
        self._stream, self._known = stream, KnownLetters(graph)
        self._read_to = BEGINNING

    def add(self, refused: Sequence[tuple[Origin, Refused]]) -> None:
        with translating(self._stream), self._client.pipeline() as transaction:
            transaction.watch(self._stream)
            latest = transaction.xrevrange(self._stream, min=f"({self._read_to}", count=REMEMBERED)
            for entry_id, fields in reversed(latest):
                texts = [field.decode(errors="replace") for field in fields]
                self._known.remember([dict(zip(texts[::2], texts[1::2], strict=True))])
                self._read_to = entry_id.decode()
            transaction.multi()
            for letter in self._known.new_among(refused):
                transaction.xadd(self._stream, letter)
            transaction.execute()


def _parts(entry_id: str) -> list[int]:
    return [int(part) for part in entry_id.split("-")]
