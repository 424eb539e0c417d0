"""A node's neighbours, whichever way its edges run.

Here `slots` is (sides, nodes): one row in an undirected graph, and two in a directed one. It has −1
where a node has no slot. A neighbour goes by its place among the graph's members.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph import pool
from eigenstream.graph.keys import LOW_BITS, distinct
from eigenstream.graph.side import SIDES
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views import GraphView


def slots_of(graph: GraphView, nodes: list[str]) -> Ints:
    return np.array([graph.side(side).find(nodes) for side in SIDES[: 1 + graph.directed]])


def places_of(graph: GraphView, nodes: list[str], slots: Ints) -> Ints:
    """Of the nodes that have these slots, or −1. Only one with no slot is looked up again."""
    places: Ints = slots.max(axis=0)
    if graph.directed:
        (lone,) = (places < 0).nonzero()
        places[places >= 0] = graph.places_of(places[places >= 0])
        if len(lone):
            places[lone] = graph.members.find([nodes[row] for row in lone.tolist()])
    return places


def slots_at(graph: GraphView, places: Ints) -> Ints:
    return slots_of(graph, graph.members.ids(places)) if graph.directed else places[None]


def stored_rows(graph: GraphView, slots: Ints) -> Sparse:
    """A row for each of a flat array of slots. That of −1 is empty."""
    found = graph.stored_rows(slots[present := slots >= 0])
    if found.height == len(slots):
        return found
    start, stop = np.zeros((2, len(slots)), np.int64)
    start[present], stop[present] = found.start, found.stop
    return Sparse(start, stop, found.columns, found.weights)


def edge_counts(graph: GraphView, slots: Ints) -> Ints:
    """On all sides together, so a directed self-loop counts twice."""
    counts: Ints = stored_rows(graph, slots.ravel()).counts.reshape(slots.shape).sum(axis=0)
    return counts


def edges_around(graph: GraphView, slots: Ints) -> Sparse:
    """A packed row for each node, with the slots at the far ends and the stored weights."""
    rows, sides = stored_rows(graph, slots.T.ravel()).packed(), len(slots)
    offsets = np.append(0, rows.stop[sides - 1 :: sides])
    return Sparse.from_offsets(offsets, rows.columns, rows.weights)


def links_of(graph: GraphView, slots: Ints, *, positive: bool = False) -> Sparse:
    """A row for each node, with its sorted neighbours. Its weights only say that they are there."""
    if not graph.directed and not (positive and graph.negative_count):
        return stored_rows(graph, slots[0])
    edges = edges_around(graph, slots)
    keys = edges.row_of_entries() << 32 | graph.places_of(edges.columns)
    keys = distinct(keys[edges.weights > 0] if positive else keys)
    return Sparse.from_entries(keys >> 32, keys & LOW_BITS, np.ones(len(keys)), edges.height)


def entries_of(rows: Sparse, chosen: Ints, columns: Ints) -> Floats:
    """For each chosen row, what it has in one column. The column −1 is empty."""
    return pool.read(*rows, chosen << 32 | columns.astype(np.int64, copy=False) & LOW_BITS)


def shared(links: Sparse, ones: Ints, others: Ints) -> tuple[Ints, Ints]:
    """The columns that pairs of rows both have, each after the number of its pair.

    Those of the shorter row are looked up in the longer.
    """
    counts = links.counts
    shorter = np.where(counts[ones] <= counts[others], ones, others)
    tried = links.rows(shorter).packed()
    pairs = tried.row_of_entries()
    found = entries_of(links, (ones + others - shorter)[pairs], tried.columns) != 0
    return pairs[found], tried.columns[found].astype(np.int64)
