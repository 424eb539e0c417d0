"""A graph as this process holds it. Redis has the truth; all of this is a cache."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from eigenstream.graph.aging import next_tick
from eigenstream.graph.offsets import Offsets
from eigenstream.runtime.cache.committed import Committed, HeldPin
from eigenstream.runtime.cache.writer_lock import WriterLock
from eigenstream.runtime.summaries import summarize
from eigenstream.runtime.tracking import Tracking
from eigenstream.spectral.site import Site
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.storage.labels import LabelStore
from eigenstream.storage.pins import PinStore
from eigenstream.storage.records import Backlog, Mark
from eigenstream.storage.store import GraphStore

# So much of the log stays behind a checkpoint: a replica that lags a little need not reload.
TAIL_ENTRIES = 256
TAIL_BYTES = 2**18
# Seconds after another replica's write during which this one expects more, and gets in line.
CONTENTION_MEMORY = 1.0


@dataclass(slots=True)
class Loaded:
    """The writer's copy of the graph, and the mark of its last commit."""

    tracked: TrackedGraph
    mark: Mark
    # False if a replay of what is stored would not give these numbers. Until they have been
    # stored as a checkpoint they are neither served nor built upon.
    reproducible: bool = True
    # Replaced whole by each commit that moves one.
    offsets: Offsets = field(default_factory=dict)
    # When a caller last wrote to it, by the wall clock. Ticks and repairs do not count.
    updated: float | None = None
    tracking: Tracking = field(init=False)
    _entry_sizes: deque[int] = field(default_factory=lambda: deque(maxlen=TAIL_ENTRIES))

    def __post_init__(self) -> None:
        self.tracking = Tracking(self.tracked.settings)

    @property
    def has_finished_job(self) -> bool:
        view = self.tracked.view()
        return not view.is_resumable and not view.is_job_running

    def summary(self) -> dict[str, Any]:
        accuracy = self.tracked.residual, self.tracked.converged
        return summarize(
            self.tracking.own, self.tracked.graph, *accuracy, self.offsets, self.updated
        )

    def advance(self, mark: Mark, entry_bytes: int) -> None:
        self.mark = mark
        self._entry_sizes.append(entry_bytes)

    def begin_log(self, mark: Mark) -> None:
        """These very numbers have been committed as a checkpoint."""
        self.mark, self.reproducible = mark, True
        self._entry_sizes.clear()

    def last_trimmable(self) -> int:
        """The position up to which a checkpoint of this state may drop the log."""
        position, kept = self.mark.position, 0
        for size in reversed(self._entry_sizes):
            kept += size
            if kept > TAIL_BYTES:
                break
            position -= 1
        return position


class LiveGraph:
    """A graph id that is in use here: its locks, its keys in Redis, and its copy in memory if any.

    `loaded` belongs to whoever holds `lock`, and changes otherwise only while the graph has no
    users. Everyone else takes `committed`.
    """

    def __init__(self, store: GraphStore, site: Site) -> None:
        self.id = store.graph_id
        self.store, self.site = store, site
        self.labels = LabelStore(store)
        self.lock = WriterLock()
        self.clustering_lock, self.watching_lock = asyncio.Lock(), asyncio.Lock()
        self.pin_store = PinStore(store)
        # Those that have been made or read here. `GraphCache` changes this, and counts them.
        self.pins: dict[str, HeldPin] = {}
        self.pinning_lock, self.pin_loading_lock = asyncio.Lock(), asyncio.Lock()
        self.loaded: Loaded | None = None
        self.committed: Committed | None = None
        self.backlog = Backlog()
        # When the command was sent whose reply showed `loaded` to be the head.
        self.confirmed_at = 0.0
        self.changed_at = time.monotonic()
        # When, by the wall clock, the clock of `committed` is out of date.
        self.next_tick: float | None = None
        self.users = 0
        # As of the last time that the graph held still.
        self.nbytes = self.derived_bytes = 0
        self.version = 0
        self.residual = 0.0
        self._contended_until = 0.0

    @property
    def contended(self) -> bool:
        return time.monotonic() < self._contended_until

    @property
    def shared(self) -> bool:
        """Whether another replica's write has ever been seen."""
        return self._contended_until > 0

    def confirm(self, asked_at: float) -> None:
        """Redis, asked at that time, had `loaded` as its head. Let readers have it."""
        loaded, self.confirmed_at = self.loaded, asked_at
        if loaded is None or not loaded.reproducible:
            self.committed = None
        elif self.committed is None or self.committed.mark != loaded.mark:
            self.committed = Committed(
                loaded.tracked.view(), loaded.mark, loaded.tracking, loaded.offsets
            )
            self.next_tick = next_tick(loaded.tracked.graph)
        self.lock.report_progress()

    def note_other_replica(self) -> None:
        self._contended_until = time.monotonic() + CONTENTION_MEMORY
