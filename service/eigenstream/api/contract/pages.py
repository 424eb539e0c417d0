"""Pages of a listing, and the cursors that lead from one to the next."""

import re
import zlib
from typing import Literal, NamedTuple

from pydantic import Field

from eigenstream.analysis.selection import Span
from eigenstream.api.contract.queries import invalid_query
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.formats.export import FileFormat
from eigenstream.reads.base import Count
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import ListingQuery
from eigenstream.runtime.cache.committed import Committed

# A page is cut here whatever its limit, which keeps one reply under about 200 MB.
MAX_PAGE_NUMBERS = 8_000_000
# This many rows are read in less time than it takes to hand the work to a thread and back.
SMALL_PAGE_NODES = 32

# Where the next page starts, a checksum of the query, and the state that it was cut from.
_CURSOR = re.compile(r"([0-9]{1,10})\.([0-9a-f]{8})\.(.+)")


class Edition(NamedTuple):
    """What pages are cut from, where that is not just one state of the graph."""

    state_id: str
    version: int


class PageQuery(ListingQuery):
    """What HTTP adds to a listing's parameters."""

    limit: Count = Field(1000, description="The most nodes in one page of JSON.")
    cursor: str | None = Field(None, description="The next_cursor of the page before.")
    format: Literal["json", FileFormat] = Field(
        "json", description="The files are not paged: they hold all nodes, at one version."
    )

    def rows_cost(self, size: Size, width: int) -> Cost:
        if self.format != "json":
            return super().rows_cost(size, width)
        most = min(len(self.node) or self.limit, self.limit, MAX_PAGE_NUMBERS // width)
        return size.json_rows(most, width)


def check_paging(query: PageQuery) -> None:
    if query.format != "json" and {"limit", "cursor"} & query.model_fields_set:
        raise invalid_query(
            f"format={query.format} is not paged. Leave out limit and cursor, or use format=json."
        )


def names_few_nodes(query: PageQuery) -> bool:
    return query.format == "json" and 0 < len(query.node) <= SMALL_PAGE_NODES


def span_of(state: Committed | Edition, query: PageQuery, *, width: int) -> Span | None:
    """The rows that the query asks for, each of which will carry `width` numbers. None is all."""
    limit = min(query.limit, MAX_PAGE_NUMBERS // width)
    if query.format != "json" or (query.cursor is None and 0 < len(query.node) <= limit):
        return None
    return Span(_resume(state, query), limit)


def cursor_to(following: int | None, state: Committed | Edition, query: PageQuery) -> str | None:
    """The cursor of the page that starts at `following`."""
    return None if following is None else f"{following}.{_checksum(query)}.{state.state_id}"


def _checksum(query: PageQuery) -> str:
    """Of everything that must stay the same for pages to belong together."""
    subject = query.model_dump_json(exclude={"cursor", "limit"})
    return f"{zlib.crc32(subject.encode()):08x}"


def _resume(state: Committed | Edition, query: PageQuery) -> int:
    if query.cursor is None:
        return 0
    match = _CURSOR.fullmatch(query.cursor)
    if match is None or match[2] != _checksum(query):
        raise InvalidInputError(
            f"cursor: {query.cursor!a:.60} does not belong to this query. Pass next_cursor on "
            "as it came, and repeat the first page's other parameters.",
            code="invalid_cursor",
        )
    if match[3] != state.state_id:
        raise ConflictError(
            f"The graph has changed since this cursor's page, and is at version "
            f"{state.version}. Pages of two versions do not fit together: start again, "
            "or use format=npz, which holds all nodes at one version.",
            code="stale_cursor",
        )
    return int(match[1])
