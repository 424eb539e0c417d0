"""An undirected, weighted graph with named nodes."""

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.attributes.columns import Attributes
from eigenstream.graph.history import History
from eigenstream.graph.nodes import NodeIndex
from eigenstream.graph.readable import ALL, ReadableGraph, Totals
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.time.clock import Clock
from eigenstream.graph.time.ledger import Ledger

# A bookmark lapses when the history since takes this many bytes for each slot, or the least.
BOOKMARK_BYTES_PER_SLOT = 64
LEAST_BOOKMARK_BYTES = 4 << 20


class Graph(ReadableGraph):
    """The nodes and their adjacency matrix. Change it through an `Edit`.

    Only the writing thread may look at it. Others read a `GraphView`.
    """

    nodes: NodeIndex
    members: NodeIndex
    places: Ints | None = (
        None  # in a directed graph, the place of each slot's node among the members
    )

    def __init__(self) -> None:
        self.history = History()
        self.nodes = self.members = NodeIndex(self.history)
        self.adjacency = Adjacency(self.history)
        self.attributes = Attributes({})
        self.totals = Totals()
        self.clock = Clock()
        self.ledger: Ledger | None = None  # only with a window or a half-life

    @property
    def nbytes(self) -> int:
        times = 0 if self.ledger is None else self.ledger.nbytes
        return self.nodes.nbytes + self.adjacency.nbytes + times + self.attributes.nbytes

    @property
    def contribution_count(self) -> int:
        return 0 if self.ledger is None else len(self.ledger)

    def rows(self, slots: Ints | slice = ALL) -> Sparse:
        return self.adjacency.rows(slice(self.slot_count) if slots is ALL else slots)

    def degrees_of(self, slots: Ints | slice) -> Floats:
        return self.adjacency.degrees[: self.slot_count][slots]

    def are_bare(self, slots: Ints) -> Bools:
        """Whether each slot has no edge, nor contributions that cancel out for now."""
        counts = self.rows(slots).counts if self.ledger is None else self.ledger.held[slots]
        bare: Bools = counts == 0
        return bare

    def drop_old_bookmarks(self) -> None:
        most = max(BOOKMARK_BYTES_PER_SLOT * self.slot_count, LEAST_BOOKMARK_BYTES)
        self.history.drop_bookmarks(most)

    def negative_edge(self) -> tuple[str | None, str | None, float]:
        """The ends and weight of the most negative edge."""
        rows = self.rows().packed()
        entry = int(rows.weights.argmin())
        source, target = np.searchsorted(rows.stop, entry, side="right"), rows.columns[entry]
        first, second = self.nodes.ids(np.array([source, target]))
        return first, second, float(rows.weights[entry])
