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
from eigenstream.graph.edit import Applied, Edit, needed_names
from eigenstream.graph.graph import Graph
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import History
from eigenstream.graph.keys import distinct
from eigenstream.graph.nodes import BYTES_PER_ID, NodeIndex
from eigenstream.graph.side import MARKS, SIGNS, ids_in, slot_names

SIGN_OF_MARK = {MARKS[side]: sign for side, sign in SIGNS.items()}


class SidedIndex(NodeIndex):
    """Slots that each lie on one side for good. `free` has the sources first."""

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self.signs: Ints = np.zeros(16, np.int8)  # views share it: a slot's entry never changes
        self.source_count = 0

    def restore_signs(self, signs: Ints) -> None:
        """After `restore`. They must agree with the names."""
        self.signs, self.source_count = signs, int(np.count_nonzero(signs[self.alive] > 0))
        named = [SIGN_OF_MARK[name[0]] for name in self.names if name]
        in_order = (np.diff(signs[self.free]) <= 0).all()
        if signs[self.alive].tolist() != named or (abs(signs) != 1).any() or not in_order:
            raise ValueError("the sides do not match the ids")

    def _choose_slots(self, names: Sequence[str]) -> list[int]:
        signs = np.array([SIGN_OF_MARK[name[0]] for name in names], np.int8)
        slots, end = np.full(len(names), -1), len(self.names)
        for sign in SIGNS.values() if len(self.free) else ():
            (places,) = (signs == sign).nonzero()
            reused = self.free[::sign][: len(places)]
            reused = reused[self.signs[reused] == sign]
            slots[places[: len(reused)]] = reused
            self.free = self.free[::sign][len(reused) :][::sign]
        (new,) = (slots < 0).nonzero()
        slots[new] = np.arange(end, end + len(new))
        self.signs = with_room(self.signs, end + len(new))
        self.signs[end : end + len(new)] = signs[new]
        chosen: list[int] = slots.tolist()
        return chosen

    def occupy(self, slots: list[int], names: Sequence[str]) -> None:
        super().occupy(slots, names)
        self.source_count += int(np.count_nonzero(self.signs[slots] > 0))

    def vacate(self, slots: list[int]) -> list[str]:
        self.source_count -= int(np.count_nonzero(self.signs[slots] > 0))
        return super().vacate(slots)

    def release(self, slots: list[int]) -> None:
        if slots:
            freed, is_source = np.array(slots), self.signs[slots] > 0
            self.free = np.concatenate([freed[is_source], self.free, freed[~is_source]])


class DirectedGraph(Graph):
    """`nodes` has the slots, by their marked names. `members` has the ids that users gave."""

    directed = True
    nodes: SidedIndex

    def __init__(self) -> None:
        super().__init__()
        self.nodes = SidedIndex(self.history)
        # Its places are no slots, so it keeps its past apart from theirs.
        self.member_history = History()
        self.members = NodeIndex(self.member_history)

    @property
    def signs(self) -> Ints:
        return self.nodes.signs[: self.slot_count]

    @property
    def most_pairs(self) -> int:
        return min(self.nodes.source_count, self.row_count - self.nodes.source_count)

    @property
    def nbytes(self) -> int:
        return super().nbytes + BYTES_PER_ID * len(self.members.names)

    def negative_edge(self) -> tuple[str | None, str | None, float]:
        *ends, weight = super().negative_edge()
        source, target = sorted(map(str, ends), key=lambda name: -SIGN_OF_MARK[name[0]])
        return source[1:], target[1:], weight


class DirectedEdit(Edit):
    """Keeps the members, and passes each batch on as one between slots."""

    graph: DirectedGraph

    def __init__(self, graph: DirectedGraph) -> None:
        super().__init__(graph)
        self._left: list[int] = []  # places of removed members

    def apply(self, batch: Batch, *, allow_negative: bool = True) -> Applied:
        mark, written, born = len(self._undo), len(self._written), len(self._born)
        try:
            unknown = self._remove_members(batch)
            self._add_members(batch)
            applied = super().apply(between_slots(batch), allow_negative=allow_negative)
            self._vacate_emptied(written, born)
        except BaseException:
            self.rollback(mark)
            raise
        return applied._replace(ignored=applied.ignored + unknown)

    def deserted(self, bare: Ints) -> list[str]:
        ids = list(dict.fromkeys(ids_in(super().deserted(bare))))
        return self._without_contributions(ids)

    def retire(self, bare: Ints, deserted: list[str]) -> None:
        """A slot goes with its last contribution, even if its member stays."""
        self._vacate(bare[self.graph.nodes.alive[bare] & self.graph.are_bare(bare)].tolist())
        places = self.graph.members.find(self._without_contributions(deserted))
        self._vacate_members(places.tolist())

    def _without_contributions(self, ids: list[str]) -> list[str]:
        sides = [self.graph.nodes.find(slot_names(ids, side)) for side in SIGNS]
        sources, targets = ((slots < 0) | self.graph.are_bare(slots) for slots in sides)
        return list(compress(ids, sources & targets))

    def commit(self) -> None:
        self.graph.members.release(self._left)
        super().commit()

    def _remove_nodes(self, batch: Batch) -> int:
        """A member may lack a side, so only `_remove_members` can tell what was not there."""
        super()._remove_nodes(batch)
        return 0

    def _remove_members(self, batch: Batch) -> int:
        if not len(batch.remove_nodes):
            return 0
        found = self.graph.members.find(batch.names[index] for index in batch.remove_nodes.tolist())
        places = distinct(found[found >= 0]).tolist()
        self._vacate_members(places)
        return len(found) - len(places)

    def _vacate_members(self, places: list[int]) -> None:
        members, count = self.graph.members, len(self._left)
        names = members.vacate(places)
        self._left += places

        def undo() -> None:
            members.occupy(places, names)
            del self._left[count:]

        self._undo.append(undo)

    def _add_members(self, batch: Batch) -> None:
        members = self.graph.members
        if not (missing := members.find(batch.names) < 0).any():
            return
        missing &= needed_names(batch)
        count, free = len(members.names), members.free
        places = members.add([batch.names[index] for index in missing.nonzero()[0].tolist()])
        self._undo.append(lambda: members.undo_add(places, count, free))

    def _vacate_emptied(self, written: int, born: int) -> None:
        """A slot goes with its last edge, and an edge of weight 0 leaves none behind."""
        cleared = [one.entries.rows for one in self._written[written:] if not one.after.all()]
        if cleared or len(self._born) > born:
            slots = distinct(np.concatenate([np.array(self._born[born:], np.int64), *cleared]))
            empty = self.graph.nodes.alive[slots] & self.graph.are_bare(slots)
            if empty.any():
                self._vacate(slots[empty].tolist())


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


def edit_of(graph: Graph) -> Edit:
    return DirectedEdit(graph) if isinstance(graph, DirectedGraph) else Edit(graph)
