"""What has been worked out from a graph: clusterings, pins' overlaps, the watch and PageRanks.

It belongs to one copy of the graph in memory, counts in its size, and goes with it. One rule says
when it is stale: a value is *current* only in the state that it was made for, and every commit
makes a new state. In any other state it is just a start. To carry it on, keep a bookmark in it, and
go by the changes since, which also name the slots that have passed to other nodes.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")

NO_STATE = -1


@dataclass(frozen=True, eq=False)
class Kind(Generic[T]):
    """Of each kind, a graph keeps the `most` values that were used last."""

    most: int
    nbytes: Callable[[T], int]


class _Kept(NamedTuple):
    state: int
    value: Any
    nbytes: int


@dataclass(slots=True)
class _Store:
    kept: dict[Kind[Any], dict[Hashable, _Kept]] = field(default_factory=lambda: defaultdict(dict))
    nbytes: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)
    making: "WeakValueDictionary[Hashable, Any]" = field(default_factory=WeakValueDictionary)


@dataclass(frozen=True, slots=True)
class Derived:
    """A graph's derived values, as seen from one of its states. Any thread may use it."""

    state: int = 0
    _store: _Store = field(default_factory=_Store)

    def following(self) -> "Derived":
        return Derived(self.state + 1, self._store)

    def outdated(self) -> "Derived":
        """What is kept through this is current in no state."""
        return replace(self, state=NO_STATE)

    @property
    def nbytes(self) -> int:
        return self._store.nbytes

    def get(self, kind: Kind[T], key: Hashable, make: Callable[[T | None], T]) -> T:
        """The current value, made from the latest if need be. Threads that ask at once share it."""
        with self._store.lock:
            making = self._store.making.setdefault((kind, key), threading.Lock())
        with making:
            value = self.current(kind, key)
            return self.keep(kind, key, make(self.latest(kind, key)) if value is None else value)

    def current(self, kind: Kind[T], key: Hashable) -> T | None:
        kept = self._store.kept[kind].get(key)
        return kept.value if kept and kept.state == self.state else None

    def latest(self, kind: Kind[T], key: Hashable) -> T | None:
        kept = self._store.kept[kind].get(key)
        return kept.value if kept else None

    def items(self, kind: Kind[T]) -> list[tuple[Hashable, T]]:
        return [(key, kept.value) for key, kept in self._store.kept[kind].items()]

    def keep(self, kind: Kind[T], key: Hashable, value: T) -> T:
        """Keep a value of this state, unless there is one of a later state."""
        store, new = self._store, _Kept(self.state, value, kind.nbytes(value))
        with store.lock:
            kept = store.kept[kind].copy()  # Others read it with no lock.
            old = kept.pop(key, new)
            kept[key] = old if old.state > new.state else new
            if len(kept) > kind.most:
                del kept[next(iter(kept))]
            store.nbytes += _size(kept) - _size(store.kept[kind])
            store.kept[kind] = kept
        return value

    def forget(self, owner: object) -> None:
        """Drop the values whose key is a tuple that starts with this."""
        store = self._store
        with store.lock:
            for kind, old in list(store.kept.items()):
                store.kept[kind] = kept = {
                    key: one for key, one in old.items() if not _starts_with(key, owner)
                }
                store.nbytes += _size(kept) - _size(old)


def _starts_with(key: Hashable, owner: object) -> bool:
    return isinstance(key, tuple) and key[0] is owner


def _size(kept: dict[Hashable, _Kept]) -> int:
    return sum(one.nbytes for one in kept.values())
