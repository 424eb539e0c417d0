"""Node ids and the slots (matrix rows) that they occupy."""

from collections.abc import Iterable, Sequence

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.graph.change import Changes
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import History, Journal
from eigenstream.graph.ids import IdTable, Packed, packed
from eigenstream.graph.readable import Slots


class NodeIndex(Slots):
    """Gives each id a slot. Freed slots are reused, so a graph of steady size stays that size."""

    def __init__(self, history: History) -> None:
        # The last is reused first. Views share it, so it is replaced and never written.
        self.free: Ints = np.zeros(0, np.int64)
        self.history = history
        self._table = IdTable()
        self._alive: Bools = np.zeros(16, bool)
        self._vacated: list[Ints] = []  # not free yet

    def restore(self, ids: Packed, free: Ints) -> None:
        self.free, self.slot_count, self._alive = free, len(ids[1]), ids[1] > 0
        self._table.add(np.arange(self.slot_count), ids)

    def __len__(self) -> int:
        return len(self._table)

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    @property
    def names(self) -> list[str | None]:
        """Each slot's id, or None if it is free."""
        return [name or None for name in self.ids(np.arange(self.slot_count))]

    def ids(self, slots: Ints) -> list[str]:
        """An empty string for a slot that is free."""
        return self._table.ids(slots)

    @property
    def alive(self) -> Bools:
        return self._alive[: self.slot_count]

    def find(self, names: Iterable[str]) -> Ints:
        """The slot of each id, or −1."""
        return self._table.find(names)

    def add(self, names: Sequence[str], journal: Journal) -> Changes:
        """Give slots to new ids."""
        slots, free = self._choose_slots(names)
        old_count, grown = self.slot_count, len(names) - (len(self.free) - len(free))
        journal.assign(self, "free", free)
        journal.on_rollback(lambda: self._resize(old_count))
        self._resize(old_count + grown)
        return self._reassign(slots, [None] * len(names), names, journal)

    def remove(self, slots: Ints, journal: Journal) -> Changes:
        """Empty some slots. They are reused only after `commit`."""
        journal.on_rollback(self._vacated.pop)
        self._vacated.append(slots)
        return self._reassign(slots, self.ids(slots), [None] * len(slots), journal)

    def commit(self) -> None:
        """So within one change, a slot never passes from one node to another."""
        if self._vacated:
            self.free = self._with_free(np.concatenate(self._vacated))
            self._vacated.clear()

    def _choose_slots(self, names: Sequence[str]) -> tuple[Ints, Ints]:
        """Free slots, or the next ones past the end; and those that are then still free."""
        kept = max(len(self.free) - len(names), 0)
        reused = self.free[kept:][::-1]
        new = np.arange(self.slot_count, self.slot_count + len(names) - len(reused))
        return np.concatenate([reused, new]), self.free[:kept]

    def _with_free(self, slots: Ints) -> Ints:
        return np.concatenate([self.free, slots])

    def _resize(self, slot_count: int) -> None:
        self._alive, self.slot_count = with_room(self._alive, slot_count), slot_count

    def _reassign(
        self, slots: Ints, old: Sequence[str | None], new: Sequence[str | None], journal: Journal
    ) -> Changes:
        old_names, new_names = np.array(old, object), np.array(new, object)
        changes = Changes(reassigned=slots, old_names=old_names, new_names=new_names)
        self._write(changes)
        journal.on_rollback(lambda: self._write(changes.reversed()))
        return changes

    def _write(self, changes: Changes) -> None:
        self.history.record(changes)
        slots, names = changes.reassigned, changes.new_names.tolist()
        if fills := bool(names and names[0]):
            self._table.add(slots, packed(names))
        else:
            self._table.remove(slots)
        self._alive[slots] = fills
