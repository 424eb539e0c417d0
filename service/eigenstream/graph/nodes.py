"""Node ids and the slots (matrix rows) that they occupy."""

from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import History, OldNodes

# A short id's string, list entry and dictionary entry.
BYTES_PER_ID = 150


class NodeIndex:
    """Gives each id a slot. Freed slots are reused, so a graph of steady size stays that size."""

    def __init__(self, history: History) -> None:
        self.names: list[str | None] = []
        # The last is reused first. Views share it, so it is replaced and never written.
        self.free: Ints = np.zeros(0, np.int64)
        self._history = history
        self._slot: dict[str, int] = {}
        self._alive: Bools = np.zeros(16, bool)

    def restore(self, names: list[str | None], free: Ints) -> None:
        self.names, self.free = names, free
        self._slot = {name: slot for slot, name in enumerate(names) if name is not None}
        self._alive = np.ones(len(names), bool)
        self._alive[free] = False

    def __len__(self) -> int:
        return len(self._slot)

    def __contains__(self, name: str) -> bool:
        return name in self._slot

    @property
    def alive(self) -> Bools:
        """Whether each slot holds a node."""
        return self._alive[: len(self.names)]

    def live_slots(self) -> Ints:
        return np.flatnonzero(self.alive)

    def find(self, names: Iterable[str]) -> Ints:
        """The slot of each id, or −1."""
        return np.fromiter(map(self._slot.get, names, repeat(-1)), np.int64)

    def add(self, names: Sequence[str]) -> list[int]:
        """Give slots to new ids."""
        free, slots = len(self.free), self._choose_slots(names)
        self.names += [None] * (len(names) - (free - len(self.free)))
        self._alive = with_room(self._alive, len(self.names))
        self._history.record(OldNodes(slots, [None] * len(slots)), 16 * len(slots))
        self.occupy(slots, names)
        return slots

    def _choose_slots(self, names: Sequence[str]) -> list[int]:
        """Free slots, which are then no longer free, or the next ones past the end."""
        kept, end = max(len(self.free) - len(names), 0), len(self.names)
        reused: list[int] = self.free[kept:][::-1].tolist()
        self.free = self.free[:kept]
        return reused + list(range(end, end + len(names) - len(reused)))

    def undo_add(self, slots: list[int], slot_count: int, free: Ints) -> None:
        """Take back an `add`, given the count of slots and the free ones before it."""
        self.vacate(slots)
        del self.names[slot_count:]
        self.free = free

    def occupy(self, slots: list[int], names: Sequence[str]) -> None:
        for slot, name in zip(slots, names, strict=True):
            self.names[slot] = name
            self._slot[name] = slot
        self._alive[slots] = True

    def vacate(self, slots: list[int]) -> list[str]:
        """Empty the slots and return their ids. They are reused only after `release`."""
        names = [str(self.names[slot]) for slot in slots]
        self._history.record(OldNodes(slots, [*names]), BYTES_PER_ID * len(slots))
        for slot, name in zip(slots, names, strict=True):
            self.names[slot] = None
            del self._slot[name]
        self._alive[slots] = False
        return names

    def release(self, slots: list[int]) -> None:
        if slots:
            self.free = np.concatenate([self.free, slots])
