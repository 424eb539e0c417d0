"""A directed graph, held as the symmetric matrix [[0, A], [Aᵀ, 0]].

A node has a slot on the source side while an edge leaves it, and one on the target side while an
edge enters it. The edge a → b joins a's source slot to b's target slot. So edits, views and the
engine see an undirected graph of slots, and only the ids have to be translated.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from eigenstream.arrays import Ints
from eigenstream.graph.batch import Batch
from eigenstream.graph.change import Changes
from eigenstream.graph.edit import Applied, Edit, needed_names
from eigenstream.graph.graph import Graph
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import History, Journal
from eigenstream.graph.keys import distinct
from eigenstream.graph.nodes import NodeIndex
from eigenstream.graph.side import MARKS, SIGNS, ids_in, slot_names

SIGN_OF_MARK = {MARKS[side]: sign for side, sign in SIGNS.items()}


class SidedIndex(NodeIndex):
    """Slots that each lie on one side for good. `free` has the sources first."""

    signs: Ints  # views share it: a slot's entry never changes

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self.signs = np.zeros(16, np.int8)

    def restore_signs(self, signs: Ints) -> None:
        """After `restore`. They must agree with the names."""
        self.signs, self.source_count = signs, int(np.count_nonzero(signs[self.alive] > 0))
        named = [SIGN_OF_MARK[name[0]] for name in self.ids(self.live_slots())]
        in_order = (np.diff(signs[self.free]) <= 0).all()
        if signs[self.alive].tolist() != named or (abs(signs) != 1).any() or not in_order:
            raise ValueError("the sides do not match the ids")

    def _choose_slots(self, names: Sequence[str]) -> tuple[Ints, Ints]:
        """Sources are taken from the front of `free`, and targets from its back."""
        signs = np.array([SIGN_OF_MARK[name[0]] for name in names], np.int8)
        slots, free, end = np.full(len(names), -1), self.free, self.slot_count
        if len(free):
            (sources,), (targets,) = (signs > 0).nonzero(), (signs < 0).nonzero()
            front, back = free[: len(sources)], free[::-1][: len(targets)]
            front, back = front[self.signs[front] > 0], back[self.signs[back] < 0]
            slots[sources[: len(front)]], slots[targets[: len(back)]] = front, back
            free = free[len(front) : len(free) - len(back)]
        (new,) = (slots < 0).nonzero()
        slots[new] = np.arange(end, end + len(new))
        self.signs = with_room(self.signs, end + len(new))
        self.signs[end : end + len(new)] = signs[new]
        return slots, free

    def _with_free(self, slots: Ints) -> Ints:
        is_source = self.signs[slots] > 0
        return np.concatenate([slots[is_source], self.free, slots[~is_source]])

    def _write(self, changes: Changes) -> None:
        super()._write(changes)
        sources = changes.reassigned[self.signs[changes.reassigned] > 0]
        self.source_count += 2 * int(np.count_nonzero(self.alive[sources])) - len(sources)


class DirectedGraph(Graph):
    """`nodes` has the slots, by their marked names. `members` has the ids that users gave."""

    nodes: SidedIndex
    places: Ints

    def __init__(self) -> None:
        super().__init__()
        self.nodes = SidedIndex(self.history)
        # Its places are no slots, so it keeps its past apart from theirs.
        self.members = NodeIndex(History())
        self.places = np.zeros(16, np.int32)

    def note_places(self, made: list[Changes], journal: Journal) -> None:
        """Of the slots that these changes have filled."""
        for changes in made:
            if len(changes.reassigned) and changes.new_names[0] is not None:
                self.places = with_room(self.places, self.slot_count)
                places = self.members.find(ids_in(changes.new_names))
                journal.write(self.places, changes.reassigned, places)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.members.nbytes

    def negative_edge(self) -> tuple[str | None, str | None, float]:
        *ends, weight = super().negative_edge()
        source, target = sorted(map(str, ends), key=lambda name: -SIGN_OF_MARK[name[0]])
        return source[1:], target[1:], weight


class DirectedEdit(Edit):
    """Keeps the members, and passes each batch on as one between slots."""

    graph: DirectedGraph

    def _change_nodes_and_edges(self, batch: Batch, allow_negative: bool) -> Applied:
        earlier = len(self._made)
        unknown = self._remove_members(batch)
        self._add_members(batch)
        applied = super()._change_nodes_and_edges(between_slots(batch), allow_negative)
        self.graph.note_places(self._made[earlier:], self.journal)
        self._vacate_emptied(self._made[earlier:])
        return applied._replace(ignored=applied.ignored + unknown)

    def deserted(self, bare: Ints) -> list[str]:
        ids = list(dict.fromkeys(ids_in(super().deserted(bare))))
        return self._without_contributions(ids)

    def retire(self, bare: Ints, deserted: list[str]) -> None:
        """A slot goes with its last contribution, even if its member stays."""
        self._vacate(bare[self.graph.nodes.alive[bare] & self.graph.are_bare(bare)])
        places = self.graph.members.find(self._without_contributions(deserted))
        self.graph.members.remove(places[~self.graph.attributes.any_at(places)], self.journal)

    def _without_contributions(self, ids: list[str]) -> list[str]:
        sides = [self.graph.nodes.find(slot_names(ids, side)) for side in SIGNS]
        sources, targets = ((slots < 0) | self.graph.are_bare(slots) for slots in sides)
        return list(compress(ids, sources & targets))

    def _remove_nodes(self, batch: Batch) -> int:
        """A member may lack a side, so only `_remove_members` can tell what was not there."""
        super()._remove_nodes(batch)
        return 0

    def _remove_members(self, batch: Batch) -> int:
        if not len(batch.remove_nodes):
            return 0
        found = self.graph.members.find(batch.names[index] for index in batch.remove_nodes.tolist())
        places = distinct(found[found >= 0])
        self.graph.members.remove(places, self.journal)
        return len(found) - len(places)

    def _add_members(self, batch: Batch) -> None:
        members = self.graph.members
        if not (missing := members.find(batch.names) < 0).any():
            return
        missing &= needed_names(batch)
        members.add([batch.names[index] for index in missing.nonzero()[0].tolist()], self.journal)

    def _vacate_emptied(self, made: list[Changes]) -> None:
        """A slot goes with its last edge, and an edge of weight 0 leaves none behind."""
        suspects = [one.touched() for one in made if one.size > np.count_nonzero(one.new_weights)]
        if suspects:
            slots = distinct(np.concatenate(suspects))
            self._vacate(slots[self.graph.nodes.alive[slots] & self.graph.are_bare(slots)])


def between_slots(batch: Batch) -> Batch:
    """The same changes, with a name for each node's source slot and then for each target slot."""
    shift = np.array([0, len(batch.names)], np.int32)

    def directed(edges: Ints) -> Ints:
        return edges + shift if len(edges) else edges

    return replace(
        batch,
        names=slot_names(batch.names, "source") + slot_names(batch.names, "target"),
        remove_nodes=(batch.remove_nodes[:, None] + shift).ravel(),
        add_nodes=batch.add_nodes[:0],
        remove_edges=directed(batch.remove_edges),
        add_edges=directed(batch.add_edges),
        increment_edges=directed(batch.increment_edges),
    )


def new_graph(directed: bool) -> Graph:
    return DirectedGraph() if directed else Graph()


def edit_of(graph: Graph, quick: bool = False) -> Edit:
    return (DirectedEdit if graph.directed else Edit)(graph, quick)
