"""From rows to edges: the one place that merges repeated and reversed rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.options import ImportOptions
from eigenstream.graph.batch import MIN_WEIGHT, Batch


class Merged(NamedTuple):
    """Each edge once."""

    edges: Ints  # (edges, 2)
    weights: Floats
    first_rows: NDArray[np.int64]  # the row that first gave each


def to_batch(found: EdgeList, options: ImportOptions, *, directed: bool = False) -> Batch:
    """A batch that sets each edge once. It also completes `found.report`."""
    edges, weights, _ = merge(found, options, directed=directed)
    lone = np.ones(len(found.names), bool)
    lone[edges.ravel()] = False
    nodes = np.flatnonzero(lone).astype(np.int32)
    return Batch(found.names, add_nodes=nodes, add_edges=edges, add_weights=weights)


def merge(found: EdgeList, options: ImportOptions, *, directed: bool = False) -> Merged:
    """Apply the rules for repeats and self-loops, and count the outcome in `found.report`.

    In an undirected graph, a row repeats its reverse. In a directed one it does not, and a row
    that the file declares undirected stands for both directions.
    """
    report = found.report
    edges, weights, rows = found.edges, found.weights, np.arange(len(found.edges))
    if directed:
        edges, rows = both_directions(found)
        weights = weights[rows]
    order, repeats = _sort(_keys(edges, len(found.names), directed=directed))
    if repeats.any():
        starts = np.flatnonzero(np.append(True, ~repeats))
        ends = order[np.append(~repeats, True)]
        # A row that stands for two directions is still one row.
        report.merged += len(np.unique(rows[order[1:][repeats]]))
        weights = weights[order]
        if report.duplicates == "sum":
            weights = np.add.reduceat(weights, starts)
        else:
            if differing := np.count_nonzero(repeats & (weights[1:] != weights[:-1])):
                report.warnings.append(
                    f"Rows that repeat an edge with another weight: {differing:,}. The last weight "
                    "was kept; to add them up, set duplicates=sum."
                )
            weights = weights[np.append(~repeats, True)]
        edges, rows = edges.take(ends, axis=0), rows[order[starts]]

    loops = edges[:, 0] == edges[:, 1]
    report.self_loops = _count_edges(weights[loops])
    if options.self_loops == "drop":
        edges, weights, rows = edges[~loops], weights[~loops], rows[~loops]
    report.edges = _count_edges(weights)
    return Merged(edges, weights, rows)


def both_directions(found: EdgeList) -> tuple[Ints, NDArray[np.int64]]:
    """The directed edges that the rows stand for, in the file's order, and the row of each."""
    rows = np.arange(len(found.edges))
    if found.mutual is None:
        return found.edges, rows
    rows = rows.repeat(1 + (found.mutual & (found.edges[:, 0] != found.edges[:, 1])))
    edges = found.edges[rows]
    second = np.flatnonzero(rows[1:] == rows[:-1]) + 1
    edges[second] = edges[second, ::-1]
    return edges, rows


def add_up_entries(found: EdgeList) -> None:
    """Read rows as a sparse matrix's entries: those in one place add up, and 0 is no entry.

    So a stored 0 never replaces the entry opposite, as the last row of an edge list would.
    """
    size, listed = len(found.names), len(found.edges)
    keys = _keys(found.edges, size, directed=True)
    order, repeats = _sort(keys)
    kept = np.ones(listed, bool)
    if repeats.any():
        starts = np.flatnonzero(np.append(True, ~repeats))
        found.weights[order[starts]] = np.add.reduceat(found.weights[order], starts)
        kept[order[1:][repeats]] = False
        found.report.warnings.append(
            f"Entries that the matrix gives again were added up: {np.count_nonzero(repeats):,}. "
            "To keep the last, set duplicates=last."
        )
    if len(zeros := np.flatnonzero(kept & (found.weights == 0))):
        opposite = _keys(found.edges[zeros, ::-1], size, directed=True)
        kept[zeros] = ~np.isin(opposite, keys[kept & (found.weights != 0)])
    if not kept.all():
        found.edges, found.weights = found.edges[kept], found.weights[kept]
        found.report.merged += listed - len(found.edges)


def keep_one_direction(found: EdgeList) -> None:
    """For a format that lists each undirected edge at both its ends: drop the second mention."""
    size = len(found.names)
    keys = _keys(found.edges, size, directed=True)
    opposite = _keys(found.edges[:, ::-1], size, directed=True)
    kept = (keys <= opposite) | ~np.isin(opposite, keys)
    found.report.merged += len(kept) - int(np.count_nonzero(kept))
    found.edges, found.weights = found.edges[kept], found.weights[kept]
    found.times = None if found.times is None else found.times[kept]
    found.mutual = None if found.mutual is None else found.mutual[kept]


def _count_edges(weights: Floats) -> int:
    """The graph takes a weight that is too small to matter for 0."""
    return int(np.count_nonzero((weights >= MIN_WEIGHT) | (weights <= -MIN_WEIGHT)))


def _keys(edges: Ints, nodes: int, *, directed: bool) -> NDArray[np.int64]:
    first, second = edges.T
    if not directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    keys: NDArray[np.int64] = first.astype(np.int64)
    keys *= nodes
    keys += second
    return keys


def _sort(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The stable order of the keys, and which in that order are followed by an equal one."""
    row_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + row_bits < 64:
        # Sorting values is several times quicker than finding their order.
        ordered = keys << row_bits
        ordered |= np.arange(len(keys))
        ordered.sort()
        order = ordered & ((1 << row_bits) - 1)
        ordered >>= row_bits
    else:
        order = np.argsort(keys, kind="stable")
        ordered = keys[order]
    return order, ordered[1:] == ordered[:-1]
