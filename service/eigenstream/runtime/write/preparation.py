"""Working out a step, on a worker thread. Nothing here is stored or visible yet."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import orjson

from eigenstream.errors import EigenstreamError, InvalidInputError, VersionMismatchError
from eigenstream.runtime.cache.limits import Limits
from eigenstream.runtime.durability.archives import summarize
from eigenstream.runtime.results import HistoryPoint, WriteResult
from eigenstream.runtime.write.kinds import AddBatch, remember
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph, Transaction
from eigenstream.storage.entry import Entry, encode_entry
from eigenstream.storage.records import ORIGIN, Commit, Mark


@dataclass(slots=True)
class Step:
    """A solved transaction that is still open. Without a `commit` there is nothing to store."""

    transaction: Transaction
    commit: Commit | None = None
    accepted: list[tuple[AddBatch, WriteResult]] = field(default_factory=list)
    refused: list[tuple[AddBatch, EigenstreamError]] = field(default_factory=list)


def work_out(
    tracked: TrackedGraph,
    parent: Mark,
    settings: GraphSettings | None,
    writes: Sequence[AddBatch],
    limits: Limits,
) -> Step:
    """One step for new `settings`, or batches, or both. A bad batch is left out by itself."""
    step = Step(tracked.begin())
    try:
        _solve(step, tracked, parent, settings, writes, limits)
    except BaseException:
        step.transaction.rollback()
        raise
    return step


def _solve(
    step: Step,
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
    quality = float(report.residual), bool(report.refined)
    for write, result in added:
        elapsed = _milliseconds(solved - write.queued_at)
        step.accepted.append((write, WriteResult.of(result, report, elapsed)))
    entry = Entry(parent.token, new_settings, [w.batch for w, _ in added], report.fingerprint)
    point = HistoryPoint(
        version, *quality, _milliseconds(solved - started), nodes, edges, round(time.time(), 3)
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
        history_point=orjson.dumps(point) if added else b"",
        replies=[remember(w.idempotency, result) for w, result in step.accepted if w.idempotency],
    )


def _milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)
