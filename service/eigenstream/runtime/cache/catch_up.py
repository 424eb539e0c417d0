"""Bringing a graph in memory to the head: by replaying the log, from a checkpoint if need be."""

import logging
import time
from contextlib import suppress

from eigenstream.errors import InvalidInputError, UnavailableError
from eigenstream.graph.offsets import OffsetMismatchError, moved
from eigenstream.runtime.archives.graphs import from_archive, offsets_in, replay
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.summaries import describe
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.workers import Workers
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.checkpoint import download
from eigenstream.storage.entry import decode_entry
from eigenstream.storage.faults import DamagedError, damaged_graph
from eigenstream.storage.records import ORIGIN, Backlog, Head, Mark

logger = logging.getLogger(__name__)


class CatchUp:
    """Called with a graph, it makes the copy in memory the one that Redis has at its head."""

    def __init__(self, cache: GraphCache, workers: Workers, observer: Observer) -> None:
        self._cache = cache
        self._workers = workers
        self._observer = observer

    async def __call__(self, live: LiveGraph) -> None:
        """Needs the lock. Afterwards `live.loaded` is None only if there is no such graph."""
        try:
            while True:
                asked_at = time.monotonic()
                head = await live.store.head()
                if await self._reach(live, head):
                    if head is not None and (loaded := live.loaded) is not None:
                        own = head.summary["settings"]["operators"]
                        loaded.tracking = Tracking.of(loaded.tracked.settings, own)
                        loaded.updated = head.summary.get("updated")
                    live.confirm(asked_at)
                    live.backlog = head.backlog if head else Backlog()
                    return
        finally:
            self._cache.measure(live)

    async def _reach(self, live: LiveGraph, head: Head | None) -> bool:
        """False if the graph was checkpointed or replaced meanwhile."""
        if head is not None and await self._follow(live, head):
            return True
        self._cache.unload(live)
        if head is None:
            return True
        try:
            live.loaded = await self._load(live, head)
        except DamagedError as damage:
            now = await live.store.head()
            if now is None or now.base != head.base:
                return False
            with suppress(UnavailableError):
                await live.store.report_damage(head)
            logger.error("The graph is damaged: %s.", damage, extra={"graph": live.id})
            raise damaged_graph(live.id, damage.detail) from None
        self._observer.happened("load")
        return True

    async def _follow(self, live: LiveGraph, head: Head) -> bool:
        """Move the state in memory to the head. False if the log does not lead there from it."""
        loaded = live.loaded
        if loaded is None:
            return False
        if loaded.mark.token == head.mark.token:
            return True
        live.committed = None  # It is out of date, and would keep all that the replay replaces.
        was_reproducible = loaded.reproducible
        try:
            await self._replay_log(live, loaded, head)
        except DamagedError:
            return False
        finally:
            live.changed_at = time.monotonic()
            live.note_other_replica()
        # The fault may lie in this copy, so what is stored gets a second chance.
        return loaded.reproducible or not was_reproducible

    async def _load(self, live: LiveGraph, head: Head) -> Loaded:
        exact = True
        if head.has_checkpoint:
            archive, mark = await download(live.store, head.base, self._cache.make_room)
            tracked, exact = await self._workers.run(from_archive, archive, live.site)
            loaded = Loaded(tracked, mark, reproducible=exact, offsets=offsets_in(archive))
            del archive
        else:
            info = describe(live.id, head.version, head.summary)
            size = self._cache.limits.peak_bytes(info.settings, info.node_count, info.edge_count)
            await self._cache.make_room(size)
            loaded = Loaded(TrackedGraph(GraphSettings(), live.site), ORIGIN)
        await self._replay_log(live, loaded, head)
        if not exact:
            logger.warning("Damaged eigenpairs were solved anew.", extra={"graph": live.id})
            self._observer.happened("repair")
        elif not loaded.reproducible:
            logger.warning(
                "Replaying the log gave other numbers than were stored, as it may on another "
                "kind of CPU or release. All replicas will take over those found here.",
                extra={"graph": live.id},
            )
            self._observer.happened("divergence")
        return loaded

    async def _replay_log(self, live: LiveGraph, loaded: Loaded, head: Head) -> None:
        while loaded.mark.position < head.mark.position:
            page = await live.store.entries(loaded.mark.position, head)
            if not page:
                break
            await self._workers.run(_replay_page, loaded, page)
        if loaded.mark != head.mark:
            raise DamagedError(f"its log ends at position {loaded.mark.position}")


def _replay_page(loaded: Loaded, page: list[tuple[Mark, bytes]]) -> None:
    for mark, value in page:
        entry = decode_entry(value)
        if entry.parent != loaded.mark.token:
            raise DamagedError(f"its log has a gap before position {mark.position}")
        if loaded.mark == ORIGIN and entry.settings is not None:
            loaded.tracked = TrackedGraph(entry.settings, loaded.tracked.site)
        offsets = loaded.offsets
        try:
            for batch in entry.batches:
                offsets = moved(offsets, batch.offsets) if batch.offsets else offsets
            loaded.reproducible &= replay(loaded.tracked, entry)
        except (InvalidInputError, OffsetMismatchError) as error:
            raise DamagedError(f"its log does not fit its checkpoint ({error})") from None
        loaded.offsets = offsets
        loaded.advance(mark, len(value))
