"""One graph in Redis: its head, its log, and the line of writers."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import orjson

from eigenstream.errors import NotFoundError, UnavailableError, VersionMismatchError
from eigenstream.storage.connection import Connection
from eigenstream.storage.faults import (
    FORMAT,
    UnreachableError,
    damaged_graph,
    require_known_format,
)
from eigenstream.storage.records import Backlog, Commit, Head, Mark
from eigenstream.storage.scripts import PREFIX, Keys, load_script

HISTORY_LENGTH = 500
# Entries fetched at once while catching up.
LOG_PAGE = 256
# Redis serves nobody else while it takes an entry. A larger step is stored as a checkpoint.
MAX_ENTRY_BYTES = 64 * 2**20
# The share of the time-out spent on finding out what became of an unanswered commit.
SECOND_TRY_PATIENCE = 0.2

_COMMIT, _DELETE, _HEAD, _TURN = map(load_script, ("commit", "delete", "head", "turn"))


@dataclass(frozen=True, slots=True)
class ReplyRetention:
    """For how long idempotency keys are remembered, and how many."""

    seconds: float
    count: int


class GraphStore:
    def __init__(self, connection: Connection, graph_id: str) -> None:
        self.connection = connection
        self.graph_id = graph_id
        self.keys = Keys.of(graph_id)

    async def token(self) -> str | None:
        """The head's token, by the cheapest command. None where `head` has more to say."""
        token, format_, damaged = await self.connection.call(
            "HMGET", self.keys.head, "token", "format", "damaged"
        )
        return token.decode() if token and not damaged and int(format_ or 0) <= FORMAT else None

    async def head(self) -> Head | None:
        pairs, backlog, other_keys = await self.connection.run(_HEAD, self.keys)
        if not pairs:
            if other_keys:
                raise damaged_graph(self.graph_id, "its head is missing")
            return None
        fields = dict(zip(pairs[::2], pairs[1::2], strict=True))
        try:
            require_known_format(int(fields[b"format"]), f"The graph {self.graph_id!r}")
            return Head(
                mark=Mark(int(fields[b"position"]), fields[b"token"].decode()),
                base=fields[b"base"].decode(),
                has_checkpoint=b"fields" in fields,
                version=int(fields[b"version"]),
                summary=orjson.loads(fields[b"summary"]),
                declared=tuple(fields[b"declared"].decode().split()),
                backlog=Backlog.from_reply(backlog),
            )
        except (KeyError, ValueError):
            raise damaged_graph(self.graph_id, "its head cannot be read") from None

    async def raw_mark(self) -> Mark:
        """What a commit must name as its parent to replace a graph that may be damaged."""
        position, token = await self.connection.call("HMGET", self.keys.head, "position", "token")
        return Mark(int(position or 0), (token or b"").decode())

    async def report_damage(self, head: Head) -> None:
        """Ask any replica that holds the graph in memory to write it anew."""
        await self.connection.run(_HEAD, self.keys, head.base)

    async def entries(self, after: int, head: Head) -> list[tuple[Mark, bytes]]:
        """The next page of the log, from position `after` towards the head."""
        count = LOG_PAGE if head.backlog.nbytes < MAX_ENTRY_BYTES else 1
        page = await self.connection.call(
            *("XRANGE", self.keys.log, after + 1, head.mark.position, "COUNT", count),
            nbytes=min(head.backlog.nbytes, MAX_ENTRY_BYTES),
        )
        return [
            (Mark(int(key.partition(b"-")[0]), fields[1].decode(errors="replace")), fields[-1])
            for key, fields in page
        ]

    async def commit(
        self, commit: Commit, *, writer: str, retention: ReplyRetention
    ) -> Backlog | None:
        """Store a step. None if the head has moved, others are in line or a key is known."""
        args = [
            *(commit.kind, commit.payload, commit.parent.token, commit.mark.token),
            *(commit.mark.position, commit.version, commit.summary, " ".join(commit.declared)),
            *(round(commit.seconds * 1e6), commit.history_point, writer, HISTORY_LENGTH),
            *(round(retention.seconds * 1000), retention.count),
        ]
        for key, reply in commit.replies:
            args += (_reply_field(key), reply)
        size = len(commit.payload)
        try:
            outcome = await self.connection.run(_COMMIT, self.keys, *args, nbytes=size)
        except UnreachableError as error:
            # The script knows its own token, so a second try applies nothing twice. Any answer
            # but success leaves open what became of the first.
            outcome = None
            with suppress(UnavailableError):
                outcome = await self.connection.run(
                    _COMMIT, self.keys, *args, nbytes=size, patience=SECOND_TRY_PATIENCE
                )
            if outcome is None:
                raise UnreachableError(
                    f"{error.detail} The write may or may not have been stored: a request that "
                    "carries an Idempotency-Key is safe to repeat."
                ) from error
        return None if outcome is None else Backlog.from_reply(outcome)

    async def replies(self, keys: Sequence[str]) -> list[bytes | None]:
        """What was answered when these idempotency keys were first used."""
        fields = map(_reply_field, keys)
        return list(await self.connection.call("HMGET", self.keys.replies, *fields))

    async def history(self) -> list[bytes]:
        return list(await self.connection.call("LRANGE", self.keys.history, 0, -1))

    async def delete(self, if_version: int | None) -> None:
        expected = "" if if_version is None else if_version
        outcome, number = await self.connection.run(_DELETE, self.keys, expected)
        if outcome == b"format":
            require_known_format(number, f"The graph {self.graph_id!r}")
        if outcome == b"absent":
            raise no_such_graph(self.graph_id)
        if outcome == b"moved":
            raise moved_on(number, if_version)

    async def is_first_in_line(self, writer: str, lease: float, *, join: bool) -> bool:
        """Renews the writer's place for `lease` seconds; `join` takes one if it has none."""
        action = "join" if join else "stay"
        return bool(await self.connection.run(_TURN, self.keys, writer, int(lease * 1000), action))

    async def leave_line(self, writer: str) -> None:
        await self.connection.call("HDEL", self.keys.turns, writer)


async def graph_ids(connection: Connection) -> list[str]:
    """Found by scanning, since an index on another cluster node could not change atomically."""
    keys = await connection.keys(f"{PREFIX}:{{*}}:head")
    return sorted(key[key.index(b"{") + 1 : key.rindex(b"}")].decode() for key in keys)


def no_such_graph(graph_id: str) -> NotFoundError:
    return NotFoundError(
        f"There is no graph {graph_id!r}. Send it a first batch, or see the list of graphs.",
        code="graph_not_found",
    )


def moved_on(version: int, expected: int | None) -> VersionMismatchError:
    return VersionMismatchError(
        f"If-Match: the graph is at version {version}, not {expected}, and nothing was changed. "
        "Read it again, and repeat the request if it still applies."
    )


def _reply_field(key: str) -> str:
    """Keys of any length take the same room."""
    return hashlib.blake2b(key.encode(errors="surrogatepass"), digest_size=16).hexdigest()
