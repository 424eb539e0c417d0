"""The net effect of some batches on the adjacency matrix."""

from typing import NamedTuple, Self

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.keys import Entries, both_ways
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel


class Rewritten(NamedTuple):
    """Some sorted, distinct edges whose weights have changed."""

    keys: Ints
    before: Floats
    after: Floats
    known_entries: Entries | None = None

    @property
    def entries(self) -> Entries:
        return self.known_entries or both_ways(self.keys)


class Change(NamedTuple):
    """A change to the matrix, on the t nodes that it touches (the paper's Δ)."""

    nodes: Ints  # (t,), sorted slots
    delta: Sparse  # (t, t), packed
    weights: Floats  # the new weight of each of delta's entries
    born: Bools  # (t,)
    died: Bools  # (t,)

    @classmethod
    def none(cls) -> Self:
        slots, weights, flags = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool)
        return cls(
            slots, Sparse(slots, slots, np.zeros(0, np.int32), weights), weights, flags, flags
        )

    @classmethod
    def of(cls, edges: Rewritten, born: list[int], died: list[int], alive: Bools) -> Self:
        """`born` and `died` are slots, and `alive` says which slots hold a node now."""
        nodes, offsets, columns, steps, weights = _on_touched(
            *edges.entries, edges.before, edges.after, np.array(sorted(born + died), np.int64)
        )
        is_dead, is_born = ~alive[nodes], np.zeros(len(nodes), bool)
        if born:
            is_born[nodes.searchsorted(born)] = True
            is_born &= ~is_dead
        delta = Sparse(offsets[:-1], offsets[1:], columns, steps)
        return cls(nodes, delta, weights, is_born, is_dead)


@kernel
def _on_touched(
    rows: Ints, columns: Ints, edges: Ints, before: Floats, after: Floats, others: Ints
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """The sorted slots among the rows and `others`, and the entries renumbered to those."""
    nodes = np.empty(len(rows) + len(others), np.int64)
    offsets = np.zeros(len(nodes) + 1, np.int64)
    count = entry = other = 0
    while entry < len(rows) or other < len(others):
        from_rows = other == len(others) or (entry < len(rows) and rows[entry] <= others[other])
        nodes[count] = node = rows[entry] if from_rows else others[other]
        while entry < len(rows) and rows[entry] == node:
            entry += 1
        while other < len(others) and others[other] == node:
            other += 1
        count += 1
        offsets[count] = entry

    local = np.empty(len(rows), np.int32)
    steps, weights = np.empty(len(rows)), np.empty(len(rows))
    for entry in range(len(rows)):
        low, span = 0, count
        while span > 1:
            half = span >> 1
            low += half * (nodes[low + half] <= columns[entry])
            span -= half
        local[entry], weights[entry] = low, after[edges[entry]]
        steps[entry] = after[edges[entry]] - before[edges[entry]]
    return nodes[:count], offsets[: count + 1], local, steps, weights
