"""Edges in columns: what every graph, matrix, array and data frame is first turned into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats
from eigenstream.formats.edges import SIDES
from eigenstream.formats.options import ImportOptions
from eigenstream.inputs.values import listed, plain_node, plain_weight, texts

# Pairs or triples, an array of them, a data frame, a NetworkX graph or view, or a sparse matrix.
Edges: TypeAlias = Any
# A list, a NumPy or Arrow array, or a column of a data frame.
Column: TypeAlias = Any

DEFAULT_WEIGHT = "weight"


@dataclass(frozen=True, slots=True)
class EdgeTable:
    """Row i is an edge from `sources[i]` to `targets[i]`, in the direction that the input gave."""

    sources: Column
    targets: Column
    weights: Column | None = None
    # Nodes that come with the edges, even if they have none.
    nodes: Sequence[Any] = ()
    # The input has no direction: each edge stands once here, and holds both ways.
    mutual: bool = False
    # What is lost if only the last weight between two nodes is kept, as the start of a warning.
    overlap: str | None = None
    times: Floats | None = None  # Unix seconds
    # Whether that is only between an edge and its reverse, which a directed graph keeps apart.
    overlap_is_reversed: bool = False
    # Why a graph without direction cannot take these edges.
    undirected_fault: str | None = None
    # The input says that its edges have a direction.
    directed: bool = False
    # A column or attribute that seems to hold times, and was not asked for.
    unused_time: str | None = None

    @property
    def needs_settings(self) -> bool:
        """Whether it matters if the graph is directed, or lets its edges expire."""
        loses_reverses = self.overlap and self.overlap_is_reversed
        return any(
            (self.mutual, loses_reverses, self.undirected_fault, self.directed, self.unused_time)
        )

    def both_ways(self) -> "EdgeTable":
        """A mutual table's edges, each followed by its reverse. A self-loop stands once."""
        ends = np.column_stack([_array(self.sources), _array(self.targets)])
        rows = np.arange(len(ends)).repeat(1 + (ends[:, 0] != ends[:, 1]))
        reverse = (np.diff(rows, prepend=-1) == 0).astype(int)
        sources, targets = ends[rows, reverse], ends[rows, 1 - reverse]
        return replace(self.only(rows), sources=sources, targets=targets, mutual=False)

    def only(self, rows: NDArray[Any]) -> "EdgeTable":
        """Some of the rows, or all in another order."""
        columns = {name: getattr(self, name) for name in ("sources", "targets", "weights", "times")}
        kept: Any = {name: _array(one)[rows] for name, one in columns.items() if one is not None}
        return replace(self, **kept)

    def shaped(self, options: ImportOptions) -> "EdgeTable":
        """As a file's rows would be by `blank_ends`, `bipartite` and `self_loops`."""
        table = self
        if options.blank_ends == "skip":
            blank = [_array(texts(end)) == "" for end in (self.sources, self.targets)]
            table = table.only(~(blank[0] | blank[1]))
        if not options.bipartite and options.self_loops == "keep":
            return table
        sides = zip(
            SIDES if options.bipartite else ("", ""), (table.sources, table.targets), strict=True
        )
        sources, targets = (
            _array(
                [f"{side}{n}" if n != "" and type(n) in (int, str) else n for n in _ids(end, False)]
            )
            for side, end in sides
        )
        loops = (sources == targets) & (options.self_loops == "drop")
        return replace(table, sources=sources, targets=targets, nodes=[*sources[loops]]).only(
            ~loops
        )

    def rows(self, *, known: bool) -> list[Any]:
        """The edges as JSON holds them. `known` is as for `plain_node`."""
        columns = [_ids(self.sources, known), _ids(self.targets, known)]
        if self.weights is not None:
            columns.append(list(map(plain_weight, listed(self.weights))))
        if self.times is None:
            return list(map(list, zip(*columns, strict=True)))
        keys = ["time", "source", "target", "weight"][: len(columns) + 1]
        rows = zip(self.times.tolist(), *columns, strict=True)
        return [dict(zip(keys, row, strict=True)) for row in rows]


def _array(column: Column) -> NDArray[Any]:
    """With gaps, NumPy would make floats of a frame's integers."""
    if isinstance(column, np.ndarray) or isinstance(getattr(column, "dtype", None), np.dtype):
        return np.asarray(column)
    return np.fromiter(listed(column), object, len(column))


def exact_below(column: Column) -> float:
    """From this size on, the column's floats cannot tell an integer from the next."""
    dtype = getattr(column, "dtype", None)
    if not (isinstance(dtype, np.dtype) and dtype.kind == "f"):
        dtype = np.dtype(float)
    return 2.0 ** (min(np.finfo(dtype).nmant, np.finfo(np.float64).nmant) + 1)


def _ids(column: Column, known: bool) -> list[Any]:
    values = listed(column)
    if set(map(type, values)) <= {int, str}:
        return values
    limit = exact_below(column)
    return [
        int(value) if _is_whole(value, limit) else plain_node(value, known=known)
        for value in values
    ]


def _is_whole(value: object, limit: float) -> bool:
    """An array with weights holds its integer ids as floats, and a database often as decimals."""
    if isinstance(value, Decimal):
        return value.is_finite() and value == value.to_integral_value()
    return type(value) is float and value.is_integer() and abs(value) < limit
