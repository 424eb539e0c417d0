"""The first rows of an array whose writes are in a `History`, as they were at one version."""

import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Bookmark, Link, OldRows

T = TypeVar("T")


class ArrayView:
    """Indexing gives a copy of some rows."""

    def __init__(self, array: NDArray[Any], length: int, link: Link) -> None:
        self._array, self._length = array, min(length, len(array))
        self._link = self._seen = link
        self._lock = threading.Lock()
        self._places: Ints | None = None  # of each overwritten slot in `_old`, from 1
        self._old, self._old_count = array[:0].copy(), 1

    def __len__(self) -> int:
        return self._length

    @property
    def shape(self) -> tuple[int, ...]:
        return (self._length, *self._array.shape[1:])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._array.dtype

    def __getitem__(self, slots: Ints | slice) -> NDArray[Any]:
        rows: NDArray[Any] = self._array[: self._length][slots]
        if isinstance(slots, slice):
            rows = rows.copy()
        if (places := self._overwritten(slots)) is not None:
            (found,) = places.nonzero()
            rows[found] = self._old[places[found]]
        return rows

    def apply(self, function: Callable[[Floats], T], slots: slice) -> T:
        """`function(self[slots])`, without the copy unless one of the rows has been written."""
        result = function(self._array[: self._length][slots])
        return result if self._overwritten(slots) is None else function(self[slots])

    def identity(self) -> "weakref.ref[NDArray[Any]]":
        """Tells this array from one that replaces it, and does not keep it in memory."""
        return weakref.ref(self._array)

    def written_since(
        self, bookmark: Bookmark, identity: "weakref.ref[NDArray[Any]]"
    ) -> tuple[Ints, Floats] | None:
        """The sorted slots written between an earlier version and this one, and their rows then.

        None if that is not known: the bookmark has lapsed, or the array was another.
        """
        start = bookmark.link
        if start is None or start.position > self._link.position or identity() is not self._array:
            return None
        records = [
            record
            for record, _ in start.following(self._link)
            if isinstance(record, OldRows) and record.array() is self._array
        ]
        slots = np.concatenate([np.zeros(0, np.int64), *(record.slots for record in records)])
        rows = np.concatenate([self._array[:0], *(record.values for record in records)])
        slots, first = np.unique(slots, return_index=True)
        kept = slots < self._length  # A write that was taken back may lie past the end.
        return slots[kept], rows[first[kept]]

    def _overwritten(self, slots: Ints | slice) -> Ints | None:
        """Call after reading the rows, so that every write that reached them is on record."""
        with self._lock:
            for record, link in self._seen.following():
                if isinstance(record, OldRows) and record.array() is self._array:
                    self._keep(record)
                self._seen = link
            if self._places is None:
                return None
            places = self._places[: self._length][slots].copy()
        return places if places.any() else None

    def _keep(self, record: OldRows) -> None:
        if self._places is None:
            self._places = np.zeros(len(self._array), np.int32)
        first_time = self._places[record.slots] == 0
        start, end = self._old_count, self._old_count + int(first_time.sum())
        self._old, self._old_count = with_room(self._old, end), end
        self._old[start:end] = record.values[first_time]
        self._places[record.slots[first_time]] = np.arange(start, end)
