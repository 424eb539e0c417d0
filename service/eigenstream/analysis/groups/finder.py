"""From some candidate nodes to the dense group among them, if there is one.

The excess of a pair is its weight less dᵢdⱼ/2m, which is what their degrees explain. A set's
strength is its members' mean excess towards the set. All is in slots, so a directed graph is a
two-sided one. Negative weights and self-loops are no links.
"""

import itertools
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.groups.peeling import first_part, peel
from eigenstream.analysis.links import slots_of
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.readable import ALL
from eigenstream.graph.side import ids_in
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.view import VersionView

# A group's strength, as a share of |λₖ|. Two sides of unequal size are weaker than their λ.
MIN_STRENGTH = 0.5
# The part of the members' weight that stays inside. The hubs of a graph fall short of it.
MIN_SHARE = 0.3
# Linked pairs among those possible. A looser set is a community, which is for the clusters.
MIN_DENSITY = 0.25
# Random rows of length r give no eigenvalue above 2r. Neither do a star or a few heavy edges.
CHANCE_FACTOR = 2.0
# Peeling charges each node this part of its degree, so that hubs do not crowd a group out.
DEGREE_COST = 0.1
# A node belongs to a group if its excess towards it is this part of the group's strength.
MEMBER_SHARE = 1 / 3
GROWTH_ROUNDS = 4
MAX_MEMBERS = 10_000
# A group of an undirected graph has two sides if this part of its edges runs between them.
CROSSING_SHARE = 0.9
# Sorting one slot takes about as long as passing over this many.
SORT_COST = 10


class Group(NamedTuple):
    nodes: list[str]  # the best linked first
    sides: list[list[str]] | None  # in a directed graph, the sources and then the targets
    strength: float  # of a small group, its log odds
    density: float
    share: float


class _Pull(NamedTuple):
    """How a set draws on its members and their neighbours."""

    rows: Sparse  # of the members
    slots: Ints
    excess: Floats  # of each of `slots`, towards the set
    strength: float


