"""The net effect of some batches on the adjacency matrix."""

from dataclasses import dataclass

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Sparse


@dataclass(frozen=True, slots=True)
class Change:
    """A change to the matrix, on the t nodes that it touches (the paper's Δ)."""

    nodes: Ints  # (t,), sorted slots
    delta: Sparse  # (t, t), packed
    weights: Floats  # the new weight of each of delta's entries
    born: Bools  # (t,)
    died: Bools  # (t,)
