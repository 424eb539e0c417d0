"""A pin's own data. It goes by node id, and so holds whatever becomes of the graph's slots."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, repeat
from typing import Self

import numpy as np

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.embedding import column_factors
from eigenstream.analysis.selection import Selection, Span, names_of
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.graph.side import LONE_MARK, MARKS, SIDES, Side, ids_in, slot_names
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# Seven digits are far more than a tolerance leaves right, in half the memory.
PRECISION = np.dtype(np.float32)
# A short id's string, list entry and dictionary entry.
BYTES_PER_ID = 150
# Ids indexed at a time. Other threads get the interpreter in between.
INDEX_CHUNK = 16_384
# An eigenvalue under this share of the largest is 0, with rounding error on it.
NULL_SHARE = 1e-9
_MARKS = (*MARKS.values(), LONE_MARK)


def mark_rank(name: str) -> int:
    """What the names of a directed graph's pin are sorted by."""
    return _MARKS.index(name[0])


@dataclass(frozen=True, slots=True)
class PinnedPairs:
    """What one operator served."""

    values: Floats  # (width,)
    vectors: Floats  # (nodes, width)
    residual: float
    converged: bool
    regularization: float | None

    @classmethod
    def of(cls, sides: list[tuple[Spectrum, Ints]], rows: int) -> Self:
        """The rows of each side's slots, one after the other, and then zeros."""
        vectors, start = np.zeros((rows, len(sides[0][0].values)), PRECISION), 0

        def fill(block: slice) -> None:
            vectors[start:][block] = spectrum.rows(slots[block])

        for spectrum, slots in sides:  # noqa: B007  (`fill` reads it)
            map_row_blocks(fill, len(slots))
            start += len(slots)
        accuracy = float(spectrum.residual), bool(spectrum.converged)
        return cls(spectrum.values.copy(), vectors, *accuracy, spectrum.regularization)

    def embed(self, rows: Ints, width: int, scale: Scale) -> Floats:
        """The row −1 is all zeros."""
        vectors = self.vectors[rows, :width] * column_factors(self.values[:width], scale)
        vectors[rows < 0] = 0
        return vectors


