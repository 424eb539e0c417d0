"""Finding groups as they form, at a cost that follows the changes and not the graph.

A look tests the edges that have gained weight, by their ends' rows alone, and searches only around
those that pass. A sweep is the whole search. It is rare, and finds what no new edge points to, such
as a group that stands out once the rest has expired.
"""

import time
from collections import deque
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.groups.finder import MIN_DENSITY, Finder, Group
from eigenstream.analysis.groups.search import CANDIDATES, dense_groups, distinct, largest
from eigenstream.analysis.groups.small import small_groups
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Changes
from eigenstream.graph.graph import LEAST_BOOKMARK_BYTES
from eigenstream.graph.history import Bookmark
from eigenstream.graph.views import GraphView
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.view import VersionView

# Batches from one look to the next. Most of a look's cost is the same for one batch as for many.
LOOK_EVERY = 8
# Large batches are looked at sooner, before what they overwrote makes the bookmark lapse.
LOOK_AFTER_BYTES = LEAST_BOOKMARK_BYTES // 4
# After a sweep that took t, none is due for this many t.
REST_FACTOR = 50
# Of more edges than this, an even sample is tested: a group has many.
MAX_TESTED = 4096
# A solve may bring in a group's vector late, so the edges of this many looks are tested again.
RETESTED_LOOKS = 8
# The rows of two members are parallel, but for the sign that a negative eigenvalue gives them.
MIN_COSINE = 0.7
# A member's degree is within this factor of its group's eigenvalue. A hub's or a leaf's is not.
DEGREE_SPREAD = 6.0
# A node that was searched around is left alone until its degree has changed by this share.
RETRY_CHANGE = 0.05
# Searches in one look. If more are called for, a sweep costs less.
MAX_SEARCHES = 32
NO_EDGES = np.zeros((0, 2), np.int64)


class Sighting(NamedTuple):
    finder: Finder
    groups: list[Group]
    is_sweep: bool


_WATCH = Kind["Watch"](most=1, nbytes=lambda _: 0)


class Watch:
    """Follows one graph from version to version. Use it from one thread at a time."""

    def __init__(self) -> None:
        self._version = 0  # of the last look
        self.sweep_at: float | None = None  # by `time.monotonic`; None if nothing has changed since
        self._rested_at = 0.0
        self._bookmark: Bookmark | None = None
        self._solved: tuple[object, ...] = ()
        self._recent: deque[Ints] = deque(maxlen=RETESTED_LOOKS)
        self._searched: dict[int, float] = {}  # each slot's degree at the time

    @classmethod
    def of(cls, view: VersionView) -> "Watch":
        """The graph's own."""
        derived = view.derived
        return derived.latest(_WATCH, None) or derived.outdated().keep(_WATCH, None, cls())

    def is_due(self, view: VersionView) -> bool:
        """Whether enough has changed for a look in the midst of a stream."""
        if self._bookmark is None or view.version >= self._version + LOOK_EVERY:
            return True
        link = self._bookmark.link
        return bool(link and view.graph.history.now.position > link.position + LOOK_AFTER_BYTES)

    def is_behind(self, view: VersionView) -> bool:
        """Whether a look could find anything new."""
        is_rested = self.sweep_at is not None and self.sweep_at <= time.monotonic()
        return is_rested or self._bookmark is None or not view.derived.current(_WATCH, None)

    def start_over(self) -> None:
        """What the last look found has been lost, so a sweep is due at once."""
        self._bookmark = None

    def sweep_next(self) -> None:
        """What the last look found was not used, so the next one must find it again."""
        self._rested_at = 0.0

    def look(self, view: VersionView) -> Sighting:
        """The groups that the changes since the last look point to. The first look finds all."""
        finder, groups = Finder(view), None
        solved = view.settings, id(finder.spectrum.stored.identity()())
        changes = view.graph.changes_since(self._bookmark) if self._bookmark else None
        bookmark, self._bookmark = view.graph.bookmark(), None
        if (
            changes is not None
            and solved[:1] == self._solved[:1]
            and time.monotonic() < self._rested_at
        ):
            for slot in changes.reassigned.tolist():
                self._searched.pop(slot, None)
            self._recent.append(edges := _sample(gained := _gained_edges(view.graph, changes)))
            if solved != self._solved:
                edges = _sample(np.concatenate(self._recent))
            groups = self._search_around(finder, _telling_edges(finder, edges))
            if groups is not None and finder.wants_small and len(gained):
                groups = distinct(groups, small_groups(finder, gained))
        self.sweep_at = None if groups is None else self._rested_at
        if groups is None:
            started = time.monotonic()
            groups = dense_groups(finder)
            self._rested_at = started + (1 + REST_FACTOR) * (time.monotonic() - started)
            self._searched.clear()
        self._version, self._solved, self._bookmark = view.version, solved, bookmark
        view.derived.keep(_WATCH, None, self)
        return Sighting(finder, groups, is_sweep=self.sweep_at is None)

    def _search_around(self, finder: Finder, edges: Ints) -> list[Group] | None:
        """None if there is too much to search."""
        if not len(edges):
            return []
        graph, groups, searches = finder.graph, [], 0
        for ends, degrees in zip(
            edges, graph.degrees_of(edges.ravel()).reshape(-1, 2), strict=True
        ):
            if self._unchanged(ends, degrees):
                continue
            if (searches := searches + 1) > MAX_SEARCHES:
                return None
            covered, core = [ends], finder.core_of(_candidates(finder, ends))
            if self._unchanged(core, graph.degrees_of(core)) < len(core) / 2:
                group, members = finder.group_around(core)
                groups += [group] if group else []
                covered += core, members
            slots = np.concatenate(covered)
            self._searched.update(
                zip(slots.tolist(), graph.degrees_of(slots).tolist(), strict=True)
            )
        return distinct(groups)

    def _unchanged(self, slots: Ints, degrees: Floats) -> int:
        """How many are still much as they were when they were searched around."""
        before = (self._searched.get(slot, 0.0) for slot in slots.tolist())
        pairs = zip(degrees.tolist(), before, strict=True)
        return sum(abs(now - then) <= RETRY_CHANGE * then for now, then in pairs)


