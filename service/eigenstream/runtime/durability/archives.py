"""A tracked graph as an archive, as a summary, and as the outcome of log entries."""

from collections.abc import Sequence

import orjson

from eigenstream.arrays import Arrays
from eigenstream.runtime.results import GraphInfo
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.state import State
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.archive import Archive, pack
from eigenstream.storage.entry import Entry
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.records import Head

# The same code on the same kind of CPU agrees exactly. Past this, it is more than rounding.
FINGERPRINT_TOLERANCE = 1e-9


def to_archive(state: State, clusterings: Arrays | None = None) -> Archive:
    spectra = state.spectra or {}
    return pack(
        state.meta, {"graph": state.graph, "spectra": spectra, "clusterings": clusterings or {}}
    )


def from_archive(archive: Archive) -> tuple[TrackedGraph, bool]:
    """The graph, and whether its eigenpairs are the stored ones. Damaged ones are solved anew."""
    graph = archive.section("graph")
    try:
        spectra = archive.section("spectra")
    except DamagedError:
        spectra = None
        archive.arrays.clear()
    return TrackedGraph.restore(State(archive.manifest.meta, graph, spectra)), spectra is not None


def replay(tracked: TrackedGraph, entry: Entry) -> bool:
    """Apply an entry. True if that gave the numbers which its writer got."""
    transaction = tracked.begin()
    try:
        if entry.settings is not None:
            transaction.configure(entry.settings)
        for batch in entry.batches:
            transaction.add(batch)
        report = transaction.solve()
    except BaseException:
        transaction.rollback()
        raise
    transaction.commit()
    return _agree(report.fingerprint, entry.fingerprint)


def _agree(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    return len(ours) == len(theirs) and all(
        abs(a - b) <= FINGERPRINT_TOLERANCE for a, b in zip(ours, theirs, strict=True)
    )


def summarize(
    settings: GraphSettings, nodes: int, edges: int, residual: float, converged: bool
) -> bytes:
    """What the head says of a graph, so that describing it needs no load."""
    return orjson.dumps(
        {
            "node_count": nodes,
            "edge_count": edges,
            "residual": float(residual),
            "converged": bool(converged),
            "settings": settings.__dict__,
        }
    )


def describe(graph_id: str, head: Head) -> GraphInfo:
    summary = head.summary
    return GraphInfo(
        graph_id,
        head.version,
        summary["node_count"],
        summary["edge_count"],
        summary["residual"],
        summary["converged"],
        GraphSettings.model_validate(summary["settings"]),
    )


def describe_tracked(graph_id: str, tracked: TrackedGraph) -> GraphInfo:
    return GraphInfo(
        graph_id,
        tracked.version,
        tracked.graph.node_count,
        tracked.graph.edge_count,
        tracked.residual,
        tracked.converged,
        tracked.settings,
    )
