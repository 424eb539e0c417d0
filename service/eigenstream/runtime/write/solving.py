"""Solving a step, on a worker thread or the event loop. Nothing here is stored or visible yet."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, TypeVarTuple

from eigenstream.errors import EigenstreamError, InvalidInputError, VersionMismatchError
from eigenstream.graph.offsets import OffsetMismatchError, Offsets, moved
from eigenstream.runtime.cache.live_graph import Loaded
from eigenstream.runtime.durability.summaries import summarize
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.results import HistoryPoint, WriteResult
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.requests import MAX_SMALL_CHANGES, AddBatch, NotDueError, is_small
from eigenstream.spectral.tracked_graph import TrackedGraph, Transaction
from eigenstream.storage.entry import Entry, encode_entry
from eigenstream.storage.records import ORIGIN, Commit, StoredReply

T = TypeVar("T")
Args = TypeVarTuple("Args")

# In changes × k² × operators: a light step of about two milliseconds.
MAX_QUICK_WORK = 128 * 64**2


@dataclass(slots=True)
class SolvedStep:
    """A solved transaction that is still open. Without a `commit` there is nothing to store."""

    transaction: Transaction
    tracking: Tracking
    offsets: Offsets
    now: float  # the wall clock, for whatever has no time of its own
    commit: Commit | None = None
    accepted: list[tuple[AddBatch, WriteResult]] = field(default_factory=list)
    refused: list[tuple[AddBatch, EigenstreamError]] = field(default_factory=list)

    def track(self, tracking: Tracking) -> None:
        self.transaction.configure(tracking.tracked, self.now)
        self.tracking = tracking

    def despite_loans(self, act: Callable[[*Args], T], *args: *Args) -> T:
        """What is refused only for the sake of a borrowed operator ends the loan instead."""
        try:
            return act(*args)
        except EigenstreamError:
            if not (lent := self.tracking).borrowed:
                raise
        self.track(Tracking(lent.own))
        try:
            return act(*args)
        except EigenstreamError:
            self.track(lent)
            raise


def may_be_quick(tracked: TrackedGraph, writes: Sequence[AddBatch]) -> bool:
    """Whether a light step for these batches would be brief enough for the event loop."""
    settings = tracked.settings
    most = min(MAX_QUICK_WORK // (settings.k**2 * len(settings.operators)), MAX_SMALL_CHANGES)
    return is_small(writes, tracked.graph, most)


def solve_step(
    loaded: Loaded,
    tracking: Tracking,
    writes: Sequence[AddBatch],
    limits: Limits,
    quick: bool = False,
) -> SolvedStep:
    """One step for a new `tracking`, or batches, or both. A bad batch is left out by itself.

    With `quick` it raises NotQuickError, having changed nothing, unless a light step will do.
    """
    step = SolvedStep(loaded.tracked.begin(), loaded.tracking, loaded.offsets, time.time())
    try:
        if tracking != step.tracking:
            step.track(tracking)
        _solve(step, loaded, writes, limits, quick)
    except BaseException:
        step.transaction.rollback()
        raise
    return step


def _solve(
    step: SolvedStep, loaded: Loaded, writes: Sequence[AddBatch], limits: Limits, quick: bool
) -> None:
    started, tracked, parent = time.perf_counter(), loaded.tracked, loaded.mark
    version, graph = tracked.version, tracked.graph
    before = graph.node_count, graph.edge_count, graph.contribution_count
    added, batches = [], []
    for write in writes:
        try:
            write.check_version(version)
            moves = write.batch.offsets
            offsets = moved(step.offsets, moves) if moves else step.offsets
            batch = write.dated(graph, step.now)
            result = step.despite_loans(step.transaction.add, batch)
        except (
            InvalidInputError,
            VersionMismatchError,
            OffsetMismatchError,
            NotDueError,
        ) as refusal:
            step.refused.append((write, refusal))
        else:
            added.append((write, result))
            batches.append(batch)
            version, step.offsets = result.version, offsets
    if writes and not added:
        return
    counts = nodes, edges, contributions = (
        graph.node_count,
        graph.edge_count,
        graph.contribution_count,
    )
    # A graph that is over the budget already may still shrink.
    if nodes > before[0] or edges > before[1] or contributions > before[2]:
        step.despite_loans(lambda: limits.check_size(step.tracking.tracked, *counts))

    settings = step.tracking.own
    is_new = parent == ORIGIN or step.tracking != loaded.tracking
    new_settings = step.tracking.tracked if is_new else None
    report = step.transaction.solve(quick=quick)
    solved = time.perf_counter()
    for write, result in added:
        elapsed = _milliseconds(solved - write.queued_at)
        step.accepted.append((write, WriteResult.of(result, report, elapsed)))
    entry = Entry(parent.token, new_settings, batches, report.fingerprint, step.now)
    point = HistoryPoint(
        version=version,
        residual=float(report.residual),
        refined=bool(report.refined),
        elapsed_ms=_milliseconds(solved - started),
        node_count=nodes,
        edge_count=edges,
        time=round(time.time(), 3),
        reason=report.reason,
    )
    step.commit = Commit(
        kind="entry",
        payload=encode_entry(entry),
        parent=parent,
        mark=parent.following(),
        version=version,
        summary=summarize(settings, graph, report.residual, report.converged, step.offsets),
        declared=settings.operators if parent == ORIGIN else (),
        seconds=solved - started,
        history_point=point if added else None,
        replies={
            write.idempotency.key: StoredReply(write.idempotency.digest, result)
            for write, result in step.accepted
            if write.idempotency
        },
    )


def _milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)
