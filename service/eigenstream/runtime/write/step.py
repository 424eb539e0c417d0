"""Solving a step, on a worker thread or the event loop. Nothing here is stored or visible yet."""

import operator
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar, TypeVarTuple

from eigenstream.errors import EigenstreamError, InvalidInputError, VersionMismatchError
from eigenstream.graph.aging import ages_briefly
from eigenstream.graph.batch import Batch
from eigenstream.graph.offsets import OffsetMismatchError, moved
from eigenstream.graph.time.dating import latest_time, needs_wall_clock, received_at
from eigenstream.runtime.cache.live_graph import Loaded
from eigenstream.runtime.limits import Limits, counts_of
from eigenstream.runtime.results import HistoryPoint, WriteResult
from eigenstream.runtime.summaries import summarize
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.requests import AddBatch, NotDueError
from eigenstream.spectral.tracked_graph import BatchResult, StepReport, TrackedGraph
from eigenstream.storage.entry import Entry, encode_entry
from eigenstream.storage.records import ORIGIN, Commit, StoredReply

T = TypeVar("T")
Args = TypeVarTuple("Args")

# So many changes are made in well under a millisecond.
MAX_QUICK_CHANGES = 256
# In changes × k² × operators: a light step of about two milliseconds.
MAX_QUICK_WORK = 128 * 64**2

_REFUSALS = InvalidInputError, VersionMismatchError, OffsetMismatchError, NotDueError