class Finder:
    """Each call costs what the edges of the nodes in question cost."""

    def __init__(self, view: VersionView) -> None:
        self.graph, self.spectrum = view.graph, view.spectrum("adjacency")
        self.wants_small = view.settings.small_groups
        values = np.abs(self.spectrum.values)
        self.weakest_value = float(values.min()) if len(values) else 0.0
        self._volume = self.graph.totals.volume
        if self.graph.negative_count:
            self._volume = float(np.maximum(self.graph.neighbours(ALL).weights, 0).sum())

    def core_of(self, candidates: Ints) -> Ints:
        """The densest part of a few hundred sorted slots. Empty if it is far from a group."""
        rows = self._links(candidates)
        inner, degrees = rows.within(candidates, self.graph.slot_count), rows.sums()
        weights = np.zeros((len(candidates), len(candidates)))
        weights[inner.row_of_entries(), inner.columns] = inner.weights
        expected = np.outer(degrees, degrees / max(self._volume, np.finfo(float).tiny))
        if self.graph.signs is not None:
            signs = self.graph.signs[candidates]
            expected *= 2.0 * (signs[:, None] != signs)
        excess = weights - expected
        np.fill_diagonal(excess, 0)
        (kept,) = peel(excess, DEGREE_COST * degrees).nonzero()
        if not len(kept):
            return candidates[:0]
        kept = kept[first_part(weights[kept][:, kept], excess[kept][:, kept])]
        # The candidates may hold only a part of the group, so the bar is lower here.
        if excess[kept][:, kept].sum() / len(kept) < MIN_STRENGTH * self.weakest_value / 4:
            return candidates[:0]
        return candidates[kept]

    def group_around(self, core: Ints) -> tuple[Group | None, Ints]:
        """Take in the neighbours that belong with a core. Gives the verdict, and whom it is on."""
        members, pull = core, self._pull(core)
        strongest = 0.0
        for round_ in itertools.count():
            if pull.strength <= CHANCE_FACTOR / 2 * _row_length(pull.rows):
                return None, members
            # The bar never falls, or each newcomer would let in weaker ones.
            strongest = max(strongest, pull.strength)
            belonging = pull.slots[pull.excess >= MEMBER_SHARE * strongest]
            if round_ >= GROWTH_ROUNDS:  # From now on it only shrinks, and so must settle.
                belonging = np.intersect1d(belonging, members)
            if np.array_equal(belonging, members):
                break
            if not 0 < len(belonging) <= MAX_MEMBERS:
                return None, members
            members, pull = belonging, self._pull(belonging)
        return self._judged(members, pull), members

    def slots_of(self, nodes: list[str]) -> Ints:
        """Sorted, and on both sides."""
        slots = slots_of(self.graph, nodes).ravel()
        return np.sort(slots[slots >= 0])

    def lingers(self, nodes: list[str]) -> bool:
        """Whether a former group keeps half the strength that a new one needs."""
        if not len(slots := self.slots_of(nodes)):
            return False
        pull = self._pull(slots)
        # In a directed graph, half of these slots may be on the side that took no part.
        strength = pull.strength * len(slots) / min(len(slots), len(nodes))
        return strength > self._bar(pull.rows) / 2

    def _links(self, slots: Ints) -> Sparse:
        rows = self.graph.neighbours(slots)
        is_link = (rows.weights > 0) & (rows.columns != np.repeat(slots, rows.counts))
        return rows._replace(weights=rows.weights * is_link)

    def _degrees(self, slots: Ints) -> Floats:
        signed = self.graph.negative_count
        return self._links(slots).sums() if signed else self.graph.degrees_of(slots)

    def _pull(self, members: Ints) -> _Pull:
        rows = self._links(members)
        slots, places = _numbered(np.concatenate([members, rows.columns]), self.graph.slot_count)
        own, degrees = places[: len(members)], self._degrees(slots)
        shares = degrees[own] / max(self._volume, np.finfo(float).tiny)
        expected = degrees * shares.sum()
        if self.graph.signs is not None:
            signs = self.graph.signs[slots]
            expected -= degrees * signs * (shares @ signs[own])
        excess = np.bincount(places[len(members) :], rows.weights, len(slots)) - expected
        return _Pull(rows, slots, excess, float(excess[own].mean()))

    def _bar(self, rows: Sparse) -> float:
        return max(MIN_STRENGTH * self.weakest_value, CHANCE_FACTOR * _row_length(rows))

    def _judged(self, members: Ints, pull: _Pull) -> Group | None:
        if pull.strength <= self._bar(pull.rows):
            return None
        inside = pull.rows.within(members, self.graph.slot_count).weights.sum()
        if inside / pull.rows.weights.sum() < MIN_SHARE:
            return None
        group = self.described(members, pull.strength)
        return group if group.density >= MIN_DENSITY else None

    def described(self, members: Ints, strength: float) -> Group:
        """Some sorted slots as a group. Those with no link to another are left out."""
        rows = self._links(members)
        inner = rows.within(members, self.graph.slot_count)
        share = float(inner.weights.sum() / rows.weights.sum())
        if not (is_linked := inner.sums() > 0).all():
            members = members[is_linked]
            inner = rows.rows(is_linked.nonzero()[0]).within(members, self.graph.slot_count)
        order = np.argsort(-inner.sums(), kind="stable")
        names, signs = self.graph.nodes.ids(members[order]), self.graph.signs
        ids = names if signs is None else ids_in(names)
        nodes = list(dict.fromkeys(ids))
        first = _first_side(inner, int(order[0])) if signs is None else signs[members] > 0
        sides, pairs = None, len(nodes) * (len(nodes) - 1) // 2
        if first is not None:
            listed = np.array(ids, object)
            sides = [listed[first[order]].tolist(), listed[~first[order]].tolist()]
            pairs = len(sides[0]) * len(sides[1]) - (len(ids) - len(nodes))
        density = min(1.0, int(np.count_nonzero(inner.weights)) / 2 / max(pairs, 1))
        return Group(nodes, sides, strength, density, min(share, 1.0))


def _numbered(slots: Ints, slot_count: int) -> tuple[Ints, Ints]:
    """The sorted distinct slots, and the place of each among them."""
    if len(slots) * SORT_COST < slot_count:
        return np.unique(slots, return_inverse=True)
    is_present = np.zeros(slot_count, bool)
    is_present[slots] = True
    return np.flatnonzero(is_present), is_present.cumsum()[slots] - 1


def _row_length(rows: Sparse) -> float:
    """The root mean square."""
    return float(np.sqrt(rows.weights @ rows.weights / rows.height))


def _first_side(inner: Sparse, start: int) -> Bools | None:
    """The members on the side of `start`, or None if the group has no two sides."""
    rows, is_link = inner.row_of_entries(), inner.weights > 0
    signs = np.zeros(inner.height)
    signs[start] = 1
    for _ in range(5):
        signs = np.sign(signs / 2 - np.bincount(rows, signs[inner.columns] * is_link, len(signs)))
    first: Bools = signs > 0
    crossing = (first[rows] != first[inner.columns])[is_link].mean()
    return first if crossing >= CROSSING_SHARE else None
