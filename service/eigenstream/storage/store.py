"""One graph in Redis: its head, its log, and the line of replicas that wait to write."""

import asyncio
import hashlib
import secrets
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from eigenstream.errors import NotFoundError, UnavailableError, VersionMismatchError
from eigenstream.storage import blobs
from eigenstream.storage.archive import Archive, Manifest
from eigenstream.storage.connection import Connection
from eigenstream.storage.faults import (
    FORMAT,
    UnreachableError,
    damaged_graph,
    evicted_checkpoint,
    require_known_format,
)
from eigenstream.storage.format_1 import named_reply
from eigenstream.storage.records import Backlog, Commit, Head, Mark, Refusal, StoredReply
from eigenstream.storage.scripts import PREFIX, Keys, Script, bare_script, load_script

HISTORY_LENGTH = 500
# Entries fetched at once while catching up.
LOG_PAGE = 256
# Redis serves nobody else while it takes an entry. A larger step is stored as a checkpoint.
MAX_ENTRY_BYTES = 64 * 2**20
# The share of the time-out spent on finding out what became of an unanswered commit.
SECOND_TRY_PATIENCE = 0.2

_COMMIT, _DELETE, _HEAD, _TURN = map(load_script, ("commit", "delete", "head", "turn"))
_HOME, HOME_KEY = bare_script("home"), f"{PREFIX}:{{index:0}}:blobs"


@dataclass(frozen=True, slots=True)
class ReplyRetention:
    """For how long idempotency keys are remembered, and how many."""

    seconds: float
    count: int


class GraphStore:
    """The commands for one graph. It holds no data, and each method is one round trip."""

    def __init__(self, connection: Connection, graph_id: str) -> None:
        self.connection = connection
        self.graph_id = graph_id
        self.keys = Keys.of(graph_id)

    async def run(
        self, script: Script, payload: bytes | memoryview = b"", patience: float = 1.0, **args: Any
    ) -> Any:
        """Run a script with named arguments. One that is None is nil there."""
        named = orjson.dumps({name: value for name, value in args.items() if value is not None})
        reply = await self.connection.run(
            script, self.keys, named, payload, nbytes=len(payload), patience=patience
        )
        if isinstance(reply, int):
            require_known_format(reply, f"The graph {self.graph_id!r}")
        return orjson.loads(reply)

    async def token(self) -> str | None:
        """The head's token, by the cheapest command. None where `head` has more to say."""
        token, format_, damaged = await self.connection.call(
            "HMGET", self.keys.head, "token", "format", "damaged"
        )
        return token.decode() if token and not damaged and int(format_ or 0) <= FORMAT else None

    async def head(self) -> Head | None:
        try:
            reply = await self.run(_HEAD)
            if not (fields := reply["fields"]):
                if reply["has_data"]:
                    raise damaged_graph(self.graph_id, "its head is missing")
                return None
            return Head(
                mark=Mark(int(fields["position"]), fields["token"]),
                base=fields["base"],
                has_checkpoint="fields" in fields,
                version=int(fields["version"]),
                summary=orjson.loads(fields["summary"]),
                declared=tuple(fields["declared"].split()),
                backlog=Backlog(**reply["backlog"]),
            )
        except (KeyError, ValueError):
            raise damaged_graph(self.graph_id, "its head cannot be read") from None

    async def summary(self) -> tuple[int, dict[str, Any]] | None:
        """The version and the summary. None if there is no head that this release can read.

        It needs one key only, and so works while a cluster moves the graph.
        """
        format_, version, summary = await self.connection.call(
            "HMGET", self.keys.head, "format", "version", "summary"
        )
        with suppress(TypeError, ValueError):
            if int(format_) <= FORMAT:
                return int(version), orjson.loads(summary)
        return None

    async def raw_mark(self) -> Mark:
        """What a commit must name as its parent to replace a graph that may be damaged."""
        position, token = await self.connection.call("HMGET", self.keys.head, "position", "token")
        return Mark(int(position or 0), (token or b"").decode())

    async def report_damage(self, head: Head) -> None:
        """Ask any replica that holds the graph in memory to write it anew."""
        await self.run(_HEAD, damaged_base=head.base)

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
        self, commit: Commit, *, replica: str, retention: ReplyRetention
    ) -> Backlog | Refusal:
        """Store a step, whole or not at all."""
        await self.connection.require_commands()
        args = _commit_arguments(commit, replica, retention)
        try:
            outcome = await self.run(_COMMIT, commit.payload, **args)
        except UnreachableError as error:
            # The script knows its own token, so a second try applies nothing twice. Any answer
            # but success leaves open what became of the first.
            outcome = {}
            with suppress(UnavailableError):
                outcome = await self.run(_COMMIT, commit.payload, SECOND_TRY_PATIENCE, **args)
            if "backlog" not in outcome:
                raise UnreachableError(
                    f"{error.detail} The write may or may not have been stored: a request that "
                    "carries an Idempotency-Key is safe to repeat."
                ) from error
        if outcome.get("refusal") == "staging_gone":
            raise evicted_checkpoint()
        return outcome.get("refusal") or Backlog(**outcome["backlog"])

    async def replies(self, keys: Sequence[str]) -> list[StoredReply | None]:
        """What was answered when these idempotency keys were first used."""
        records = await self.connection.call("HMGET", self.keys.replies, *map(_reply_field, keys))
        return [record and StoredReply(**named_reply(orjson.loads(record))) for record in records]

    async def history(self) -> list[dict[str, Any]]:
        points = await self.connection.call("LRANGE", self.keys.history, 0, -1)
        return [orjson.loads(point) for point in points]

    async def delete(self, if_version: int | None) -> None:
        outcome = await self.run(_DELETE, version=None if if_version is None else str(if_version))
        if outcome.get("refusal") == "absent":
            raise no_such_graph(self.graph_id)
        if outcome.get("refusal") == "moved":
            raise moved_on(int(outcome["version"]), if_version)

    async def put_arrays(
        self,
        archive: Archive,
        owner: str,
        put: Callable[[str, bytes | memoryview], Awaitable[bool]],
    ) -> bool:
        """`put` the pieces, or else the name of a blob that has them. False once that refuses."""
        if self.connection.blobs and archive.manifest.nbytes >= blobs.MIN_BLOB_BYTES:
            name = blobs.BlobName(await blob_home(self.connection), self.graph_id, owner)
            written = await self.connection.blobs.write(name, archive, lambda: put("blob", b""))
            if written and await put("blob", str(name).encode()):
                return True
            await self.connection.blobs.delete(name)  # An erasure's sweep may have come before it.
            return False
        pieces = archive.pieces()
        # On a thread: a piece of a view may first have to undo a large write.
        while found := await asyncio.to_thread(next, pieces, None):
            if not await put(*found):
                return False
        return True

    async def get_arrays(
        self, manifest: Manifest, get: Callable[[str], Awaitable[bytes]]
    ) -> Archive:
        """What is missing reads as zeros, and so fails the checksum of its own section alone."""
        archive = await asyncio.to_thread(Archive.empty, manifest)
        if blob := await get("blob"):
            await blobs.needed(self.connection.blobs).read(blob.decode(), archive)
            return archive
        for name, piece in archive.pieces():
            value = await get(name)
            piece[:] = value if len(value) == len(piece) else bytes(len(piece))
        return archive

    async def is_first_in_line(self, replica: str, lease: float, *, join: bool) -> bool:
        """Renews the replica's place for `lease` seconds; `join` takes one if it has none."""
        return bool(await self.run(_TURN, replica=replica, lease_ms=int(lease * 1000), join=join))

    async def leave_line(self, replica: str) -> None:
        await self.connection.call("HDEL", self.keys.turns, replica)