def may_be_quick(tracked: TrackedGraph, writes: Sequence[AddBatch]) -> bool:
    """Whether the edit, what expires and a light step would be brief enough for the event loop."""
    settings, batches = tracked.settings, [write.batch for write in writes]
    most = min(MAX_QUICK_WORK // (settings.k**2 * len(settings.operators)), MAX_QUICK_CHANGES)
    size = sum(batch.size for batch in batches)
    if size > most or any(len(batch.remove_nodes) for batch in batches):  # It may be a hub.
        return False
    if writes[0].parts is not None:
        return False
    if tracked.graph.ledger is None:
        return True
    times = [*map(latest_time, batches), *(time.time() for b in batches if needs_wall_clock(b))]
    return ages_briefly(tracked.graph, max(times), size, most - size)


class Step:
    """A solved transaction that is still open, for a new `tracking`, or batches, or both.

    A bad batch is left out by itself, and if all are, there is no `commit` to store. With `quick`,
    making one raises NotQuickError, having changed nothing, unless a light step will do.
    """

    def __init__(
        self,
        loaded: Loaded,
        tracking: Tracking,
        writes: Sequence[AddBatch],
        limits: Limits,
        *,
        quick: bool = False,
        adopts_jobs: bool = False,
    ) -> None:
        self.tracking, self.offsets, self.updated = loaded.tracking, loaded.offsets, loaded.updated
        self.accepted: list[tuple[AddBatch, WriteResult]] = []
        self.refused: list[tuple[AddBatch, EigenstreamError]] = []
        self.commit: Commit | None = None
        self._loaded, self._version = loaded, loaded.tracked.version
        self._added: list[tuple[AddBatch, Batch, BatchResult]] = []
        self._now = time.time()  # for whatever has no time of its own
        self._started = time.perf_counter()
        self.transaction = loaded.tracked.begin(quick=quick)
        try:
            if tracking != self.tracking:
                self._track(tracking)
            if adopts_jobs:
                self.transaction.adopt_jobs()
            self._add_within(limits, writes)
            if self._added or not writes:
                self.commit = self._record(self.transaction.solve(), adopts_jobs)
        except BaseException:
            self.transaction.rollback()
            raise

    def settle(self) -> None:
        """Commit the transaction, and hand the graph in memory what else the step has changed."""
        self.transaction.commit()
        loaded = self._loaded
        loaded.tracking, loaded.offsets, loaded.updated = self.tracking, self.offsets, self.updated

    def _track(self, tracking: Tracking) -> None:
        self.transaction.configure(tracking.tracked, self._now)
        self.tracking = tracking

    def _add_within(self, limits: Limits, writes: Sequence[AddBatch]) -> None:
        graph = self.transaction.graph
        before = counts_of(graph)
        for write in writes:
            if write.parts is not None:  # It is alone, and a refusal takes the whole step back.
                write.check_version(self._version)
                result = self.transaction.add_parts(self._checked(write.parts, limits))
                self._added, self._version = [(write, write.batch, result)], result.version
                return
            try:
                write.check_version(self._version)
                moves = write.batch.offsets
                offsets = moved(self.offsets, moves) if moves else self.offsets
                batch = write.dated(graph, self._now)
                result = self._ending_loans_if_refused(self.transaction.add, batch)
            except _REFUSALS as refusal:
                self.refused.append((write, refusal))
            else:
                self._added.append((write, batch, result))
                self._version, self.offsets = result.version, offsets
        # A graph that is over the budget already may still shrink.
        if any(map(operator.gt, after := counts_of(graph), before)):
            self._ending_loans_if_refused(lambda: limits.check_size(self.tracking.tracked, *after))

    def _checked(self, parts: Iterable[Batch], limits: Limits) -> Iterator[Batch]:
        graph = self.transaction.graph
        if self.tracking.borrowed:
            self._track(Tracking(self.tracking.own))
        for part in parts:
            yield received_at(part, self._now, graph.clock)
            del part
            limits.check_size(self.tracking.tracked, *counts_of(graph))

    def _ending_loans_if_refused(self, act: Callable[[*Args], T], *args: *Args) -> T:
        """What is refused only for the sake of a borrowed operator ends the loan instead."""
        try:
            return act(*args)
        except EigenstreamError:
            if not (lent := self.tracking).borrowed:
                raise
        self._track(Tracking(lent.own))
        try:
            return act(*args)
        except EigenstreamError:
            self._track(lent)
            raise

    def _record(self, report: StepReport, adopts_jobs: bool) -> Commit:
        """Work out each batch's answer, and all that is stored of the step."""
        solved, parent, graph = time.perf_counter(), self._loaded.mark, self.transaction.graph
        self.accepted = [
            (write, WriteResult.of(result, report, _milliseconds(solved - write.queued_at)))
            for write, _, result in self._added
        ]
        is_new = parent == ORIGIN or self.tracking != self._loaded.tracking
        settings, batches = self.tracking.own, [batch for _, batch, _ in self._added]
        is_configured = parent == ORIGIN or settings != self._loaded.tracking.own
        if is_configured or not all(write.is_tick for write, *_ in self._added):
            self.updated = round(time.time(), 3)
        new_settings = self.tracking.tracked if is_new else None
        entry = Entry(
            parent.token, new_settings, batches, report.fingerprint, self._now, adopts_jobs
        )
        point = HistoryPoint(
            version=self._version,
            residual=float(report.residual),
            refined=bool(report.refined),
            elapsed_ms=_milliseconds(solved - self._started),
            node_count=graph.node_count,
            edge_count=graph.edge_count,
            time=round(time.time(), 3),
            reason=report.reason,
        )
        # Replicas load what they could not replay, or only at the cost of another job.
        is_whole = report.from_cluster or any(write.is_whole for write, *_ in self._added)
        return Commit(
            kind="checkpoint" if is_whole else "entry",
            payload=encode_entry(entry),
            parent=parent,
            mark=parent.following(),
            version=self._version,
            summary=summarize(
                settings, graph, report.residual, report.converged, self.offsets, self.updated
            ),
            declared=settings.operators if parent == ORIGIN else (),
            seconds=solved - self._started,
            history_point=point if batches else None,
            replies={
                write.idempotency.key: StoredReply(write.idempotency.digest, result)
                for write, result in self.accepted
                if write.idempotency
            },
        )


def _milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)
