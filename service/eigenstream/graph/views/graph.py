"""The nodes and edges, as they were at one version."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.change import Changes
from eigenstream.graph.graph import Graph
from eigenstream.graph.history import Bookmark
from eigenstream.graph.readable import ALL, ReadableGraph
from eigenstream.graph.side import Side
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.time.ledger import Contributions
from eigenstream.graph.views.array import ArrayView
from eigenstream.graph.views.attributes import AttributesView
from eigenstream.graph.views.ledger import LedgerView
from eigenstream.graph.views.nodes import NodesView
from eigenstream.graph.views.side import SideView


class GraphView(ReadableGraph):
    """Every weight that it gives out is the stored one times `weight_factor`."""

    nodes: NodesView  # in a directed graph a slot's name is not an id: use `side` for those
    members: NodesView

    def __init__(self, graph: Graph, weight_factor: float = 1.0) -> None:
        """Call on the writing thread, between transactions."""
        self.history, self.link = graph.history, graph.history.now
        self.weight_factor, self.clock = weight_factor, graph.clock
        self.totals = graph.totals._replace(volume=graph.totals.volume * weight_factor)
        self.nodes = NodesView(graph.nodes)
        self.members = NodesView(graph.members) if graph.directed else self.nodes
        adjacency = graph.adjacency
        self._lease, self._pool = adjacency.lease(), (adjacency.columns, adjacency.weights)
        self._by_slot = adjacency.start, adjacency.stop, adjacency.degrees
        self._attributes, self._places = graph.attributes, graph.places
        self._ledger = None if graph.ledger is None else LedgerView(graph.ledger, self.link)
        self._sides: dict[Side, SideView] = {}

    def side(self, side: Side) -> NodesView | SideView:
        """The slots on one side, by id. In an undirected graph either side has them all."""
        if self.signs is None:
            return self.nodes
        if side not in self._sides:
            self._sides[side] = SideView(side, self.nodes, self.members, self.signs)
        return self._sides[side]

    @property
    def attributes(self) -> AttributesView:
        return AttributesView(self._attributes, self.members.slot_count, self.link)

    def places_of(self, slots: Ints | slice) -> Ints:
        """Where the nodes of some slots stand among the members."""
        if self._places is None:
            return np.arange(self.slot_count)[slots] if isinstance(slots, slice) else slots
        return self.array(self._places)[slots]

    def passing(self, where: Where, slots: Ints | None = None) -> Bools:
        """Whether the node of each slot meets a filter. For a free slot it means nothing."""
        if slots is not None:
            return self.attributes.passing(where, self.places_of(slots))
        passes = self.attributes.passing(where)
        return passes[self.places_of(ALL)] if self.directed else passes

    def array(self, array: NDArray[Any]) -> ArrayView:
        """An array with a row for each slot, whose writes are in the graph's history."""
        return ArrayView(array, self.slot_count, self.link)

    @cached_property
    def _by_slot_views(self) -> list[ArrayView]:
        return list(map(self.array, self._by_slot))

    def stored_rows(self, slots: Ints | slice) -> Sparse:
        """As `rows`, without the factor."""
        start, stop, _ = self._by_slot_views
        return Sparse(start[slots], stop[slots], *self._pool)

    def rows(self, slots: Ints | slice = ALL) -> Sparse:
        if self.weight_factor == 1:
            return self.stored_rows(slots)
        rows = self.stored_rows(slots).packed()
        return rows._replace(weights=rows.weights * self.weight_factor)

    def degrees_of(self, slots: Ints | slice) -> Floats:
        *_, degrees = self._by_slot_views
        scaled: Floats = degrees[slots] * self.weight_factor
        return scaled

    @cached_property
    def degrees(self) -> Floats:
        return self.degrees_of(ALL)

    @cached_property
    def neighbour_counts(self) -> Ints:
        return self.stored_rows(ALL).counts

    @property
    def keeps_times(self) -> bool:
        return self._ledger is not None

    def contributions(self) -> Contributions | None:
        """None unless the graph keeps times."""
        return None if self._ledger is None else self._ledger.contributions()

    def latest_times(self, keys: Ints) -> Floats | None:
        """Of some edges' contributions, at the cost of their number. None as above."""
        return None if self._ledger is None else self._ledger.latest_times(keys)

    def bookmark(self) -> Bookmark:
        return self.history.bookmark(self.link)

    def changes_since(self, bookmark: Bookmark) -> Changes | None:
        """None if the bookmark has lapsed, or is not of an earlier version of this very graph.

        Decay alone is no change, except at the start of an epoch, which changes every edge.
        """
        link, factor = bookmark.link, self.weight_factor
        if bookmark.history is not self.history or not link or link.position > self.link.position:
            return None
        changes = link.changes_until(self.link)
        old, new = changes.old_weights * factor, changes.new_weights * factor
        return changes._replace(old_weights=old, new_weights=new)
