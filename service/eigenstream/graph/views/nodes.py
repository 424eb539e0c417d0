"""The node ids, as they were at one version."""

import threading
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.errors import NotFoundError
from eigenstream.graph.change import Changes
from eigenstream.graph.nodes import NodeIndex
from eigenstream.graph.readable import Slots


class NodesView(Slots):
    """Finds slots by id and ids by slot. Only `alive`, `live_slots` and `names` cost a pass."""

    def __init__(self, index: NodeIndex) -> None:
        self.free, self.slot_count = index.free, index.slot_count
        self.signs, self.source_count = index.signs, index.source_count
        self._index, self._seen = index, index.history.now
        self._lock = threading.Lock()
        self._old_names: dict[int, str | None] = {}
        self._old_slots: dict[str, int] = {}

    def __len__(self) -> int:
        return self.slot_count - len(self.free)

    def __contains__(self, name: str) -> bool:
        return bool(self.find([name])[0] >= 0)

    @cached_property
    def alive(self) -> Bools:
        alive = np.ones(self.slot_count, bool)
        alive[self.free] = False
        return alive

    @cached_property
    def names(self) -> list[str | None]:
        """Each slot's id, or None if it is free."""
        names = [name or None for name in self._index.ids(np.arange(self.slot_count))]
        with self._lock:
            self._catch_up()
            for slot, name in self._old_names.items():
                names[slot] = name
        return names

    def ids(self, slots: Ints) -> list[str]:
        """The ids in some slots that hold nodes."""
        names: Sequence[str | None] = self._index.ids(slots)
        with self._lock:
            self._catch_up()
            if self._old_names:
                names = list(map(self._old_names.get, slots.tolist(), names))
        return cast(list[str], names)

    def find(self, names: Iterable[str]) -> Ints:
        """The slot of each id, or −1."""
        names = list(names)
        slots = self._index.find(names)
        slots[slots >= self.slot_count] = -1
        with self._lock:
            self._catch_up()
            if self._old_names:
                slots[[slot in self._old_names for slot in slots.tolist()]] = -1
                for place, name in enumerate(names):
                    slots[place] = self._old_slots.get(name, slots[place])
        return slots

    def slots(self, names: Iterable[str]) -> Ints:
        """The slot of each id. All must exist."""
        names = list(names)
        slots = self.find(names)
        if len(slots) and slots.min() < 0:
            raise NotFoundError(
                f"The graph has no node {names[slots.argmin()]!r:.80}. "
                "Check the id, or add the node.",
                code="node_not_found",
            )
        return slots

    def _catch_up(self) -> None:
        """Call after reading the index, so that every write that reached it is on record."""
        for record, link in self._seen.following():
            if isinstance(record, Changes) and len(record.reassigned):
                ours = record.reassigned < self.slot_count
                slots = record.reassigned[ours].tolist()
                for slot, name in zip(slots, record.old_names[ours], strict=True):
                    if slot not in self._old_names:
                        self._old_names[slot] = name
                        if name is not None:
                            self._old_slots[name] = slot
            self._seen = link
