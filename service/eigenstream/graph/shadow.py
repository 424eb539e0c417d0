"""A private copy of a graph's matrix, for a thread that works some versions behind."""

from typing import NamedTuple, Self, cast

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.change import Change, Rewritten
from eigenstream.graph.graph import Graph, Totals
from eigenstream.graph.growth import with_room
from eigenstream.graph.keys import both_ways, edge_keys
from eigenstream.graph.nodes import NodeIndex
from eigenstream.graph.views import GraphView


class Difference(NamedTuple):
    """From one version to a later one, slot by slot. A reused slot has merely changed its edges."""

    keys: Ints
    before: Floats
    after: Floats
    born: list[int]
    died: list[int]
    totals: Totals
    slot_count: int
    signs: Ints | None

    @classmethod
    def between(cls, old: GraphView, new: GraphView) -> Self:
        changes = new.changes_since(old.bookmark())
        assert changes is not None
        slots = changes.reassigned
        was_free = np.array([name is None for name in changes.old_names], bool)
        is_free = np.array([name is None for name in new.nodes.ids(slots)], bool)
        born, died = slots[was_free].tolist(), slots[is_free].tolist()
        keys, weights = edge_keys(*changes.edges.T), (changes.old_weights, changes.new_weights)
        return cls(keys, *weights, born, died, new.totals, new.slot_count, new.signs)

    def change(self, alive: Bools) -> Change:
        edges = Rewritten(self.keys, self.before, self.after, both_ways(self.keys))
        return Change.of(edges, self.born, self.died, alive)


class _Slots:
    """Stands in for the `NodeIndex`: the engine asks only which slots are in use."""

    def __init__(self, alive: Bools) -> None:
        self.alive, self._count = alive.copy(), int(np.count_nonzero(alive))

    def __len__(self) -> int:
        return self._count

    @property
    def names(self) -> range:
        return range(len(self.alive))

    def live_slots(self) -> Ints:
        return np.flatnonzero(self.alive)

    def follow(self, difference: Difference) -> None:
        self.alive = with_room(self.alive, difference.slot_count)[: difference.slot_count]
        self.alive[difference.born], self.alive[difference.died] = True, False
        self._count += len(difference.born) - len(difference.died)


class Shadow(Graph):
    """It has no ids. It follows the graph by differences, in place of edits."""

    def __init__(self, view: GraphView) -> None:
        super().__init__()
        self._slots = _Slots(view.nodes.alive)
        self.nodes = self.members = cast(NodeIndex, self._slots)
        self.adjacency, self.totals = Adjacency.of(view.rows()), view.totals
        self.clock = view.clock
        self.directed, self._signs = view.directed, view.signs

    @property
    def signs(self) -> Ints | None:
        return self._signs

    @property
    def most_pairs(self) -> int:
        if self._signs is None:
            return self.row_count
        return (self.row_count - abs(int(self._signs[self.nodes.alive].sum()))) // 2

    def follow(self, difference: Difference) -> Change:
        self._slots.follow(difference)
        self.adjacency.reserve(difference.slot_count)
        rows, columns, edges = both_ways(difference.keys)
        self.adjacency.write(rows, columns, difference.after[edges])
        self.totals, self._signs = difference.totals, difference.signs
        return difference.change(self.nodes.alive)
