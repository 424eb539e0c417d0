"""A tracked graph as an archive, and as the outcome of log entries."""

from collections.abc import Mapping, Sequence

from eigenstream.arrays import Arrays, Rows
from eigenstream.graph.offsets import Offsets
from eigenstream.spectral.site import Site
from eigenstream.spectral.state import State
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.archive import Archive, Section, pack
from eigenstream.storage.entry import Entry
from eigenstream.storage.faults import DamagedError

# The same code on the same kind of CPU agrees exactly. Past this, it is more than rounding.
FINGERPRINT_TOLERANCE = 1e-9


def to_archive(
    state: State,
    offsets: Offsets,
    clusterings: Arrays | None = None,
    pins: Arrays | None = None,
    events: Arrays | None = None,
) -> Archive:
    sections: dict[Section, Mapping[str, Rows]] = {
        "graph": state.graph,
        "spectra": state.uncopied_spectra,
        "clusterings": clusterings or {},
        "pins": pins or {},
        "events": events or {},
    }
    return pack(state.meta | {"offsets": offsets}, sections)


def offsets_in(archive: Archive) -> Offsets:
    """Format 1 has none."""
    offsets: Offsets = archive.manifest.meta.get("offsets", {})
    return offsets


def from_archive(archive: Archive, site: Site | None = None) -> tuple[TrackedGraph, bool]:
    """The graph, and whether its eigenpairs are the stored ones. Damaged ones are solved anew."""
    graph = archive.section("graph")
    try:
        spectra = archive.section("spectra")
    except DamagedError:
        spectra = None
        assert isinstance(archive.arrays, list)
        archive.arrays.clear()  # The solve needs the room.
    state = State(archive.manifest.meta, graph, spectra)
    return TrackedGraph.restore(state, site=site), spectra is not None


def replay(tracked: TrackedGraph, entry: Entry) -> bool:
    """Apply an entry. True if that gave the numbers of the replica that stored it."""
    transaction = tracked.begin(replays=True)
    try:
        if entry.settings is not None:
            transaction.configure(entry.settings, entry.settings_time)
        for batch in entry.batches:
            transaction.add(batch)
        if entry.adopts_jobs:
            transaction.adopt_jobs()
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
