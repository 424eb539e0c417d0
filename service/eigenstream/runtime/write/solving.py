"""Solving a step, on a worker thread. Nothing here is stored or visible yet."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from eigenstream.errors import EigenstreamError, InvalidInputError, VersionMismatchError
from eigenstream.runtime.durability.summaries import summarize
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.results import HistoryPoint, WriteResult
from eigenstream.runtime.write.requests import AddBatch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph, Transaction
from eigenstream.storage.entry import Entry, encode_entry
from eigenstream.storage.records import ORIGIN, Commit, Mark, StoredReply


@dataclass(slots=True)
class SolvedStep:
    """A solved transaction that is still open. Without a `commit` there is nothing to store."""

    transaction: Transaction
    commit: Commit | None = None
    accepted: list[tuple[AddBatch, WriteResult]] = field(default_factory=list)
    refused: list[tuple[AddBatch, EigenstreamError]] = field(default_factory=list)


def solve_step(
    tracked: TrackedGraph,
    parent: Mark,
    settings: GraphSettings | None,
    writes: Sequence[AddBatch],
    limits: Limits,
) -> SolvedStep:
    """One step for new `settings`, or batches, or both. A bad batch is left out by itself."""
    step = SolvedStep(tracked.begin())
    try:
        _solve(step, tracked, parent, settings, writes, limits)
    except BaseException:
        step.transaction.rollback()
        raise
    return step


def _solve(
    step: SolvedStep,
    tracked: TrackedGraph,
    parent: Mark,
    new_settings: GraphSettings | None,
    writes: Sequence[AddBatch],
    limits: Limits,
) -> None:
    started = time.perf_counter()
    settings, version = new_settings or tracked.settings, tracked.version
    before = nodes, edges = tracked.graph.node_count, tracked.graph.edge_count
    if new_settings is not None:
        step.transaction.configure(new_settings)
    added = []
    for write in writes:
        try:
            write.check_version(version)
            result = step.transaction.add(write.batch)
        except (InvalidInputError, VersionMismatchError) as refusal:
            step.refused.append((write, refusal))
        else:
            added.append((write, result))
            version, nodes, edges = result.version, result.node_count, result.edge_count
    if writes and not added:
        return
    # A graph that is over the budget already may still shrink.
    if nodes > before[0] or edges > before[1]:
        limits.check_size(settings, nodes, edges)

    report = step.transaction.solve()
    solved = time.perf_counter()
    for write, result in added:
        elapsed = _milliseconds(solved - write.queued_at)
        step.accepted.append((write, WriteResult.of(result, report, elapsed)))
    entry = Entry(parent.token, new_settings, [w.batch for w, _ in added], report.fingerprint)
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
        summary=summarize(settings, nodes, edges, report.residual, report.converged),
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
