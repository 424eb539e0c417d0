"""An undirected, weighted graph with named nodes."""

import threading
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.history import History
from eigenstream.graph.nodes import BYTES_PER_ID, NodeIndex
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.time.clock import Clock
from eigenstream.graph.time.ledger import Ledger

# A bookmark lapses when the history since takes this many bytes for each slot, or the least.
BOOKMARK_BYTES_PER_SLOT = 64
LEAST_BOOKMARK_BYTES = 4 << 20


class Totals(NamedTuple):
    edges: int = 0
    negative_edges: int = 0
    volume: float = 0.0  # the sum of the matrix's entries, by magnitude


class Graph:
    """The nodes and their adjacency matrix. Change it through an `Edit`.

    Only the writing thread may look at it. Others read a `GraphView`.
    """

    directed = False

    def __init__(self) -> None:
        self.history = History()
        # Held while the adjacency is written, and while a view copies rows out of it.
        self.latch = threading.Lock()
        self.nodes = NodeIndex(self.history)
        self.members = self.nodes  # the nodes that users see
        self.adjacency = Adjacency()
        self.totals = Totals()
        self.clock = Clock()
        self.ledger: Ledger | None = None  # only with a window or a half-life

    @property
    def node_count(self) -> int:
        return len(self.members)

    @property
    def row_count(self) -> int:
        """The slots in use. In a directed graph a node has up to two."""
        return len(self.nodes)

    @property
    def most_pairs(self) -> int:
        """How many eigenpairs or singular triples there are to track."""
        return self.row_count

    @property
    def signs(self) -> Ints | None:
        """In a directed graph, 1 for each source slot and −1 for each target slot."""
        return None

    @property
    def edge_count(self) -> int:
        return self.totals.edges

    @property
    def negative_count(self) -> int:
        return self.totals.negative_edges

    @property
    def slot_count(self) -> int:
        return len(self.nodes.names)

    @property
    def nbytes(self) -> int:
        times = 0 if self.ledger is None else self.ledger.nbytes
        return BYTES_PER_ID * self.slot_count + self.adjacency.nbytes + times

    @property
    def contribution_count(self) -> int:
        return 0 if self.ledger is None else len(self.ledger)

    @property
    def degrees(self) -> Floats:
        """The sum of each slot's weights."""
        return self.adjacency.degrees[: self.slot_count]

    @property
    def mean_degree(self) -> float:
        return self.totals.volume / max(self.row_count, 1)

    @property
    def neighbour_counts(self) -> Ints:
        return self.rows().counts

    def rows(self) -> Sparse:
        """A view of the whole matrix, good until the next change."""
        return self.adjacency.rows(slice(self.slot_count))

    def carried(self, slots: Ints) -> Floats:
        """The sum of each slot's weights by magnitude, or more."""
        if self.totals.negative_edges:
            return np.full(len(slots), np.inf)
        return self.adjacency.degrees.take(slots)

    def are_bare(self, slots: Ints) -> Bools:
        """Whether each slot has no edge, nor contributions that cancel out for now."""
        counts = (
            self.adjacency.rows(slots).counts if self.ledger is None else self.ledger.held[slots]
        )
        bare: Bools = counts == 0
        return bare

    def among(self, nodes: Ints) -> Sparse:
        """A copy of the matrix on some sorted slots."""
        return self.adjacency.rows(nodes).within(nodes, self.slot_count)

    def matrix(self) -> "csr_array[np.float64]":
        """A copy of the matrix, with a row and a column for each slot."""
        return self.rows().to_scipy(self.slot_count)

    def drop_old_bookmarks(self) -> None:
        most = max(BOOKMARK_BYTES_PER_SLOT * self.slot_count, LEAST_BOOKMARK_BYTES)
        self.history.drop_bookmarks(most)

    def negative_edge(self) -> tuple[str | None, str | None, float]:
        """The ends and weight of the most negative edge."""
        rows = self.rows().packed()
        entry = int(rows.weights.argmin())
        source, target = np.searchsorted(rows.stop, entry, side="right"), rows.columns[entry]
        return self.nodes.names[source], self.nodes.names[target], float(rows.weights[entry])
