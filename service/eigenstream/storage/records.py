"""What is kept about a graph beside its log and its checkpoint."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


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


# The check in `lua/commit.lua` that a commit failed. Nothing was written.
Refusal = Literal["head_moved", "head_missing", "out_of_turn", "key_known", "not_staged"]


@dataclass(frozen=True, slots=True)
class StoredReply:
    """What an idempotency key was first answered with, and a digest of that request."""

    digest: str
    result: Any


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
    """A move of the head. `payload` is the entry, or the owner of the staged checkpoint.

    The summary, the history point and each reply's result are stored as JSON objects.
    """

    kind: Literal["entry", "checkpoint", "replacement"]
    payload: bytes
    parent: Mark
    mark: Mark
    version: int
    summary: dict[str, Any]
    declared: Sequence[str] = ()
    seconds: float = 0.0
    history_point: object = None
    # Whether a replacement brings pins, which are staged under its mark's token.
    has_pins: bool = False
    # The fields of the events that a replacement brings.
    events: Mapping[str, str] = field(default_factory=dict)
    # By idempotency key.
    replies: Mapping[str, StoredReply] = field(default_factory=dict)