def _gained_edges(graph: GraphView, changes: Changes) -> Ints:
    """With all those of a node that has taken another's slot, whatever that one had."""
    gained = changes.edges[changes.new_weights > np.maximum(changes.old_weights, 0)]
    if not len(taken := changes.reassigned[changes.old_names.astype(bool)]):
        return gained
    rows = graph.neighbours(taken)
    return np.concatenate([gained, np.column_stack([taken[rows.row_of_entries()], rows.columns])])


def _sample(edges: Ints) -> Ints:
    return edges[:: 1 + len(edges) // MAX_TESTED].copy()


def _telling_edges(finder: Finder, edges: Ints) -> Ints:
    """Those whose ends the served pairs show as members of one group."""
    graph, values = finder.graph, finder.spectrum.values
    degrees = graph.degrees_of(edges.ravel()).reshape(-1, 2)
    strong = degrees.min(axis=1) > finder.weakest_value / DEGREE_SPREAD
    edges, degrees = edges[strong], degrees[strong]
    if not len(edges) or not len(values):
        return NO_EDGES
    rows = finder.spectrum.rows(edges.ravel()).reshape(len(edges), 2, -1)
    products, squares = rows[:, 0] * rows[:, 1], rows * rows
    leverage = squares.sum(axis=2)
    passes = products @ np.sign(values) > MIN_COSINE * np.sqrt(leverage.prod(axis=1))
    passes &= (degrees * leverage < DEGREE_SPREAD * (squares @ np.abs(values))).all(axis=1)
    edges, degrees = edges[passes], degrees[passes]
    if not len(edges):
        return NO_EDGES
    # Σ λ·xᵢ·xⱼ is the weight that the pairs predict: in a group, its density times a usual weight.
    predicted = products[passes] @ values * (2 if graph.directed else 1)
    usual = (degrees / graph.stored_rows(edges.ravel()).counts.reshape(-1, 2)).min(axis=1)
    telling: Ints = edges[predicted > MIN_DENSITY * usual]
    return telling


def _candidates(finder: Finder, ends: Ints) -> Ints:
    """An edge's ends, and those neighbours of each whose rows are most like the other's."""
    graph, spectrum, found = finder.graph, finder.spectrum, [ends]
    neighbours = graph.neighbours(ends)
    for start, stop, other in zip(neighbours.start, neighbours.stop, ends[::-1], strict=True):
        near = neighbours.columns[start:stop].astype(np.int64)
        if len(near) > CANDIDATES // 2:
            likeness = spectrum.rows(near) @ spectrum.rows(np.array([other]))[0]
            near = near[largest(likeness, CANDIDATES // 2)]
        found.append(near)
    return np.unique(np.concatenate(found))
