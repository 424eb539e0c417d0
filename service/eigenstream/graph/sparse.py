"""Sparse rows that need not lie side by side.

SciPy's matrices take longer to construct than a small update takes in all, and cannot view
some rows of another matrix without a copy.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel

# A `Sparse` as kernels take it: `sparse[:]`. Numba takes far longer to look at a named tuple.
Rows: TypeAlias = tuple[Ints, Ints, Ints, Floats]


class Sparse(NamedTuple):
    """Row i has `weights[p]` in column `columns[p]`, for p from `start[i]` to `stop[i]`."""

    start: Ints  # int64
    stop: Ints  # int64
    columns: Ints  # int32
    weights: Floats  # float64

    @classmethod
    def from_offsets(cls, offsets: Ints, columns: Ints, weights: Floats) -> Self:
        offsets = offsets.astype(np.int64, copy=False)
        return cls(offsets[:-1], offsets[1:], columns.astype(np.int32, copy=False), weights)

    @classmethod
    def from_entries(cls, rows: Ints, columns: Ints, weights: Floats, height: int) -> Self:
        """From entries that are sorted by row."""
        return cls.from_offsets(np.searchsorted(rows, np.arange(height + 1)), columns, weights)

    @property
    def height(self) -> int:
        return len(self.start)

    @property
    def counts(self) -> Ints:
        return self.stop - self.start

    def rows(self, chosen: Ints | slice) -> "Sparse":
        """A view of some rows."""
        return Sparse(self.start[chosen], self.stop[chosen], self.columns, self.weights)

    def packed(self) -> "Sparse":
        """A copy whose rows lie side by side."""
        return Sparse.from_offsets(*_pack(*self, 0))

    def with_entries(self, columns: Ints, weights: Floats) -> "Sparse":
        """A packed copy with one more entry in each row. Entries in the same place add up."""
        wider = Sparse.from_offsets(*_pack(*self, 1))
        wider.columns[wider.stop - 1] = columns
        wider.weights[wider.stop - 1] = weights
        return wider

    def sums(self) -> Floats:
        """Of each row."""
        rows = self.packed()
        return np.bincount(rows.row_of_entries(), rows.weights, self.height).astype(float)

    def within(self, nodes: Ints, width: int) -> "Sparse":
        """A packed copy with only the columns `nodes` (sorted), renumbered from 0."""
        return Sparse.from_offsets(*select_columns(*self, nodes, width))

    def row_of_entries(self) -> Ints:
        """The row of each entry, if packed."""
        return np.repeat(np.arange(self.height), self.counts)

    def to_scipy(self, width: int) -> "csr_array[np.float64]":
        offsets, columns, weights = _pack(*self, 0)
        if offsets[-1] < 2**31:
            offsets = offsets.astype(np.int32)
        data = weights.astype(np.float64, copy=False)
        return csr_array((data, columns, offsets), shape=(self.height, width))


@kernel
def _pack(
    start: Ints, stop: Ints, columns: Ints, weights: Floats, spare: int
) -> tuple[Ints, Ints, Floats]:
    offsets = np.zeros(len(start) + 1, np.int64)
    for row in range(len(start)):
        offsets[row + 1] = offsets[row] + stop[row] - start[row] + spare
    new_columns = np.empty(offsets[-1], np.int32)
    new_weights = np.empty(offsets[-1], np.float64)
    for row in range(len(start)):
        source, target = np.uint64(start[row]), np.uint64(offsets[row])  # so it is vectorised
        for step in range(np.uint64(stop[row] - start[row])):
            new_columns[target + step] = columns[source + step]
            new_weights[target + step] = weights[source + step]
    return offsets, new_columns, new_weights


@kernel
def select_columns(
    start: Ints, stop: Ints, columns: Ints, weights: Floats, nodes: Ints, width: int
) -> tuple[Ints, Ints, Floats]:
    # A table over the low bits of a column, sized by the selection and never by the graph.
    # Nodes that share an entry are chained.
    size = 64
    while size < width and size < 64 * len(nodes):
        size *= 2
    first = np.zeros(size, np.int32)
    following = np.zeros(len(nodes) + 1, np.int32)
    for place in range(len(nodes)):
        following[place + 1] = first[nodes[place] & (size - 1)]
        first[nodes[place] & (size - 1)] = place + 1
    most = 0
    for row in range(len(start)):
        most += min(stop[row] - start[row], len(nodes) + 2)  # An operator may repeat the diagonal.
    offsets = np.zeros(len(start) + 1, np.int64)
    new_columns = np.empty(most, np.int32)
    new_weights = np.empty(most, np.float64)
    used = 0
    for row in range(len(start)):
        for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
            found = first[np.uint32(columns[entry] & (size - 1))]
            while found and nodes[found - 1] != columns[entry]:
                found = following[found]
            if found:
                new_columns[used] = found - 1
                new_weights[used] = weights[entry]
                used += 1
        offsets[row + 1] = used
    return offsets, new_columns[:used], new_weights[:used]
