"""The nodes and edges, as they were at one version."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.directed import DirectedGraph
from eigenstream.graph.graph import Graph
from eigenstream.graph.history import Bookmark, History, OldEdges, OldNodes
from eigenstream.graph.keys import LOW_BITS, both_ways, distinct, first_mentions
from eigenstream.graph.side import Side
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views.array import ArrayView
from eigenstream.graph.views.nodes import NodesView
from eigenstream.graph.views.side import SideView

T = TypeVar("T")


class Changes(NamedTuple):
    """What differs between two versions."""

    edges: Ints  # (m, 2): sorted pairs of slots whose weight differs, the lower slot first
    old_weights: Floats  # 0 where there was no edge
    new_weights: Floats
    # Slots that changed hands: sorted, with the id that each had, or None if it was free.
    reassigned: Ints
    old_names: list[str | None]

    def touched(self) -> Ints:
        """The sorted slots whose node or edges differ."""
        return distinct(np.concatenate([self.edges.ravel(), self.reassigned]))


class GraphView:
    """Methods that take slots cost what those slots' edges cost. The others pass over the graph."""

    def __init__(self, graph: Graph) -> None:
        """Call on the writing thread, between edits."""
        self._graph, self._link, self._free = graph, graph.history.now, graph.nodes.free
        self.totals, self.slot_count = graph.totals, graph.slot_count
        self.clock, self.ledger = graph.clock, None if graph.ledger is None else graph.ledger.view()
        self.node_count, self.row_count = graph.node_count, graph.row_count
        self.directed, self.most_pairs = graph.directed, graph.most_pairs
        self.signs = graph.signs  # shared with the graph: do not write to it
        self._sides: dict[Side, SideView] = {}
        if isinstance(graph, DirectedGraph):
            members = graph.members
            self._members = members, len(members.names), members.free, graph.member_history.now

    @property
    def edge_count(self) -> int:
        return self.totals.edges

    @property
    def negative_count(self) -> int:
        return self.totals.negative_edges

    @property
    def mean_degree(self) -> float:
        return self.totals.volume / max(self.row_count, 1)

    @property
    def history(self) -> History:
        """The same object for every version of one graph in memory."""
        return self._graph.history

    @cached_property
    def nodes(self) -> NodesView:
        """The slots by name. In a directed graph a name is not an id: use `side` for those."""
        return NodesView(self._graph.nodes, self.slot_count, self._free, self._link)

    @cached_property
    def members(self) -> NodesView:
        """The nodes that users see. In a directed graph their places here are not slots."""
        return NodesView(*self._members) if self.directed else self.nodes

    def side(self, side: Side) -> NodesView | SideView:
        """The slots on one side, by id. In an undirected graph either side has them all."""
        if self.signs is None:
            return self.nodes
        if side not in self._sides:
            self._sides[side] = SideView(side, self.nodes, self.members, self.signs)
        return self._sides[side]

    def array(self, array: NDArray[Any]) -> ArrayView:
        """An array of this version that is written through a `Journal`."""
        return ArrayView(array, self.slot_count, self._link)

    def neighbours(self, slots: Ints | slice) -> Sparse:
        """A packed copy of some rows of the matrix."""
        slots, adjacency = self._bounded(slots), self._graph.adjacency
        with self._graph.latch:
            rows, (changed, old) = adjacency.rows(slots).packed(), self._old_rows(slots)
        return rows if old is None else rows.with_rows(changed, old)

    def with_neighbours(self, slots: Ints, function: Callable[[Sparse, float], T]) -> T:
        """Call `function` with some rows as they are stored, and the factor on all their weights.

        They are copied only if one has been written since. Writes wait, so it must be brief.
        """
        with self._graph.latch:
            rows, (changed, old) = self._graph.adjacency.rows(slots), self._old_rows(slots)
            if old is None:
                return function(rows, 1.0)
            rows = rows.packed()
        return function(rows.with_rows(changed, old), 1.0)

    def degrees_of(self, slots: Ints | slice) -> Floats:
        """The sum of each slot's weights."""
        slots = self._bounded(slots)
        with self._graph.latch:
            degrees = self._graph.adjacency.degrees[slots].copy()
            changed, old = self._old_rows(slots)
        if old is not None:
            degrees[changed] = Adjacency.of(old.packed()).degrees[: len(changed)]
        return degrees

    def neighbour_counts_of(self, slots: Ints | slice) -> Ints:
        slots = self._bounded(slots)
        with self._graph.latch:
            counts, (changed, old) = self._graph.adjacency.rows(slots).counts, self._old_rows(slots)
        if old is not None:
            counts[changed] = old.counts
        return counts

    @cached_property
    def degrees(self) -> Floats:
        return self.degrees_of(slice(None))

    @cached_property
    def neighbour_counts(self) -> Ints:
        return self.neighbour_counts_of(slice(None))

    def rows(self) -> Sparse:
        """A packed copy of the matrix."""
        return self.neighbours(slice(None))

    def matrix(self) -> "csr_array[np.float64]":
        """The same for SciPy, with a row and a column for each slot."""
        return self.rows().to_scipy(self.slot_count)

    def bookmark(self) -> Bookmark:
        return self._graph.history.bookmark(self._link)

    def changes_since(self, bookmark: Bookmark) -> Changes | None:
        """None if the bookmark has lapsed, or is not of an earlier version of this very graph."""
        start = bookmark.link
        if bookmark.history is not self._graph.history or start is None:
            return None
        if start.position > self._link.position:
            return None
        records = [record for record, _ in start.following(self._link)]
        keys, old = _first_weights([one for one in records if isinstance(one, OldEdges)])
        # A write that was taken back may name slots that this version does not have.
        keys, old = keys[(known := (keys & LOW_BITS) < self.slot_count)], old[known]
        new = self._weights(keys)
        keys, old, new = keys[(differs := old != new)], old[differs], new[differs]

        names: dict[int, str | None] = {}
        for record in reversed(records):
            if isinstance(record, OldNodes):
                names.update(zip(record.slots, record.names, strict=True))
        slots = np.array(sorted(slot for slot in names if slot < self.slot_count), np.int64)
        now = zip(slots.tolist(), self.nodes.ids(slots), strict=True)
        slots = slots[[names[slot] != name for slot, name in now]]
        edges = np.column_stack([keys >> 32, keys & LOW_BITS])
        return Changes(edges, old, new, slots, [names[slot] for slot in slots.tolist()])

    def _bounded(self, slots: Ints | slice) -> Ints | slice:
        return slice(*slots.indices(self.slot_count)) if isinstance(slots, slice) else slots

    def _later_edges(self) -> list[OldEdges]:
        return [record for record, _ in self._link.following() if isinstance(record, OldEdges)]

    def _weights(self, keys: Ints) -> Floats:
        """Of some sorted edges."""
        with self._graph.latch:
            weights, later = self._graph.adjacency.read(keys), self._later_edges()
        if later:
            later_keys, old = _first_weights(later)
            _, ours, theirs = np.intersect1d(keys, later_keys, True, return_indices=True)
            weights[ours] = old[theirs]
        return weights

    def _old_rows(self, slots: Ints | slice) -> tuple[Ints, Sparse | None]:
        """Which of the slots' rows have been written since, and what they were. Needs the latch."""
        if not (later := self._later_edges()):
            return np.zeros(0, np.int64), None
        keys, weights = _first_weights(later)
        rows, columns, edges = both_ways(keys)
        if isinstance(slots, slice):
            slots = np.arange(slots.start, slots.stop, slots.step)
        (changed,) = np.isin(slots, rows).nonzero()
        if not len(changed):
            return changed, None
        written, places = np.unique(slots[changed], return_inverse=True)
        part = Adjacency.of(self._graph.adjacency.rows(written).packed())
        wanted = np.isin(rows, written)
        local_rows = written.searchsorted(rows[wanted]).astype(np.int32)
        part.write(local_rows, columns[wanted], weights[edges[wanted]])
        return changed, part.rows(places)


def _first_weights(records: list[OldEdges]) -> tuple[Ints, Floats]:
    """The sorted edges in some records, each with its weight before them all."""
    keys = np.concatenate([np.zeros(0, np.int64), *(record.keys for record in records)])
    weights = np.concatenate([np.zeros(0), *(record.weights for record in records)])
    first = first_mentions(keys)
    return keys[first], weights[first]
