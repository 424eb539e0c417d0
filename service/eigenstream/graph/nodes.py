"""Node ids and the slots (matrix rows) that they occupy."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Self

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.errors import NotFoundError
from eigenstream.graph.growth import with_room


class NodeIndex:
    """Gives each id a slot. Freed slots are reused, so a graph of steady size stays that size."""

    def __init__(self) -> None:
        self.names: list[str | None] = []
        self.free: list[int] = []
        self._slot: dict[str, int] = {}
        self._alive: Bools = np.zeros(16, bool)

    @classmethod
    def restore(cls, names: list[str | None], free: list[int]) -> Self:
        index = cls()
        index.names, index.free = names, free
        index._slot = {name: slot for slot, name in enumerate(names) if name is not None}
        index._alive = np.ones(len(names), bool)
        index._alive[free] = False
        return index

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

    def slots(self, names: Iterable[str]) -> Ints:
        """The slot of each id. All must exist."""
        try:
            return np.array([self._slot[name] for name in names], np.int64)
        except KeyError as error:
            raise NotFoundError(
                f"The graph has no node {error.args[0]!r:.80}. Check the id, or add the node.",
                code="node_not_found",
            ) from None

    def add(self, names: Sequence[str]) -> Ints:
        """Give slots to new ids."""
        reused = [self.free.pop() for _ in range(min(len(names), len(self.free)))]
        end = len(self.names)
        self.names += [None] * (len(names) - len(reused))
        self._alive = with_room(self._alive, len(self.names))
        slots = reused + list(range(end, len(self.names)))
        self.occupy(slots, names)
        return np.array(slots, np.int64)

    def undo_add(self, slots: list[int], slot_count: int) -> None:
        """Take back an `add` that was made when there were `slot_count` slots."""
        self.vacate(slots)
        del self.names[slot_count:]
        self.free += [slot for slot in reversed(slots) if slot < slot_count]

    def occupy(self, slots: list[int], names: Sequence[str]) -> None:
        for slot, name in zip(slots, names, strict=True):
            self.names[slot] = name
            self._slot[name] = slot
        self._alive[slots] = True

    def vacate(self, slots: list[int]) -> list[str]:
        """Empty the slots and return their ids. They are reused only once they are in `free`."""
        names = [str(self.names[slot]) for slot in slots]
        for slot, name in zip(slots, names, strict=True):
            self.names[slot] = None
            del self._slot[name]
        self._alive[slots] = False
        return names
