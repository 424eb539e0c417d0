"""Groups that are too weak for the vectors, grown from the triangles on an edge.

Direction and weights are ignored, so nodes go by their places among the graph's members.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.groups.finder import Finder, Group
from eigenstream.analysis.groups.growth import LEAST_SIZE, MOST_SIZE, NOBODY, grow
from eigenstream.analysis.groups.overlap import Sets, is_same_group
from eigenstream.analysis.links import edge_counts, links_of, shared, slots_at
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.keys import distinct
from eigenstream.graph.views import GraphView
from eigenstream.spectral.linalg.parallel import stop_if_cancelled

# The log odds that a group needs.
LEAST_ODDS = 10.0
# A group is found at the first density. Its members are those that are likeliest at either, since
# the densest part of a ring that is still forming would otherwise pass for the whole.
DENSITY, FORMING_DENSITY = 0.8, 0.35
# A node with more edges is no member. That bounds the work for an edge.
MOST_EDGES = 256
# From one search. It leaves room among the groups that a graph knows.
MOST_GROUPS = 500
SEEDS_AT_ONCE = 8192


class Found(NamedTuple):
    places: Ints
    odds: float


def small_groups(finder: Finder, edges: Ints | None = None) -> list[Group]:
    """Those around some edges, (m, 2) in slots, or around all. The likeliest come first."""
    graph = finder.graph
    if edges is None:
        region = _Region(graph, graph.members.live_slots())
        seeds = region.pairs()
    else:
        pairs = _in_triangles(graph, graph.places_of(edges.ravel()).reshape(-1, 2))
        if not len(pairs):
            return []
        region = _Region.around(graph, pairs.ravel())
        seeds = region.places.searchsorted(pairs)
    cores, taken = list[Ints](), Sets[int]()
    for places, _ in sorted(region.grown(seeds, DENSITY, LEAST_ODDS), key=lambda one: -one.odds):
        if len(cores) < MOST_GROUPS and taken.add_if_new(len(cores), places.tolist()):
            cores.append(places)
    return _described(finder, _settled(graph, cores))


def small_groups_of(finder: Finder, sets: list[list[str]]) -> list[Group]:
    """What has become of some sets of ids, if that is a group."""
    return _described(finder, _settled(finder.graph, _places_of(finder.graph, sets)))


def lingering(graph: GraphView, sets: list[list[str]]) -> list[bool]:
    """Whether each former group is still likelier than not."""
    before = _places_of(graph, sets)
    return [
        now.odds > 0 and is_same_group(set(now.places.tolist()), old.tolist())
        for old, now in zip(before, _settled(graph, before), strict=True)
    ]


def _places_of(graph: GraphView, sets: list[list[str]]) -> list[Ints]:
    found = (graph.members.find(nodes if len(nodes) <= MOST_SIZE else []) for nodes in sets)
    return [places[places >= 0] for places in found]


def _in_triangles(graph: GraphView, pairs: Ints) -> Ints:
    """Those with two common neighbours or more, where all four could be members."""
    places, ends = np.unique(pairs.ravel(), return_inverse=True)
    slots, ends = slots_at(graph, places), ends.reshape(-1, 2)
    counts = edge_counts(graph, slots)[ends]
    ends = ends[((counts > 2) & (counts <= MOST_EDGES)).all(axis=1) & (ends[:, 0] != ends[:, 1])]
    used, rows = np.unique(ends.ravel(), return_inverse=True)
    numbers, middles = shared(links_of(graph, slots[:, used]), rows[::2], rows[1::2])
    if len(kept := np.flatnonzero(np.bincount(numbers)[numbers] >= 2)):
        kept = kept[edge_counts(graph, slots_at(graph, middles[kept])) <= MOST_EDGES]
    chosen: Ints = places[ends[np.bincount(numbers[kept], minlength=len(ends)) >= 2]]
    return chosen


def _settled(graph: GraphView, sets: list[Ints]) -> list[Found]:
    """Each set, grown again among all its neighbours."""
    if not sets:
        return []
    region = _Region.around(graph, np.concatenate(sets))
    seeds = np.full((len(sets), MOST_SIZE), NOBODY)
    for seed, places in zip(seeds, sets, strict=True):
        rows = region.rows_of(places)
        seed[: len(rows)] = rows
    ways = (region.grown(seeds, density, None) for density in (DENSITY, FORMING_DENSITY))
    return [max(both, key=lambda one: one.odds) for both in zip(*ways, strict=True)]


def _described(finder: Finder, found: Iterable[Found]) -> list[Group]:
    graph, groups = finder.graph, []
    for places, odds in sorted(found, key=lambda one: -one.odds):
        if odds > LEAST_ODDS and len(places) >= LEAST_SIZE:
            slots = slots_at(graph, places).ravel()
            groups.append(finder.described(np.sort(slots[slots >= 0]), odds))
    return groups


class _Region:
    """The links among those of some sorted nodes that could be members."""

    def __init__(self, graph: GraphView, places: Ints) -> None:
        slots = slots_at(graph, places)
        counts = edge_counts(graph, slots)
        could_be = (counts > 1) & (counts <= MOST_EDGES)
        self.places, links = places[could_be], links_of(graph, slots[:, could_be], positive=True)
        self._links = links.within(self.places, graph.members.slot_count)
        self._rarities: Floats = -np.log(np.maximum(links.counts, 1))
        self._volume, self._choice = 2 * max(graph.edge_count, 1), math.log(graph.node_count or 1)

    @classmethod
    def around(cls, graph: GraphView, places: Ints) -> "_Region":
        slots = slots_at(graph, places := distinct(places))
        near = links_of(graph, slots[:, edge_counts(graph, slots) <= MOST_EDGES]).packed().columns
        return cls(graph, distinct(np.append(places, near)))

    def rows_of(self, places: Ints) -> Ints:
        """Of those that are here."""
        rows = self.places.searchsorted(places)
        rows = rows[(is_inside := rows < len(self.places))]
        return np.asarray(rows[self.places[rows] == places[is_inside]])

    def pairs(self) -> Ints:
        pairs = np.column_stack([self._links.row_of_entries(), self._links.columns])
        return pairs[pairs[:, 0] < pairs[:, 1]]

    def grown(self, seeds: Ints, density: float, bar: float | None) -> list[Found]:
        """What grows from each row of seeds, or with a `bar` only what is above that."""
        terms = math.log(density * self._volume), math.log(1 - density), self._choice
        marks, found = np.zeros((3, len(self.places)), np.int64), []
        for start in range(0, len(seeds), SEEDS_AT_ONCE):
            stop_if_cancelled()
            some = np.ascontiguousarray(seeds[start : start + SEEDS_AT_ONCE])
            members, odds = grow(self._links[:], self._rarities, some, terms, bar or 0.0, marks)
            for row in range(len(odds)) if bar is None else np.flatnonzero(odds > bar).tolist():
                found.append(Found(self.places[members[row][members[row] >= 0]], float(odds[row])))
        return found
