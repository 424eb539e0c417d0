"""The nodes on one side of a directed graph, as they were at one version."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.graph.side import SIGNS, Side, ids_in, slot_names
from eigenstream.graph.views.nodes import NodesView


class SideView:
    """Finds that side's slots by id and ids by slot, as a `NodesView` does for all of them."""

    def __init__(self, side: Side, slots: NodesView, members: NodesView, signs: Ints) -> None:
        self._side, self._slots, self._members, self._signs = side, slots, members, signs

    def __len__(self) -> int:
        return int(np.count_nonzero(self.alive))

    @cached_property
    def alive(self) -> Bools:
        """Whether each slot holds a node on this side. It costs a pass."""
        alive: Bools = self._slots.alive & (self._signs == SIGNS[self._side])
        return alive

    def live_slots(self) -> Ints:
        return np.flatnonzero(self.alive)

    def ids(self, slots: Ints) -> list[str]:
        return ids_in(self._slots.ids(slots))

    def find(self, names: Iterable[str]) -> Ints:
        """The slot of each id, or −1."""
        return self._slots.find(slot_names(names, self._side))

    def slots(self, names: Iterable[str]) -> Ints:
        """The same, for ids that must exist. A node with no edge on this side has −1."""
        names = list(names)
        slots = self.find(names)
        if len(slots) and slots.min() < 0:
            self._members.slots(names)
        return slots
