"""Pages of nodes, and the cursors that lead from one to the next."""

import re
import zlib
from typing import NamedTuple

import numpy as np

from eigenstream.api.contract.queries import PageQuery, invalid_query
from eigenstream.arrays import Ints
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.runtime.results import View

# A page is cut here whatever its limit, which keeps one reply under about 200 MB.
MAX_PAGE_NUMBERS = 8_000_000
# Slots searched at a time for live nodes, so that a page does not cost a pass over all of them.
SCAN_SLOTS = 65_536
# This many rows are read in less time than it takes to hand the work to a thread and back.
SMALL_PAGE_NODES = 32

# Where the next page starts, a checksum of the query, and the state that it was cut from.
_CURSOR = re.compile(r"([0-9]{1,10})\.([0-9a-f]{8})\.(.+)")


class Page(NamedTuple):
    slots: Ints
    nodes: list[str]
    next_cursor: str | None


def check_paging(query: PageQuery) -> None:
    if query.format != "json" and {"limit", "cursor"} & query.model_fields_set:
        raise invalid_query(
            f"format={query.format} is not paged. Leave out limit and cursor, or use format=json."
        )


def is_small(query: PageQuery) -> bool:
    return query.format == "json" and 0 < len(query.node) <= SMALL_PAGE_NODES


def page_of(view: View, query: PageQuery, *, width: int) -> Page:
    """The nodes that the query asks for, each of which will carry `width` numbers."""
    nodes = view.tracked.graph.nodes
    limit = min(query.limit, MAX_PAGE_NUMBERS // max(width, 1))
    unpaged = query.format != "json"
    if query.node and (unpaged or (query.cursor is None and len(query.node) <= limit)):
        return Page(nodes.slots(query.node), query.node, None)
    if unpaged:
        return _named(view, nodes.live_slots(), None)
    start = _resume(view, query)
    if query.node:
        slots = nodes.slots(query.node)[start : start + limit]
        following = start + limit if start + limit < len(query.node) else None
    else:
        slots = _live_slots(view, start, limit + 1)
        slots, following = slots[:limit], int(slots[limit]) if len(slots) > limit else None
    cursor = None if following is None else f"{following}.{_checksum(query)}.{view.state_id}"
    return _named(view, slots, cursor)


def _named(view: View, slots: Ints, cursor: str | None) -> Page:
    names = view.tracked.graph.nodes.names
    return Page(slots, [names[slot] or "" for slot in slots.tolist()], cursor)


def _live_slots(view: View, start: int, count: int) -> Ints:
    alive = view.tracked.graph.nodes.alive
    found = [np.empty(0, np.intp)]
    while count > 0 and start < len(alive):
        found.append(start + np.flatnonzero(alive[start : start + SCAN_SLOTS])[:count])
        count -= len(found[-1])
        start += SCAN_SLOTS
    return np.concatenate(found)


def _checksum(query: PageQuery) -> str:
    """Of everything that must stay the same for pages to belong together."""
    subject = query.model_dump_json(exclude={"cursor", "limit"})
    return f"{zlib.crc32(subject.encode()):08x}"


def _resume(view: View, query: PageQuery) -> int:
    if query.cursor is None:
        return 0
    match = _CURSOR.fullmatch(query.cursor)
    if match is None or match[2] != _checksum(query):
        raise InvalidInputError(
            f"cursor: {query.cursor!a:.60} does not belong to this query. Pass next_cursor on "
            "as it came, and repeat the first page's other parameters.",
            code="invalid_cursor",
        )
    if match[3] != view.state_id:
        raise ConflictError(
            f"The graph has changed since this cursor's page, and is at version "
            f"{view.tracked.version}. Pages of two versions do not fit together: start again, "
            "or use format=npz, which holds all nodes at one version.",
            code="stale_cursor",
        )
    return int(match[1])