@dataclass(frozen=True, eq=False)
class Pin:
    """The vectors of one version. Row i of each operator's belongs to `nodes[i]`.

    For a directed graph those are the names of its slots: the sources, the targets, and then the
    nodes with no edge.
    """

    name: str
    version: int
    k: int
    nodes: list[str]
    pairs: dict[OperatorName, PinnedPairs]
    directed: bool = False

    @classmethod
    def of(cls, view: VersionView, name: str, operators: Sequence[OperatorName]) -> Self:
        graph = view.graph
        slots = {side: graph.side(side).live_slots() for side in SIDES[: 1 + graph.directed]}
        nodes = names_of(view, np.concatenate(list(slots.values())))
        if graph.directed:
            linked = set(ids_in(nodes))
            nodes += [LONE_MARK + one for one in graph.members.names if one and one not in linked]
        pairs = {
            one: PinnedPairs.of(
                [(view.spectrum(one, side), slots[side]) for side in slots], len(nodes)
            )
            for one in operators
        }
        return cls(name, view.version, view.settings.k, nodes, pairs, graph.directed)

    def without(self, ids: set[str]) -> "tuple[Pin, set[str]]":
        """The pin less some nodes' rows, and those of the ids that it had. Its columns stay."""
        own = ids_in(self.nodes) if self.directed else self.nodes
        if not (found := ids.intersection(own)):
            return self, found
        kept = np.array([node not in found for node in own])
        pairs = {name: replace(one, vectors=one.vectors[kept]) for name, one in self.pairs.items()}
        return replace(self, nodes=list(compress(self.nodes, kept)), pairs=pairs), found

    @staticmethod
    def estimate_bytes(settings: GraphSettings, nodes: int) -> int:
        columns = min(settings.k, nodes) * len(settings.operators)
        return (1 + settings.directed) * nodes * (BYTES_PER_ID + PRECISION.itemsize * columns)

    @property
    def nbytes(self) -> int:
        vectors = sum(pairs.vectors.nbytes for pairs in self.pairs.values())
        return BYTES_PER_ID * len(self.nodes) + vectors

    @cached_property
    def node_count(self) -> int:
        return len(set(ids_in(self.nodes))) if self.directed else len(self.nodes)

    @property
    def has_distinct_nodes(self) -> bool:
        return len(self._rows) == len(self.nodes)

    def rows_on(self, side: Side) -> range:
        if not self.directed:
            return range(len(self.nodes))
        ends = [bisect_left(self.nodes, rank, key=mark_rank) for rank in range(3)]
        return range(*ends[SIDES.index(side) :][:2])

    def pairs_of(self, operator: OperatorName) -> PinnedPairs:
        if operator not in self.pairs:
            raise InvalidInputError(
                f"operator: the pin {self.name!r} holds {' and '.join(self.pairs)}, but not "
                f"{operator}. Ask for one that it holds, or add {operator} to the graph's "
                "operators and make a new pin.",
                code="operator_not_pinned",
            )
        return self.pairs[operator]

    def width(self, operator: OperatorName, dims: int | None) -> int:
        """How many columns a read in the pin's coordinates has, whatever the graph's k is now."""
        if dims is not None and dims > self.k:
            raise InvalidInputError(
                f"dims: the pin {self.name!r} was made with k = {self.k}, and so has no {dims} "
                f"columns. Ask for at most {self.k}, or make a new pin."
            )
        return len(self.pairs_of(operator).values[:dims])

    def determined(self, operator: OperatorName, width: int, side: Side) -> int:
        """How many of the first columns follow from the graph, and not from the solver's choice.

        Where the pin holds only a part of the null space, which comes last, any part would do.
        """
        values = self.pairs[operator].values[:width]
        if width >= len(self.rows_on(side)) or not (self.directed or operator == "adjacency"):
            return width
        sizes = np.abs(values if operator == "adjacency" else 1 - values)
        return int(np.count_nonzero(sizes >= NULL_SHARE * sizes.max(initial=0)))

    def find(self, nodes: list[str] | list[str | None], side: Side | None = None) -> Ints:
        """The row of each name, or −1 if it has none on that side."""
        rows = np.fromiter(map(self._rows.get, nodes, repeat(-1)), np.int64, len(nodes))
        if self.directed and side is not None:
            wanted = self.rows_on(side)
            rows[(rows < wanted.start) | (rows >= wanted.stop)] = -1
        return rows

    def has(self, ids: list[str]) -> Bools:
        marks = _MARKS if self.directed else [""]
        found = [self.find([mark + node for node in ids]) >= 0 for mark in marks]
        return np.asarray(np.any(found, axis=0))

    def rows_of(self, view: VersionView, slots: Ints, side: Side) -> Ints:
        """The row of the node that is in each slot now. −1 if it is newer, or the slot is free."""
        return self.find(names_of(view, slots), side)

    def select(self, chosen: list[str] | None, span: Span | None, side: Side) -> Selection:
        """As for a graph, with the pin's rows as the slots."""
        count = len(listed := self.rows_on(side)) if chosen is None else len(chosen)
        start, limit = span or (0, count)
        following = start + limit if start + limit < count else None
        if chosen is None:
            listed = listed[start : start + limit]
            nodes = self.nodes[listed.start : listed.stop]
            rows = listed.start + np.arange(len(nodes))
            return Selection(rows, ids_in(nodes) if self.directed else nodes, following)
        rows = self.find(slot_names(chosen, side) if self.directed else chosen)
        if (rows < 0).any() and not (known := self.has(chosen)).all():
            raise NotFoundError(
                f"The pin {self.name!r} has no node {chosen[known.argmin()]!r:.80}. Check the id. "
                "For a node that is newer than the pin, use align in place of at.",
                code="node_not_found",
            )
        return Selection(rows[start : start + limit], chosen[start : start + limit], following)

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        rows: dict[str | None, int] = {}
        for start in range(0, len(self.nodes), INDEX_CHUNK):
            chunk = self.nodes[start : start + INDEX_CHUNK]
            rows.update(zip(chunk, range(start, start + len(chunk)), strict=True))
        return rows
