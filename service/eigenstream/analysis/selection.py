"""Which nodes a listing holds, and in which slots they are."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import Side

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView

# Slots searched at a time for live nodes, so that a page does not cost a pass over all of them.
SCAN_SLOTS = 65_536


class Span(NamedTuple):
    """At most `limit` rows from `start` on: a slot, an edge, or a place among those asked for."""

    start: int
    limit: int


class Selection(NamedTuple):
    """Some rows of a listing. `following` is the start of the next span, if rows are left."""

    slots: Ints
    nodes: list[str]
    following: int | None = None


def select(
    view: "VersionView",
    chosen: list[str] | None = None,
    span: Span | None = None,
    side: Side | None = "source",
    where: Where | None = None,
) -> Selection:
    """The `chosen` nodes in their order, or all that pass `where` in the order of their slots.

    In a directed graph, a chosen node that has no edge on the side has the slot −1. With no side,
    places among the graph's members stand for slots.
    """
    graph = view.graph
    index = graph.members if side is None else graph.side(side)
    if chosen is not None:
        slots = index.slots(chosen)
        if span is None:
            return Selection(slots, chosen)
        rows = slice(span.start, span.start + span.limit)
        return Selection(slots[rows], chosen[rows], rows.stop if rows.stop < len(chosen) else None)
    passing = graph.attributes.passing if side is None else graph.passing
    listed = index.alive & passing(where) if where else index.alive
    slots, following = (np.flatnonzero(listed), None) if span is None else spanned(listed, span)
    return Selection(slots, index.ids(slots), following)


def with_edges(view: "VersionView", sides: tuple[Side, ...]) -> list[str]:
    """The nodes that have an edge on one of these sides, in the order of `select` with no side."""
    graph = view.graph
    is_on_a_side = np.any([graph.side(side).alive for side in sides], axis=0)
    slots = np.flatnonzero(is_on_a_side & (graph.neighbour_counts > 0))
    return graph.members.ids(np.unique(graph.places_of(slots)))


def names_of(view: "VersionView", slots: Ints) -> list[str]:
    """The names of these slots, which in an undirected graph are the nodes' ids."""
    return view.graph.nodes.ids(slots)


def spanned(listed: Bools, span: Span) -> tuple[Ints, int | None]:
    """The listed slots in a span, and where the next span starts."""
    found = [np.empty(0, np.intp)]
    start, missing = span.start, span.limit + 1
    while missing > 0 and start < len(listed):
        found.append(start + np.flatnonzero(listed[start : start + SCAN_SLOTS])[:missing])
        missing -= len(found[-1])
        start += SCAN_SLOTS
    slots = np.concatenate(found)
    return slots[: span.limit], None if missing else int(slots[-1])