async def blob_home(connection: Connection) -> str:
    home: bytes = await connection.run(_HOME, [HOME_KEY], secrets.token_hex(6))
    return home.decode()


def no_such_graph(graph_id: str, way_out: str = "Send it a first batch") -> NotFoundError:
    return NotFoundError(
        f"There is no graph {graph_id!r}. {way_out}, or see the list of graphs.",
        code="graph_not_found",
    )


def moved_on(version: int, expected: int | None) -> VersionMismatchError:
    return VersionMismatchError(
        f"If-Match: the graph is at version {version}, not {expected}, and nothing was changed. "
        "Read it again, and repeat the request if it still applies."
    )


def _commit_arguments(commit: Commit, replica: str, retention: ReplyRetention) -> dict[str, Any]:
    """`head` has the fields to set, as text, since Lua's numbers end at 53 bits."""
    head = {
        "token": commit.mark.token,
        "position": str(commit.mark.position),
        "version": str(commit.version),
        "summary": _json(commit.summary),
    }
    args: dict[str, Any] = {
        "kind": commit.kind,
        "parent": commit.parent.token,
        "head": head,
        "replica": replica,
        "microseconds": round(commit.seconds * 1e6),
    }
    if commit.declared:
        head["declared"] = " ".join(commit.declared)
    if commit.has_pins:
        args["has_pins"] = True
    if commit.events:
        args["events"] = commit.events
    if commit.history_point:
        args["history"] = {"point": _json(commit.history_point), "length": HISTORY_LENGTH}
    if commit.replies:
        args["retention"] = retention
        args["replies"] = [
            {"key": _reply_field(key), "record": _json(reply)}
            for key, reply in commit.replies.items()
        ]
    return args


def _json(record: object) -> str:
    return orjson.dumps(record).decode()


def _reply_field(key: str) -> str:
    """Keys of any length take the same room."""
    return hashlib.blake2b(key.encode(errors="surrogatepass"), digest_size=16).hexdigest()
