"""The kinds of write that wait in a graph's queue."""

import asyncio
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from eigenstream.analysis.clusters import Clustering
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.graph.aging import next_tick
from eigenstream.graph.batch import Batch
from eigenstream.graph.graph import Graph
from eigenstream.graph.offsets import Offsets
from eigenstream.graph.time.dating import received_at
from eigenstream.runtime.results import Idempotency, WriteResult
from eigenstream.runtime.tracking import Tracking
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.pins import PackedPin
from eigenstream.storage.records import StoredReply
from eigenstream.storage.store import moved_on, no_such_graph

Decision = Callable[[Tracking | None], Tracking]


class NotDueError(ConflictError):
    """Another write has come before a tick."""


@dataclass(slots=True, kw_only=True, eq=False)
class Write:
    """A request that waits in a graph's queue. Its caller awaits `outcome`."""

    if_version: int | None = None
    queued_at: float = field(default_factory=time.perf_counter)
    outcome: asyncio.Future[Any] = field(
        default_factory=lambda: asyncio.get_running_loop().create_future()
    )

    def check_version(self, version: int) -> None:
        if self.if_version not in (None, version):
            raise moved_on(version, self.if_version)

    def settle(self, outcome: object) -> None:
        """Answer the caller, if it still waits."""
        if self.outcome.done():
            return
        if isinstance(outcome, BaseException):
            self.outcome.set_exception(outcome)
        else:
            self.outcome.set_result(outcome)


@dataclass(slots=True, kw_only=True, eq=False)
class AddBatch(Write):
    """Answered with a WriteResult."""

    batch: Batch
    # In place of that, the parts of one that is too large to hold at once. It must be `alone`.
    parts: Iterable[Batch] | None = None
    idempotency: Idempotency | None = None
    # Set once a step that it shared has failed, to find out whose fault that was.
    alone: bool = False
    # An empty batch that the server sends itself, and that is dropped unless it is still due.
    is_tick: bool = False
    # Whether a missing graph is created for it.
    creates: bool = True

    @property
    def is_whole(self) -> bool:
        """Whether its step is stored as a checkpoint, and not logged."""
        return self.parts is not None

    def dated(self, graph: Graph, now: float) -> Batch:
        """The batch as it is to be applied to this graph, and logged."""
        if self.is_tick and ((due := next_tick(graph)) is None or now < due):
            raise NotDueError("The clock has been moved already.")
        return received_at(self.batch, now, graph.clock)


@dataclass(slots=True, kw_only=True, eq=False)
class Configure(Write):
    """`decide` turns what is tracked, or None for no graph, into what is wanted.

    Answered with the GraphInfo, and whether the graph is new.
    """

    decide: Decision
    # Whether the user named the operators, or a read added one.
    declares_operators: bool = False
    # Whether a refinement that has finished in the background is to be adopted.
    adopts_jobs: bool = False


class SavedClustering(NamedTuple):
    """Labels that are not `current` are only where the next clustering starts from."""

    name: str
    current: bool
    clustering: Clustering


class Restored(NamedTuple):
    """What a snapshot held, once it has been checked."""

    tracked: TrackedGraph
    offsets: Offsets
    clusterings: list[SavedClustering]
    pins: list[PackedPin]
    events: dict[str, str]


@dataclass(slots=True, kw_only=True, eq=False)
class Replace(Write):
    """Puts another graph in this one's place. Answered as Configure is."""

    restored: Restored


def for_existing(graph_id: str, change: Callable[[Tracking], Tracking]) -> Decision:
    """A change that does not create a missing graph."""

    def decide(current: Tracking | None) -> Tracking:
        if current is None:
            raise no_such_graph(graph_id)
        return change(current)

    return decide


def repeated_answer(
    idempotency: Idempotency, stored: StoredReply
) -> WriteResult | InvalidInputError:
    """The answer to a batch whose key has been used before."""
    if stored.digest != idempotency.digest:
        return InvalidInputError(
            "Idempotency-Key: this key was used for a different request, and nothing was "
            "changed. Use a new key for each new batch.",
            code="idempotency_key_reused",
        )
    return replace(WriteResult(**stored.result), replayed=True)
