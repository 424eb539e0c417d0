"""From rows to edges: the one place that merges repeated and reversed rows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.options import ImportOptions
from eigenstream.graph.batch import MIN_WEIGHT, Batch


class _Repeats(NamedTuple):
    """The groups of rows that have one key."""

    first: Ints  # (groups,): each group's first row
    later: Ints  # all other rows, by group and then in order
    starts: Ints  # (groups,): where each group starts in `later`

    def sums(self, weights: Floats) -> Floats:
        sums: Floats = weights[self.first] + np.add.reduceat(weights[self.later], self.starts)
        return sums

    def last(self) -> Ints:
        ends: Ints = np.append(self.starts[1:], len(self.later))
        return self.later[ends - 1]

    def count_changes(self, weights: Floats) -> int:
        """How many rows have another weight than the one before them in their group."""
        before = np.roll(self.later, 1)
        before[self.starts] = self.first
        return int(np.count_nonzero(weights[self.later] != weights[before]))


def to_batch(found: EdgeList, options: ImportOptions, *, directed: bool = False) -> Batch:
    """A batch that sets each edge once, in the order of their first rows. Completes the report.

    In an undirected graph, a row repeats its reverse. In a directed one it does not, and a row
    that the file declares undirected stands for both directions.
    """
    report = found.report
    note_lost_direction(found, options, directed=directed)
    edges, weights, rows = found.edges, found.weights, None
    if directed and found.mutual is not None:
        edges, rows = both_directions(found)
        weights = weights[rows]
    kept = np.ones(len(edges), bool)
    if repeats := _find_repeats(_keys(edges, len(found.names), directed=directed)):
        # A row that stands for two directions is still one row.
        report.merged += len(repeats.later if rows is None else np.unique(rows[repeats.later]))
        kept[repeats.later] = False
        weights = weights.copy()
        if report.duplicates == "sum":
            weights[repeats.first] = repeats.sums(weights)
        elif changes := repeats.count_changes(weights):
            weights[repeats.first] = weights[repeats.last()]
            report.warnings.append(
                f"Rows that repeat an edge with another weight: {changes:,}. The last weight was "
                "kept; to add them up, set duplicates=sum."
            )

    loops = kept & (edges[:, 0] == edges[:, 1])
    report.self_loops = count_edges(weights[loops])
    if options.self_loops == "drop":
        kept &= ~loops
    if not kept.all():
        edges, weights = edges.compress(kept, axis=0), weights[kept]
    report.edges = count_edges(weights)

    lone = np.ones(len(found.names), bool)
    lone[edges.ravel()] = False
    for described, _ in (found.attributes or {}).values():
        lone[described] = True
    nodes = np.flatnonzero(lone).astype(np.int32)
    return Batch(
        found.names,
        add_nodes=nodes,
        add_edges=edges,
        add_weights=weights,
        attributes=found.attributes,
    )


def to_dated_batch(
    found: EdgeList, times: Floats, options: ImportOptions, *, directed: bool = False
) -> Batch:
    """The same for a graph whose edges expire, given each row's time.

    An edge's latest row sets it. If rows add up, each earlier one is an increment at its own time.
    """
    order = np.argsort(times, kind="stable")
    found.edges, found.weights, times = found.edges[order], found.weights[order], times[order]
    found.mutual = None if found.mutual is None else found.mutual[order]
    lone = to_batch(found, options, directed=directed).add_nodes
    edges, rows = both_directions(found) if directed else (found.edges, np.arange(len(order)))
    if options.self_loops == "drop":
        edges, rows = edges[(kept := edges[:, 0] != edges[:, 1])], rows[kept]
    latest = np.ones(len(edges), bool)
    if repeats := _find_repeats(_keys(edges, len(found.names), directed=directed)):
        latest[repeats.first] = latest[repeats.later] = False
        latest[repeats.last()] = True
    earlier = ~latest & (found.report.duplicates == "sum")
    return Batch(
        found.names,
        add_nodes=lone,
        add_edges=edges[latest],
        add_weights=found.weights[rows[latest]],
        add_times=times[rows[latest]],
        increment_edges=edges[earlier],
        increment_weights=found.weights[rows[earlier]],
        increment_times=times[rows[earlier]],
        attributes=found.attributes,
        time=float(times[-1]),
    )


def as_increments(batch: Batch) -> Batch:
    """The batch with each edge's weight added to what the graph has, and not set."""
    fields: dict[str, Any] = {}
    for name in ("edges", "weights", "times"):
        added, increments = getattr(batch, f"add_{name}"), getattr(batch, f"increment_{name}")
        fields |= {
            f"add_{name}": added[:0],
            f"increment_{name}": np.concatenate([increments, added]),
        }
    return replace(batch, **fields)


def note_lost_direction(found: EdgeList, options: ImportOptions, *, directed: bool) -> None:
    """Warn of a directed file in an undirected graph, unless the options ask for that."""
    if (
        found.report.direction in ("directed", "mixed")
        and not directed
        and options.directed is None
    ):
        found.report.warnings.append(
            "The file says that it has directed edges, but the graph is undirected, so their "
            "direction is dropped. To keep it, import into a new graph with directed=true."
        )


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
    kept = np.ones(listed, bool)
    if repeats := _find_repeats(keys.copy()):
        found.weights[repeats.first] = repeats.sums(found.weights)
        kept[repeats.later] = False
        found.report.warnings.append(
            f"Entries that the matrix gives again were added up: {len(repeats.later):,}. "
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


def count_edges(weights: Floats) -> int:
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


def _find_repeats(keys: NDArray[np.int64]) -> _Repeats | None:
    """The rows that share a key, if any do. The keys are overwritten."""
    row_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + row_bits < 64:
        # Sorting values is several times quicker than finding their order.
        keys <<= row_bits
        keys |= np.arange(len(keys), dtype=np.uint32)
        keys.sort()
        order = keys & ((1 << row_bits) - 1)
        keys >>= row_bits
    else:
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    places = np.flatnonzero(keys[1:] == keys[:-1])
    if not len(places):
        return None
    starts = np.flatnonzero(np.diff(places, prepend=-2) > 1)
    return _Repeats(order[places[starts]], order[places + 1], starts)
