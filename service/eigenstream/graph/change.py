"""What changed: as a list, which the history keeps, and as the matrix that a step works on."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.keys import (
    Entries,
    both_ways,
    distinct,
    ends_of,
    first_mentions,
    last_mentions,
)
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel

Names = NDArray[np.object_]  # an id for each of some slots, or None for one that is free


class Changes(NamedTuple):
    """Distinct edges whose weights differ, and distinct slots that changed hands."""

    keys: Ints = np.zeros(0, np.int64)  # sorted
    old_weights: Floats = np.zeros(0)  # 0 where there was no edge
    new_weights: Floats = np.zeros(0)
    reassigned: Ints = np.zeros(0, np.int64)
    old_names: Names = np.zeros(0, object)
    new_names: Names = np.zeros(0, object)

    @classmethod
    def net(cls, parts: Sequence["Changes"]) -> Self:
        """Of some that follow one another. A slot that came back to its first owner is left in."""
        edges = _first_to_last([part[:3] for part in parts if len(part.keys)] or [cls()[:3]])
        nodes = _first_to_last([part[3:] for part in parts if len(part.reassigned)] or [cls()[3:]])
        return cls(*differing(*edges), *nodes)

    @property
    def size(self) -> int:
        return len(self.keys) + len(self.reassigned)

    @property
    def edges(self) -> Ints:
        """(m, 2): pairs of slots, the lower first."""
        return ends_of(self.keys)

    def touched(self) -> Ints:
        """The sorted slots whose node or edges differ."""
        return distinct(np.concatenate([self.edges.ravel(), self.reassigned]))

    def reversed(self) -> "Changes":
        keys, old_weights, new_weights, reassigned, old_names, new_names = self
        return Changes(keys, new_weights, old_weights, reassigned, new_names, old_names)


_Values = tuple[Ints, NDArray[Any], NDArray[Any]]  # keys, and their old and new values


def differing(keys: Ints, old: NDArray[Any], new: NDArray[Any]) -> _Values:
    if np.count_nonzero(differs := old != new) == len(keys):
        return keys, old, new
    return keys[differs], old[differs], new[differs]


def _first_to_last(parts: list[_Values]) -> _Values:
    if len(parts) == 1:
        return parts[0]
    keys, old, new = map(np.concatenate, zip(*parts, strict=True))
    first = first_mentions(keys)
    return keys[first], old[first], new[last_mentions(keys)]


class Change(NamedTuple):
    """The paper's Δ, on the t nodes that it touches."""

    nodes: Ints  # (t,), sorted slots
    delta: Sparse  # (t, t), packed
    weights: Floats  # the new weight of each of delta's entries
    born: Bools  # (t,)
    died: Bools  # (t,)

    @classmethod
    def none(cls, nodes: Ints) -> Self:
        """No change at all, on these nodes."""
        delta = Sparse.from_offsets(np.zeros(len(nodes) + 1, np.int64), nodes[:0], np.zeros(0))
        return cls(nodes, delta, delta.weights, *np.zeros((2, len(nodes)), bool))

    @classmethod
    def of(cls, changes: Changes, alive: Bools, entries: Entries | None = None) -> Self:
        """`alive` says which slots hold a node now. One that was reused has merely new edges."""
        born = others = changes.reassigned
        if len(others):
            was_free = ~changes.old_names.astype(bool)
            born, others = others[was_free], np.sort(others[was_free | ~alive[others]])
        nodes, offsets, columns, steps, weights = _on_touched(
            *(entries or both_ways(changes.keys)), changes.old_weights, changes.new_weights, others
        )
        is_dead, is_born = ~alive[nodes], np.zeros(len(nodes), bool)
        if len(born):
            is_born[nodes.searchsorted(born)] = True
            is_born &= ~is_dead
        delta = Sparse(offsets[:-1], offsets[1:], columns, steps)
        return cls(nodes, delta, weights, is_born, is_dead)


@kernel
def _on_touched(
    rows: Ints, columns: Ints, edges: Ints, before: Floats, after: Floats, others: Ints
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """The sorted slots among the rows and `others`, and the entries renumbered to those."""
    nodes = np.empty(len(rows) + len(others), np.int64)
    offsets = np.zeros(len(nodes) + 1, np.int64)
    count = entry = other = 0
    while entry < len(rows) or other < len(others):
        from_rows = other == len(others) or (entry < len(rows) and rows[entry] <= others[other])
        nodes[count] = node = rows[entry] if from_rows else others[other]
        while entry < len(rows) and rows[entry] == node:
            entry += 1
        while other < len(others) and others[other] == node:
            other += 1
        count += 1
        offsets[count] = entry

    local = np.empty(len(rows), np.int32)
    steps, weights = np.empty(len(rows)), np.empty(len(rows))
    for entry in range(len(rows)):
        low, span = 0, count
        while span > 1:
            half = span >> 1
            low += half * (nodes[low + half] <= columns[entry])
            span -= half
        local[entry], weights[entry] = low, after[edges[entry]]
        steps[entry] = after[edges[entry]] - before[edges[entry]]
    return nodes[:count], offsets[: count + 1], local, steps, weights
