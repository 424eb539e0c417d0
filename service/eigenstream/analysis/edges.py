"""A graph's edges, each once: all of them in a fixed order, or those of some nodes."""

from typing import NamedTuple

import numpy as np

from eigenstream.analysis.choices import Direction
from eigenstream.analysis.links import slots_of
from eigenstream.analysis.selection import SCAN_SLOTS
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph import pool
from eigenstream.graph.keys import LOW_BITS, distinct, edge_keys
from eigenstream.graph.sparse import Rows
from eigenstream.graph.views import GraphView
from eigenstream.jit import kernel


class Edges(NamedTuple):
    """Their ends are slots."""

    sources: Ints
    targets: Ints
    weights: Floats

    def at(self, chosen: Ints | Bools | slice) -> "Edges":
        return Edges(self.sources[chosen], self.targets[chosen], self.weights[chosen])

    def plus(self, other: "Edges") -> "Edges":
        return Edges._make(map(np.concatenate, zip(self, other, strict=True)))

    def columns(self, graph: GraphView) -> dict[str, list[str] | Floats]:
        """As users see them: with ids, and with times if the graph keeps those."""
        ids = graph.members.ids(graph.places_of(np.concatenate(self[:2])))
        columns: dict[str, list[str] | Floats] = {"weight": self.weights}
        columns |= {"source": ids[: len(self.weights)], "target": ids[len(self.weights) :]}
        if graph.keeps_times:
            columns["time"] = np.asarray(graph.latest_times(edge_keys(self.sources, self.targets)))
        return columns


def edges_from(graph: GraphView, start: int, most: int) -> tuple[Edges, int | None]:
    """In the order of their slots, and where the next ones start. It costs what it passes over.

    A start has the source's slot in its high 32 bits, and the target's in the others.
    """
    found, slot, column = _NONE, start >> 32, start & LOW_BITS
    while slot < graph.slot_count and len(found.weights) <= most:
        block = slice(slot, slot + SCAN_SLOTS)
        rows, signs = graph.stored_rows(block), graph.signs
        if signs is not None:
            rows = rows._replace(stop=np.where(signs[block] > 0, rows.stop, rows.start))
        wanted = most + 1 - len(found.weights)
        found = found.plus(Edges(*_scan(rows[:], slot, column, not graph.directed, wanted)))
        slot, column = block.stop, 0
    found = found._replace(weights=found.weights * graph.weight_factor)
    if len(found.weights) <= most:
        return found, None
    return found.at(slice(most)), int(found.sources[most] << 32 | found.targets[most])


def edges_of(graph: GraphView, nodes: list[str], direction: Direction, *, within: bool) -> Edges:
    """Those that touch some nodes. An undirected edge has one of the nodes as its source."""
    sources = _present(graph.side("source").slots(nodes))
    if not graph.directed:
        edges = _leaving(graph, sources)
        if len(sources) == 1 and not within:
            return edges
        is_inner = np.isin(edges.targets, sources)
        return edges.at(np.where(is_inner, edges.sources <= edges.targets, not within))
    targets = _present(graph.side("target").find(nodes))
    if within:
        edges = _leaving(graph, sources)
        return edges.at(np.isin(edges.targets, targets))
    leaving = _NONE if direction == "in" else _leaving(graph, sources)
    if direction == "out" or not len(targets):
        return leaving
    ends, starts, weights = _leaving(graph, targets)
    entering = Edges(starts, ends, weights)
    return (
        leaving.plus(entering.at(~np.isin(starts, sources))) if leaving.weights.size else entering
    )


def heaviest(edges: Edges, most: int) -> Edges:
    """Heaviest first. Ties keep their order, so a short list is the start of a longer one."""
    if len(edges.weights) > most:
        edges = edges.at(edges.weights >= np.partition(edges.weights, -most)[-most])
    return edges.at((-edges.weights).argsort(kind="stable")[:most])


def degrees_of(graph: GraphView, places: Ints, nodes: list[str]) -> dict[str, Ints | Floats]:
    """The number of each member's edges, and their sum. A self-loop counts once in both."""
    if not graph.directed:
        return {"degree": graph.stored_rows(places).counts, "weight": graph.degrees_of(places)}
    slots = slots_of(graph, nodes)
    counts, weights, present = np.zeros(slots.shape, np.int64), np.zeros(slots.shape), slots >= 0
    counts[present] = graph.stored_rows(slots[present]).counts
    weights[present] = graph.degrees_of(slots[present])
    loops, (both,) = np.zeros(len(nodes)), (present[0] & present[1]).nonzero()
    if len(both):
        entries = np.arange(len(both)) << 32 | slots[1, both]
        loops[both] = pool.read(*graph.stored_rows(slots[0, both]), entries) * graph.weight_factor
    return {
        "degree": counts[0] + counts[1] - (loops != 0),
        "weight": weights[0] - loops + weights[1],
        "out_degree": counts[0],
        "in_degree": counts[1],
    }


_NONE = Edges(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def _present(slots: Ints) -> Ints:
    slots = slots[slots >= 0]
    return distinct(slots) if len(slots) > 1 else slots


def _leaving(graph: GraphView, slots: Ints) -> Edges:
    if not len(slots):
        return _NONE
    rows = graph.stored_rows(slots).packed()
    weights = rows.weights * graph.weight_factor
    return Edges(slots.repeat(rows.counts), rows.columns.astype(np.int64), weights)


@kernel
def _scan(
    rows: Rows, first_slot: int, first_column: int, is_symmetric: bool, most: int
) -> tuple[Ints, Ints, Floats]:
    """The first entries of consecutive rows, without the mirror images of a symmetric matrix."""
    start, stop, columns, weights = rows
    most = min(most, (stop - start).sum())
    sources, entries, count = np.empty(most, np.int64), np.empty(most, np.int64), 0
    for row in range(len(start)):
        if count == most:
            break
        least = max(first_column if row == 0 else 0, first_slot + row if is_symmetric else 0)
        first = start[row] + np.searchsorted(columns[start[row] : stop[row]], least)
        for entry in range(first, min(stop[row], first + most - count)):
            sources[count], entries[count] = first_slot + row, entry
            count += 1
    return sources[:count], columns[entries[:count]].astype(np.int64), weights[entries[:count]]
