"""The contributions that a graph's weights are made of, each with its time."""

import secrets
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal
from eigenstream.graph.keys import LOW_BITS
from eigenstream.graph.time import chains
from eigenstream.graph.time.chains import LIVE, NEGATIVE, QUEUED, SALT, USED
from eigenstream.graph.time.clock import Clock

# A new ledger has this many rows for each contribution, so copying costs two rows for each new one.
ROOM = 1.5
LEAST_ROWS = 256
# One that has this many times the rows of a new one is replaced, to give the memory back.
OVERSIZE = 4
# A row with its room and indexes, in a ledger and in the one that replaces it.
PEAK_BYTES_PER_CONTRIBUTION = 240

# Results do not depend on it. Not knowing it, nobody can pick edges that all collide.
_SALT = secrets.randbits(63) | 1


class Contributions(NamedTuple):
    """In the order of their arrival."""

    keys: Ints
    times: Floats
    weights: Floats  # as they were given, before any decay

    @classmethod
    def none(cls) -> "Contributions":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0))

    @classmethod
    def among(cls, rows: chains.Rows, counted: Bools) -> "Contributions":
        return cls(rows["key"][counted], rows["time"][counted], rows["weight"][counted])


class Ledger:
    """Finds the contributions of an edge, and those that have expired, at the cost of their number.

    Rows are only appended, and a full ledger is replaced by a new one. Each change returns its
    *trail*: the rows that it started and ended, from which it is weighed.
    """

    def __init__(self, known: Contributions, slots: int, coming: int = 0) -> None:
        size = _rows_for(len(known.keys) + coming)
        self._rows = np.zeros(size, chains.ROW)
        self._buckets = np.full(1 << (size - 1).bit_length(), chains.NO_ROW, np.int32)
        self._heap = np.empty((size, 2))
        self._trail = np.empty(2 * size, np.int32)
        self._state = np.zeros(SALT + 1, np.int64)
        self._state[SALT] = _SALT
        # For each slot, the contributions to its edges. An edge whose sum is 0 may have some.
        self.held: Ints = np.zeros(slots, np.int32)
        chains.enter(*self._parts(), self._trail, *known, 0)
        # For views, written through the journal: the rows' `counts`, and each bucket's last row.
        self._counted: Bools = self._rows["counts"].copy()
        self._newest = self._buckets.copy()

    def __len__(self) -> int:
        return int(self._state[LIVE])

    @property
    def negative_count(self) -> int:
        return int(self._state[NEGATIVE])

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + 2 * self._buckets.nbytes + self._heap.nbytes + self.held.nbytes

    @property
    def oldest_time(self) -> float | None:
        """No contribution is older. It may be that of one which the last batch cancelled."""
        return float(self._heap[0, 0]) if len(self) else None

    def shared(self) -> tuple[chains.Rows, Bools, Ints, Ints]:
        """For a view: the rows so far, which of them count, the buckets' newest, and the salt."""
        return self._rows[: self._state[USED]], self._counted, self._newest, self._state

    def contributions(self) -> Contributions:
        return Contributions.among(self._rows, self._counted)

    def reserve(self, slots: int) -> None:
        self.held = with_room(self.held, slots)

    def suits(self, coming: int) -> bool:
        """Whether it has room for so many more contributions, and not far too much."""
        size = len(self._rows)
        return int(self._state[USED]) + coming <= size <= OVERSIZE * _rows_for(len(self) + coming)

    def expires_at_most(self, most: int, cutoff: float) -> bool:
        return chains.count_due(self._heap, self._state[QUEUED], cutoff, most) <= most

    def enter(self, new: Contributions, replacing: int, journal: Journal) -> Ints:
        """The first `replacing` of them end all that their edges have. A weight of 0 adds none."""
        trail = self._noted(chains.enter(*self._parts(), self._trail, *new, replacing), journal)
        buckets = chains.buckets_of(self._buckets, self._state, new.keys)
        journal.write(self._newest, buckets, self._buckets[buckets])
        return trail

    def cancel(self, keys: Ints, journal: Journal) -> None:
        nothing = np.zeros(len(keys))
        self.enter(Contributions(keys, nothing, nothing), len(keys), journal)

    def edges_at(self, slots: Ints) -> Ints:
        """The keys of the contributions at some slots. This passes over all rows."""
        keys = self.contributions().keys
        return keys[np.isin(keys >> 32, slots) | np.isin(keys & LOW_BITS, slots)]

    def expire(self, cutoff: float, journal: Journal) -> Ints:
        return self._noted(chains.expire(*self._parts(), self._trail, cutoff), journal)

    def _noted(self, length: int, journal: Journal) -> Ints:
        """The trail of the change that has just been made."""
        trail = self._trail[:length].copy()
        if length:
            journal.on_rollback(lambda: chains.take_back(*self._parts(), trail))
            rows = np.maximum(trail, ~trail)
            journal.write(self._counted, rows, self._rows["counts"][rows])
        return trail

    def weigh(self, trail: Ints, adjacency: Adjacency, clock: Clock) -> tuple[Ints, Floats]:
        """The sorted edges that the latest change reached, and the weights to store for them."""
        keys = self._rows["key"][np.maximum(trail, ~trail)]
        order = keys.argsort(kind="stable")
        keys = keys.take(order)
        return self._weigh(trail.take(order), keys, adjacency.read(keys), clock)

    def weigh_all(self, clock: Clock) -> tuple[Ints, Floats]:
        """The same for every edge, from its contributions alone."""
        (rows,) = self._counted.nonzero()
        keys = self._rows["key"][rows]
        order = keys.argsort(kind="stable")
        return self._weigh(rows[order].astype(np.int32), keys[order], np.zeros(len(keys)), clock)

    def _weigh(self, trail: Ints, keys: Ints, before: Floats, clock: Clock) -> tuple[Ints, Floats]:
        decay = clock.epoch, clock.lifetime.half_life or 0.0
        return chains.weigh(self._rows, self._buckets, self._state, trail, keys, before, *decay)

    def _parts(self) -> tuple[chains.Rows, Ints, Ints, Floats, Ints]:
        return self._rows, self._buckets, self.held, self._heap, self._state


def _rows_for(contributions: int) -> int:
    return int(ROOM * contributions) + LEAST_ROWS
