"""A pin's own data. It goes by node id, and so holds whatever becomes of the graph's slots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.embedding import column_factors
from eigenstream.analysis.selection import Selection, Span, names_of, select
from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.graph.nodes import BYTES_PER_ID
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# Seven digits are far more than a tolerance leaves right, in half the memory.
PRECISION = np.dtype(np.float32)
# Ids indexed at a time. Other threads get the interpreter in between.
INDEX_CHUNK = 16_384


@dataclass(frozen=True, slots=True)
class PinnedPairs:
    """What one operator served."""

    values: Floats  # (width,)
    vectors: Floats  # (nodes, width)
    residual: float
    converged: bool
    regularization: float | None

    @classmethod
    def of(cls, spectrum: Spectrum, slots: Ints) -> Self:
        vectors = np.empty((len(slots), len(spectrum.values)), PRECISION)

        def fill(block: slice) -> None:
            vectors[block] = spectrum.rows(slots[block])

        map_row_blocks(fill, len(slots))
        accuracy = float(spectrum.residual), bool(spectrum.converged)
        return cls(spectrum.values.copy(), vectors, *accuracy, spectrum.regularization)

    def embed(self, rows: Ints, width: int, scale: Scale) -> Floats:
        return self.vectors[rows, :width] * column_factors(self.values[:width], scale)


@dataclass(frozen=True, eq=False)
class Pin:
    """The vectors of one version. Row i of each operator's belongs to `nodes[i]`."""

    name: str
    version: int
    k: int
    nodes: list[str]
    pairs: dict[OperatorName, PinnedPairs]

    @classmethod
    def of(cls, graph: VersionView, name: str, operators: Sequence[OperatorName]) -> Self:
        slots, nodes, _ = select(graph)
        pairs = {one: PinnedPairs.of(graph.spectrum(one), slots) for one in operators}
        return cls(name, graph.version, graph.settings.k, nodes, pairs)

    @staticmethod
    def estimate_bytes(settings: GraphSettings, nodes: int) -> int:
        columns = min(settings.k, nodes) * len(settings.operators)
        return nodes * (BYTES_PER_ID + PRECISION.itemsize * columns)

    @property
    def nbytes(self) -> int:
        vectors = sum(pairs.vectors.nbytes for pairs in self.pairs.values())
        return BYTES_PER_ID * len(self.nodes) + vectors

    @property
    def has_distinct_nodes(self) -> bool:
        return len(self._rows) == len(self.nodes)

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

    def find(self, nodes: list[str] | list[str | None]) -> Ints:
        """The row of each id, or −1."""
        return np.fromiter(map(self._rows.get, nodes, repeat(-1)), np.int64, len(nodes))

    def rows_of(self, graph: VersionView, slots: Ints) -> Ints:
        """The row of the node that is in each slot now. −1 if it is newer, or the slot is free."""
        return self.find(names_of(graph, slots))

    def select(self, chosen: list[str] | None, span: Span | None) -> Selection:
        """As for a graph, with the pin's rows as the slots."""
        listed = self.nodes if chosen is None else chosen
        start, limit = span or (0, len(listed))
        nodes = listed[start : start + limit]
        following = start + limit if start + limit < len(listed) else None
        if chosen is None:
            return Selection(start + np.arange(len(nodes)), nodes, following)
        rows = self.find(chosen)
        if rows.min(initial=0) < 0:
            raise NotFoundError(
                f"The pin {self.name!r} has no node {chosen[rows.argmin()]!r:.80}. Check the id. "
                "For a node that is newer than the pin, use align in place of at.",
                code="node_not_found",
            )
        return Selection(rows[start : start + limit], nodes, following)

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        rows: dict[str | None, int] = {}
        for start in range(0, len(self.nodes), INDEX_CHUNK):
            chunk = self.nodes[start : start + INDEX_CHUNK]
            rows.update(zip(chunk, range(start, start + len(chunk)), strict=True))
        return rows
