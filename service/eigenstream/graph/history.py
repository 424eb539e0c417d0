"""What writes have overwritten, so that an earlier version can still be read.

The graph and its vectors change in place. Before each write, the old values are appended to a
chain. A reader holds the link at which its version was current: it reads the present values, and
then puts back those that the later links name. Links that nobody holds are freed at once.
"""

import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints

# What a record takes beside its arrays.
RECORD_BYTES = 400


class OldRows(NamedTuple):
    array: "weakref.ref[NDArray[Any]]"
    slots: Ints
    values: NDArray[Any]


class OldEdges(NamedTuple):
    keys: Ints
    weights: Floats


class OldNodes(NamedTuple):
    slots: list[int]
    names: list[str | None]  # None for a slot that was free


Record = OldRows | OldEdges | OldNodes


class Link:
    """A moment between two writes."""

    __slots__ = ("next", "position")

    def __init__(self, position: int) -> None:
        self.position = position  # the bytes recorded before it
        self.next: tuple[Record, Link] | None = None

    def following(self, end: "Link | None" = None) -> "Iterator[tuple[Record, Link]]":
        """The records since, oldest first and up to `end`, each with the link after it."""
        link = self
        while link is not end and (entry := link.next) is not None:
            yield entry
            link = entry[1]


class Bookmark:
    """A version to compare a later one with. It lapses before it holds much memory."""

    def __init__(self, history: "History", link: Link | None) -> None:
        self.history = history
        self.link = link

    def __reduce__(self) -> tuple[object, ...]:
        """A copy belongs to no graph, and so has lapsed."""
        return _lapsed, ()


def _lapsed() -> Bookmark:
    return Bookmark(History(), None)


class History:
    """The end of the chain. One thread writes, and any may read."""

    def __init__(self) -> None:
        self.now = Link(0)
        self._bookmarks: dict[int, weakref.ref[Bookmark]] = {}

    def record(self, record: Record, nbytes: int) -> None:
        """Call before the write."""
        link = Link(self.now.position + RECORD_BYTES + nbytes)
        self.now.next = record, link
        self.now = link

    def bookmark(self, link: Link) -> Bookmark:
        bookmark = Bookmark(self, link)
        self._bookmarks[id(bookmark)] = weakref.ref(bookmark)
        return bookmark

    def drop_bookmarks(self, most_bytes: int) -> None:
        """Let those lapse that hold more than this."""
        for key, reference in self._bookmarks.copy().items():
            bookmark = reference()
            link = None if bookmark is None else bookmark.link
            if link is None or self.now.position - link.position > most_bytes:
                if bookmark is not None:
                    bookmark.link = None
                if self._bookmarks.get(key) is reference:
                    del self._bookmarks[key]


class Journal:
    """One transaction's writes to arrays that have a row for each slot. They can be taken back."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._saved: list[tuple[NDArray[Any], Ints, NDArray[Any]]] = []

    def write(self, array: NDArray[Any], slots: Ints, values: NDArray[Any]) -> None:
        """Set the rows of some distinct slots."""
        old = array.take(slots, axis=0)
        self._history.record(OldRows(weakref.ref(array), slots, old), old.nbytes)
        self._saved.append((array, slots, old))
        array[slots] = values

    def rollback(self) -> None:
        while self._saved:
            array, slots, values = self._saved.pop()
            array[slots] = values

    def commit(self) -> None:
        self._saved.clear()
