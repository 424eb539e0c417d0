"""A symmetric sparse matrix that changes in time proportional to the rows it touches."""

from typing import Self

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.keys import LOW_BITS
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel


class Adjacency:
    """Sorted rows with slack, in one pool. A full row moves to the pool's end.

    Sorting makes every sum over a row independent of the history that produced it.
    """

    def __init__(self) -> None:
        self.start: Ints = np.zeros(16, np.int64)
        self.stop: Ints = np.zeros(16, np.int64)
        self.limit: Ints = np.zeros(16, np.int64)
        self.degrees: Floats = np.zeros(16)
        self.columns: Ints = np.zeros(0, np.int32)
        self.weights: Floats = np.zeros(0)
        self._used = 0

    @classmethod
    def of(cls, rows: Sparse) -> Self:
        """From packed, sorted rows. Their arrays become its pool, so nothing else may use them."""
        adjacency = cls()
        adjacency.reserve(height := rows.height)
        adjacency.start[:height] = rows.start
        adjacency.stop[:height] = adjacency.limit[:height] = rows.stop
        adjacency.columns, adjacency.weights = rows.columns, rows.weights
        adjacency._used = len(rows.columns)
        _sum_rows(rows.start, rows.stop, rows.weights, adjacency.degrees)
        return adjacency

    @property
    def nbytes(self) -> int:
        return 4 * self.start.nbytes + 12 * self._used

    def reserve(self, slots: int) -> None:
        self.start, self.stop = with_room(self.start, slots), with_room(self.stop, slots)
        self.limit, self.degrees = with_room(self.limit, slots), with_room(self.degrees, slots)

    def rows(self, chosen: Ints | slice) -> Sparse:
        """A view, good until the next write."""
        return Sparse(self.start[chosen], self.stop[chosen], self.columns, self.weights)

    def read(self, keys: Ints) -> Floats:
        """The weights of some edges; 0 for those that are absent."""
        return _read(self.start, self.stop, self.columns, self.weights, keys)

    def write(self, rows: Ints, columns: Ints, weights: Floats) -> None:
        """Set distinct entries, given in row-major order and as int32. A weight of 0 deletes."""
        needed = _room_needed(self.start, self.stop, self.limit, rows)
        if self._used + needed > len(self.columns):
            self._compact(rows)
        layout = self.start, self.stop, self.limit, self.columns, self.weights, self.degrees
        self._used = _merge(*layout, self._used, rows, columns, weights)

    def _compact(self, coming: Ints) -> None:
        """Move to a new pool without the abandoned rows, and with room for the coming entries."""
        counts = self.stop - self.start
        room = _room_for(counts + np.bincount(coming, minlength=len(counts)))
        limit = np.cumsum(room)
        start = limit - room
        self._used = int(limit[-1])
        columns, weights = np.zeros(2 * self._used, np.int32), np.zeros(2 * self._used)
        _move(self.start, self.stop, self.columns, self.weights, start, columns, weights)
        self.start, self.stop, self.limit = start, start + counts, limit
        self.columns, self.weights = columns, weights


def _room_for(counts: Ints) -> Ints:
    return counts + (counts >> 3) + (counts > 0)


@kernel
def _read(start: Ints, stop: Ints, columns: Ints, weights: Floats, keys: Ints) -> Floats:
    found = np.zeros(len(keys))
    for place in range(len(keys)):
        row, column = keys[place] >> 32, keys[place] & LOW_BITS
        low, high = start[row], stop[row]
        while low < high:
            middle = (low + high) >> 1
            if columns[middle] < column:
                low = middle + 1
            else:
                high = middle
        if low < stop[row] and columns[low] == column:
            found[place] = weights[low]
    return found


@kernel
def _room_needed(start: Ints, stop: Ints, limit: Ints, rows: Ints) -> int:
    needed = coming = 0
    for place in range(len(rows)):
        row = rows[place]
        coming += 1
        if place + 1 == len(rows) or rows[place + 1] != row:
            if stop[row] + coming > limit[row]:
                needed += 2 * (stop[row] - start[row] + coming)
            coming = 0
    return needed


@kernel
def _move(
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
    new_start: Ints,
    new_columns: Ints,
    new_weights: Floats,
) -> None:
    for row in range(len(start)):
        for step in range(stop[row] - start[row]):
            new_columns[new_start[row] + step] = columns[start[row] + step]
            new_weights[new_start[row] + step] = weights[start[row] + step]


@kernel
def _merge(
    start: Ints,
    stop: Ints,
    limit: Ints,
    columns: Ints,
    weights: Floats,
    degrees: Floats,
    used: int,
    rows: Ints,
    new_columns: Ints,
    new_weights: Floats,
) -> int:
    first = 0
    while first < len(rows):
        row, last = rows[first], first
        while last < len(rows) and rows[last] == row:
            last += 1
        old_start, old = start[row], stop[row] - 1
        most = stop[row] - old_start + last - first
        if old_start + most > limit[row]:
            start[row], limit[row] = used, used + 2 * most
            used += 2 * most
        # Merge from the back, so that no entry is overwritten before it is read.
        place, new, emptied = start[row] + most, last - 1, False
        end = place
        while new >= first:
            while old >= old_start and columns[old] > new_columns[new]:
                place -= 1
                columns[place], weights[place] = columns[old], weights[old]
                old -= 1
            old -= old >= old_start and columns[old] == new_columns[new]
            place -= 1
            columns[place], weights[place] = new_columns[new], new_weights[new]
            emptied |= new_weights[new] == 0
            new -= 1
        if start[row] != old_start:
            for step in range(old + 1 - old_start):
                columns[start[row] + step] = columns[old_start + step]
                weights[start[row] + step] = weights[old_start + step]
        # Close the gap that replaced entries leave between the row's head and the merged part.
        kept = start[row] + old + 1 - old_start
        if emptied or kept != place:
            for entry in range(place, end):
                if weights[entry] != 0:
                    columns[kept], weights[kept] = columns[entry], weights[entry]
                    kept += 1
            end = kept
        stop[row], degrees[row] = end, _total(weights[start[row] : end])
        first = last
    return used


@kernel
def _sum_rows(start: Ints, stop: Ints, weights: Floats, degrees: Floats) -> None:
    for row in range(len(start)):
        degrees[row] = _total(weights[start[row] : stop[row]])


@kernel
def _total(weights: Floats) -> float:
    total = 0.0
    for place in range(len(weights)):
        total += weights[place]
    return total
