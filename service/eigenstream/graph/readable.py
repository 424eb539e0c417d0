"""What may be asked of a graph, be it the present one or a view of an earlier version."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.time.clock import Clock

ALL = slice(None)


class Totals(NamedTuple):
    edges: int = 0
    negative_edges: int = 0
    volume: float = 0.0  # the sum of the matrix's entries, by magnitude


class Slots(ABC):
    """Which slots hold a node."""

    slot_count = 0
    free: Ints
    # In a directed graph, 1 for each source slot and −1 for each target slot, with room to spare.
    signs: Ints | None = None
    source_count = 0

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def alive(self) -> Bools: ...

    def live_slots(self) -> Ints:
        return np.flatnonzero(self.alive)


class ReadableGraph(ABC):
    """Methods that take slots cost what those slots' edges cost. The others pass over the graph."""

    nodes: Slots
    members: Slots  # the nodes that users see. In a directed graph their places here are not slots
    totals: Totals
    clock: Clock

    @abstractmethod
    def rows(self, slots: Ints | slice = ALL) -> Sparse:
        """Rows of the matrix, not copied: good while a view is held, or until the graph changes."""

    @abstractmethod
    def degrees_of(self, slots: Ints | slice) -> Floats:
        """The sum of each slot's weights."""

    @property
    def degrees(self) -> Floats:
        return self.degrees_of(ALL)

    @property
    def directed(self) -> bool:
        return self.nodes.signs is not None

    @property
    def signs(self) -> Ints | None:
        return None if self.nodes.signs is None else self.nodes.signs[: self.slot_count]

    @property
    def slot_count(self) -> int:
        return self.nodes.slot_count

    @property
    def row_count(self) -> int:
        """The slots in use. In a directed graph a node has up to two."""
        return len(self.nodes)

    @property
    def most_pairs(self) -> int:
        """How many eigenpairs or singular triples there are to track."""
        rows, sources = len(self.nodes), self.nodes.source_count
        return min(sources, rows - sources) if self.directed else rows

    @property
    def node_count(self) -> int:
        return len(self.members)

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
    def neighbour_counts(self) -> Ints:
        return self.rows().counts

    def neighbours(self, slots: Ints | slice) -> Sparse:
        """A packed copy of some rows."""
        return self.rows(slots).packed()

    def carried(self, slots: Ints) -> Floats:
        """The sum of each slot's weights by magnitude, or more."""
        return np.full(len(slots), np.inf) if self.negative_count else self.degrees_of(slots)

    def among(self, nodes: Ints) -> Sparse:
        """A copy of the matrix on some sorted slots."""
        return self.rows(nodes).within(nodes, self.slot_count)

    def matrix(self) -> "csr_array[np.float64]":
        """A copy of the matrix, with a row and a column for each slot."""
        return self.rows().to_scipy(self.slot_count)
