"""What is kept about a graph beside its log and its checkpoint."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self


class Mark(NamedTuple):
    """One state of one graph: its place in the log, and a token that no other state has.

    Positions alone would not do: they repeat after a delete, or if Redis loses its last writes.
    """

    position: int
    token: str

    def following(self) -> "Mark":
        return Mark(self.position + 1, new_token())


# Where a graph that does not exist stands.
ORIGIN = Mark(0, "")


def new_token() -> str:
    return secrets.token_urlsafe(12)


class Backlog(NamedTuple):
    """The log since the checkpoint. `damaged` says that a load would fail."""

    seconds: float = 0.0
    nbytes: int = 0
    damaged: bool = False

    @classmethod
    def from_reply(cls, reply: Sequence[int]) -> Self:
        microseconds, nbytes, damaged = reply
        return cls(microseconds / 1e6, nbytes, bool(damaged))


@dataclass(frozen=True, slots=True)
class Head:
    """The latest state. `base` is the token of the checkpoint, or else of the first entry."""

    mark: Mark
    base: str
    has_checkpoint: bool
    version: int
    summary: dict[str, Any]
    # The operators that were asked for by name, and not added by a read.
    declared: tuple[str, ...]
    backlog: Backlog


@dataclass(slots=True, kw_only=True)
class Commit:
    """A move of the head. `payload` is the entry, or the owner of the staged checkpoint."""

    kind: Literal["entry", "checkpoint", "replacement"]
    payload: bytes
    parent: Mark
    mark: Mark
    version: int
    summary: bytes
    declared: Sequence[str] = ()
    seconds: float = 0.0
    history_point: bytes = b""
    # Idempotency keys, each with the reply to give if it comes again.
    replies: Sequence[tuple[str, bytes]] = ()
