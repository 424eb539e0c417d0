"""Which graphs are in memory: the most recently used, within a budget."""

from collections import OrderedDict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from eigenstream.runtime.cache.committed import HeldPin
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.observer import Observer
from eigenstream.spectral.site import Site
from eigenstream.storage.connection import Connection
from eigenstream.storage.store import GraphStore


class GraphCache:
    """One `LiveGraph` for each id that is loaded or in use, and the memory that they take.

    `save` is a graph's last chance of a checkpoint before it leaves.
    """

    save: Callable[[LiveGraph], Awaitable[None]]

    def __init__(self, connection: Connection, limits: Limits, observer: Observer) -> None:
        self._connection = connection
        self.limits, self.budget = limits, limits.memory
        self._observer = observer
        self._graphs: OrderedDict[str, LiveGraph] = OrderedDict()
        self._nbytes = 0
        self.reserved = 0  # bytes that reads and their unsent replies hold

    def __iter__(self) -> Iterator[LiveGraph]:
        """From the least recently used. The cache may change meanwhile."""
        return iter(list(self._graphs.values()))

    def has_room(self, extra: int = 0) -> bool:
        return self._nbytes + self.reserved + extra <= self.budget

    def get(self, graph_id: str) -> LiveGraph | None:
        return self._graphs.get(graph_id)

    def acquire(self, graph_id: str) -> LiveGraph:
        """The graph, loaded or not. It stays until it is released."""
        live = self._graphs.get(graph_id)
        if live is None:
            store = GraphStore(self._connection, graph_id)
            live = self._graphs[graph_id] = LiveGraph(store, Site(self.limits.cluster))
        self._graphs.move_to_end(graph_id)
        live.users += 1
        return live

    def release(self, live: LiveGraph) -> None:
        live.users -= 1
        if not live.users and live.loaded is None:
            del self._graphs[live.id]

    @contextmanager
    def use(self, graph_id: str) -> Iterator[LiveGraph]:
        live = self.acquire(graph_id)
        try:
            yield live
        finally:
            self.release(live)

    @contextmanager
    def keep(self, live: LiveGraph) -> Iterator[None]:
        """As `use`, for a loaded graph, but this does not count as a recent use."""
        live.users += 1
        try:
            yield
        finally:
            self.release(live)

    def measure(self, live: LiveGraph) -> None:
        """Take note of a graph that has changed, and now holds still."""
        self._nbytes -= live.nbytes
        live.nbytes = 0
        if live.loaded is not None:
            tracked = live.loaded.tracked
            live.nbytes, live.version = tracked.nbytes, tracked.version
            live.residual = tracked.residual
            live.nbytes += sum(held.nbytes for held in live.pins.values())
            live.derived_bytes = tracked.view().derived.nbytes
        self._nbytes += live.nbytes
        self._shed_pins(live)

    def hold_pin(self, live: LiveGraph, name: str, held: HeldPin) -> None:
        """Pins count with their graph, and leave memory with it."""
        self.drop_pin(live, name)
        live.pins[name] = held
        self._count(live, held.nbytes)
        self._shed_pins(live)

    def drop_pin(self, live: LiveGraph, name: str) -> None:
        if (held := live.pins.pop(name, None)) is not None:
            self._count(live, -held.nbytes)
            if live.committed is not None:
                live.committed.view.derived.forget(held.aligner.owner)
                self.measure_derived(live)

    def measure_derived(self, live: LiveGraph) -> None:
        """Take note of what reads have worked out and kept. A write may be under way."""
        if live.committed is not None:
            nbytes = live.committed.view.derived.nbytes
            self._count(live, nbytes - live.derived_bytes)
            live.derived_bytes = nbytes

    def _count(self, live: LiveGraph, nbytes: int) -> None:
        if live.nbytes:
            live.nbytes += nbytes
            self._nbytes += nbytes

    def _shed_pins(self, live: LiveGraph) -> None:
        """A graph that has outgrown the budget keeps only the pins that were read last."""
        while live.nbytes > self.budget and len(live.pins) > 1:
            self.drop_pin(live, min(live.pins, key=lambda name: live.pins[name].read_at))

    def unload(self, live: LiveGraph) -> None:
        live.loaded = live.committed = None
        self.measure(live)

    async def make_room(self, extra: int = 0) -> None:
        """Unload idle graphs until `extra` more bytes fit. The last one used always stays."""
        if self.has_room(extra):
            return
        for live in list(self)[: None if extra else -1]:
            if self.has_room(extra):
                return
            if live.users or live.loaded is None:
                continue
            with self.keep(live):
                await self.save(live)
                # Where what is stored is damaged, this copy may be the only good one.
                if live.users <= 1 and not live.backlog.damaged:
                    self.unload(live)
                    self._observer.happened("eviction")
