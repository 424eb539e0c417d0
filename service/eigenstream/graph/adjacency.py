"""A symmetric sparse matrix that changes in time proportional to the rows it touches.

All rows lie in one pool, and none is written where it lies: a changed row goes to other room. So
a version of the matrix is its `start`, `stop` and `degrees`, and views read the pool in place.
Room that a row has left is used again once no view can see it.
"""

import weakref
from collections import deque
from collections.abc import Callable

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph import pool
from eigenstream.graph.change import Changes
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import History
from eigenstream.graph.keys import Entries
from eigenstream.graph.sparse import Sparse


class Lease:
    """While it is held, the rows of its version stay in the pool, as do those of later ones."""

    next: "Lease | None" = None


class Adjacency:
    """Rows are sorted, which makes every sum over one independent of how it came to be."""

    def __init__(self, history: History) -> None:
        self.start: Ints = np.zeros(16, np.int64)
        self.stop: Ints = np.zeros(16, np.int64)
        self.degrees: Floats = np.zeros(16)
        self._history = history
        # How many leases had been given when each row was written. Until the next, none sees it.
        self._written_at, self._leases = np.zeros(16, np.int64), 0
        self._new_pool(0)

    def _new_pool(self, size: int) -> None:
        self.columns: Ints
        self.weights: Floats
        self.columns, self.weights = np.zeros(size, np.int32), np.zeros(size)
        self._vacancies, self._used = pool.no_vacancies(), 0
        self._lease = Lease()
        # Room that rows have left, with the last lease that covers it.
        self._left: deque[tuple[weakref.ref[Lease], Ints]] = deque()

    @property
    def nbytes(self) -> int:
        return 4 * self.start.nbytes + 12 * self._used

    def reserve(self, slots: int) -> None:
        self.start, self.stop = with_room(self.start, slots), with_room(self.stop, slots)
        self.degrees = with_room(self.degrees, slots)
        self._written_at = with_room(self._written_at, slots)

    def lease(self) -> Lease:
        """For a view of the rows as they now are."""
        self._leases += 1
        self._lease.next = self._lease = Lease()
        return self._lease

    def rows(self, chosen: Ints | slice) -> Sparse:
        """Good until the next write."""
        return Sparse(self.start[chosen], self.stop[chosen], self.columns, self.weights)

    def read(self, keys: Ints) -> Floats:
        """The weights of some edges; 0 for those that are absent."""
        return pool.read(self.start, self.stop, self.columns, self.weights, keys)

    def write(
        self, changes: Changes, where: Entries, before_long_work: Callable[[], None] = lambda: None
    ) -> None:
        """Give some edges their new weights."""
        self._set((where.rows, where.columns, changes.new_weights[where.edges]), before_long_work)
        self._history.record(changes)

    def load(self, rows: Ints, columns: Ints, weights: Floats) -> None:
        """Fill a new matrix."""
        self._set((rows, columns, weights), lambda: None)

    def _set(self, entries: pool.NewEntries, before_long_work: Callable[[], None]) -> None:
        touched, counts, needed = pool.plan(self.start, self.stop, self.columns, entries)
        if self._used + needed > len(self.columns):
            before_long_work()
            self._compact(needed)
        while self._left and self._left[0][0]() is None:
            pool.vacate(self._vacancies, self.weights, self._left.popleft()[1])
        for array in self.start, self.stop, self.degrees:
            self._history.save(array, touched)
        matrix = self.start, self.stop, self.columns, self.weights
        room = self._vacancies, self._used, self._written_at, self._leases
        self._used, left = pool.rewrite(matrix, self.degrees, room, entries, touched, counts)
        self._left.append((weakref.ref(self._lease), left))

    def _compact(self, needed: int) -> None:
        """Move to a pool with no gaps, half of which is free. Views keep the old one."""
        old = self.rows(slice(None))
        start, used = pool.side_by_side(old.start, old.stop)
        stop = start + old.counts
        self._new_pool(2 * (used + needed))
        pool.move(old[:], start, self.columns, self.weights)
        self.start, self.stop, self._used = start, stop, used
