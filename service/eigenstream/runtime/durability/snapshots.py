"""Snapshots out and in. One that comes in is trusted no more than any other request."""

import re
from collections.abc import AsyncIterable

import numpy as np

from eigenstream.analysis.clusters import Clustering
from eigenstream.arrays import Arrays, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.offsets import stored_offsets
from eigenstream.memory import is_spilled
from eigenstream.reads.cost import Cost
from eigenstream.runtime.archives.events import events_section, from_events_section
from eigenstream.runtime.archives.graphs import offsets_in, to_archive
from eigenstream.runtime.archives.pins import from_snapshot_section, snapshot_section
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.durability.streaming import with_limited_hold
from eigenstream.runtime.limits import Limits, counts_of
from eigenstream.runtime.results import Snapshot
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.requests import Restored, SavedClustering
from eigenstream.spectral.pairs import tracked_width
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Site
from eigenstream.spectral.state import CopiedOnUse, State
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.archive import Archive
from eigenstream.storage.faults import DamagedError, NewerFormatError
from eigenstream.storage.labels import MAX_CLUSTERINGS
from eigenstream.storage.snapshot import read_snapshot, write_snapshot

# A column and a weight for each of its ends.
BYTES_PER_EDGE = 24
# Where vectors go to files, a snapshot may be this many times the budget.
SPILLED_SHARE = 8
# A clustering's array is named by its age, what was asked for, and how many clusters it has.
_CLUSTERING_NAME = re.compile(r"(current|earlier):(auto|[0-9]{1,30}):([0-9]{1,9})")


def snapshot_cost(state: Committed, pinned_bytes: int) -> Cost:
    """A download may come to hold its own copy of the graph: see `streaming.py`."""
    size, settings = state.size, state.tracking.own
    vectors = size.file_rows(size.nodes, tracked_width(size.k) * len(settings.operators))
    others = Cost(reply=BYTES_PER_EDGE * size.edges + pinned_bytes)
    return size.passes(edges=1).plus(vectors).plus(others)


async def take_snapshot(live: LiveGraph, state: Committed, workers: Workers) -> Snapshot:
    clusterings: Arrays = {}
    for name in await live.labels.names():
        stored = await live.labels.get(name)
        if stored is not None and stored.mark.position <= state.mark.position:
            age = "current" if stored.mark == state.mark else "earlier"
            clusterings[f"{age}:{name}:{stored.clustering.n_clusters}"] = stored.clustering.labels
    pins = await snapshot_section(live.pin_store, state.view.version, workers)
    events = await events_section(live.store, state.view.version)
    archive = await workers.run(
        lambda: to_archive(_without_loans(state), state.offsets, clusterings, pins, events)
    )
    return Snapshot(
        state.view.version, *write_snapshot(with_limited_hold(archive, live, state.mark))
    )


def _without_loans(state: Committed) -> State:
    exported, borrowed = state.view.export(), state.tracking.borrowed
    spectra = exported.uncopied_spectra
    kept = {name: spectra[name] for name in spectra if name.partition(".")[0] not in borrowed}
    meta = exported.meta | {"settings": state.tracking.own.model_dump(mode="json")}
    return State(meta, exported.graph, CopiedOnUse(kept))


async def open_snapshot(
    chunks: AsyncIterable[bytes], cache: GraphCache, workers: Workers, limits: Limits
) -> Restored:
    async def admit(nbytes: int) -> None:
        if nbytes > limits.memory * (SPILLED_SHARE if is_spilled(nbytes) else 1):
            raise limits.too_large("The snapshot", nbytes)
        await cache.make_room(nbytes)

    try:
        return await workers.run(_restore, await read_snapshot(chunks, admit), limits)
    except DamagedError as damage:
        raise InvalidInputError(
            f"The snapshot cannot be used: {damage.detail}. Nothing was changed. Send the "
            "unaltered bytes that GET /graphs/{id}/snapshot gave.",
            code="invalid_snapshot",
        ) from None
    except NewerFormatError as error:
        raise InvalidInputError(error.detail, code="invalid_snapshot") from None


def _restore(archive: Archive, limits: Limits) -> Restored:
    state = State(archive.manifest.meta, archive.section("graph"), archive.section("spectra"))
    # Before the restore, which solves anew where the pairs are not what they claim to be.
    try:
        settings = GraphSettings.model_validate(state.meta["settings"])
        nodes, entries = np.count_nonzero(state.graph["name_lengths"]), state.graph["columns"].size
    except (KeyError, ValueError):
        raise DamagedError("it describes no graph") from None
    try:
        offsets = stored_offsets(offsets_in(archive))
    except (AttributeError, InvalidInputError):
        raise DamagedError("its offsets are not valid") from None
    limits.check_settings(settings)
    contributions = np.size(state.graph.get("contribution_times", ()))
    limits.check_size(settings, int(nodes), entries // 2, contributions)
    if pins := from_snapshot_section(archive.section("pins")):
        limits.check_pins(settings, int(nodes), entries // 2, sum(p.record.nbytes for p in pins))
    tracked = TrackedGraph.restore(state, validate=True, site=Site(limits.cluster))
    limits.check_size(settings, *counts_of(tracked.graph))
    saved = list(archive.section("clusterings").items())[:MAX_CLUSTERINGS]
    events = from_events_section(archive.section("events"), tracked.version)
    clusterings = [_clustering(tracked, name, labels) for name, labels in saved]
    return Restored(tracked, offsets, clusterings, pins, events)


def _clustering(tracked: TrackedGraph, array_name: str, labels: Ints) -> SavedClustering:
    parts = _CLUSTERING_NAME.fullmatch(array_name)
    if parts is not None and labels.dtype == np.int32 and labels.ndim == 1:
        current, count = parts[1] == "current", int(parts[3])
        in_range = count <= len(labels) and bool(np.all((labels >= -1) & (labels < count)))
        fits = not current or np.array_equal(labels >= 0, tracked.graph.neighbour_counts > 0)
        if in_range and fits:
            return SavedClustering(parts[2], current, Clustering(labels, count))
    raise DamagedError(f"the clustering {array_name!r:.60} does not fit its graph")
