"""The past of a graph: the one way to read an earlier version, and to take a change back.

The graph and its vectors change in place. Before each write, what it replaces is appended to a
chain. A reader holds the link at which its version was current: it reads the present values, and
then puts back those that the later links name. So it takes no lock that the writer needs. Links
that nobody holds are freed at once.
"""

import weakref
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from eigenstream.arrays import Ints
from eigenstream.graph.change import Changes, differing

# What a record takes beside its arrays, and for each edge or slot of a `Changes`.
RECORD_BYTES = 400
CHANGE_BYTES = 24


class OldRows(NamedTuple):
    array: "weakref.ref[NDArray[Any]]"
    slots: Ints
    values: NDArray[Any]


Record = OldRows | Changes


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

    def changes_until(self, end: "Link") -> Changes:
        """What differs at a later link."""
        net = Changes.net([one for one, _ in self.following(end) if isinstance(one, Changes)])
        return Changes(*net[:3], *differing(*net[3:]))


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

    def save(self, array: NDArray[Any], slots: Ints) -> NDArray[Any]:
        """Call before writing some rows of an array that views read. Returns the old rows."""
        old = array.take(slots, axis=0)
        self._append(OldRows(weakref.ref(array), slots, old), old.nbytes)
        return old

    def record(self, changes: Changes) -> None:
        """For those who ask what has changed. Record a change of ids before making it."""
        self._append(changes, CHANGE_BYTES * changes.size)

    def _append(self, record: Record, nbytes: int) -> None:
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
    """One transaction's writes, each with the way to take it back.

    As a context manager, it takes back the writes of a block that raises.
    """

    def __init__(self, history: History) -> None:
        self._history = history
        self._undo: list[Callable[[], object]] = []
        self._marks: list[int] = []

    def __enter__(self) -> None:
        self._marks.append(len(self._undo))

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        mark = self._marks.pop()
        if failure is not None:
            self.rollback(mark)

    def write(self, array: NDArray[Any], slots: Ints, values: NDArray[Any]) -> None:
        """Set some rows of an array that views read."""
        old = self._history.save(array, slots)
        self.on_rollback(lambda: array.__setitem__(slots, old))
        array[slots] = values

    def assign(self, owner: object, name: str, value: object) -> None:
        """Set an attribute. A view has taken its own note of it."""
        old = getattr(owner, name)
        self.on_rollback(lambda: setattr(owner, name, old))
        setattr(owner, name, value)

    def on_rollback(self, undo: Callable[[], object]) -> None:
        self._undo.append(undo)

    def rollback(self, mark: int = 0) -> None:
        while len(self._undo) > mark:
            self._undo.pop()()

    def commit(self) -> None:
        self._undo.clear()
