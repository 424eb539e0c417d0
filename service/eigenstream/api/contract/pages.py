"""Pages of a listing, and the cursors that lead from one to the next."""

import re
import zlib
from collections.abc import Iterator
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from eigenstream.analysis.selection import Span
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.formats.export import FileFormat, Layout, export
from eigenstream.formats.rows import RowFormat
from eigenstream.reads.base import Answer, Count
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import ListingQuery
from eigenstream.reads.lists import SubjectQuery

# A page is cut here whatever its limit, which keeps one reply under about 200 MB.
MAX_PAGE_NUMBERS = 8_000_000
# The same for the rows of many lists, which have no pages.
MAX_JSON_LIST_ROWS = 4_000_000
# This many rows are read in less time than it takes to hand the work to a thread and back.
SMALL_PAGE_NODES = 32

# Where the next page starts, a checksum of the query, and the state that it was cut from.
_CURSOR = re.compile(r"([0-9]{1,19})\.([0-9a-f]{8})\.(.+)")
_FORMAT = "The files are not paged: they hold all rows, at one version."


class Edition(NamedTuple):
    """What pages are cut from: a state of the graph, a pin, or both."""

    state_id: str
    version: int


class PageQuery(ListingQuery):
    """What HTTP adds to a listing's parameters."""

    layout: ClassVar[Layout]  # unless it answers with `Rows`

    limit: Count = Field(1000, description="The most rows in one page of JSON.")
    cursor: str | None = Field(None, description="The next_cursor of the page before.")
    format: Literal["json", FileFormat] = Field("json", description=_FORMAT)

    def rows_cost(self, size: Size, width: int) -> Cost:
        if self.format != "json":
            return super().rows_cost(size, width)
        most = min(self.row_count() or self.limit, self.limit, MAX_PAGE_NUMBERS // width)
        return size.json_rows(most, width)

    @model_validator(mode="after")
    def _is_paged_only_as_json(self) -> Self:
        if self.format != "json" and {"limit", "cursor"} & self.model_fields_set:
            raise ValueError(
                f"format={self.format} is not paged. Leave out limit and cursor, or use format=json"
            )
        return self

    def is_brief(self) -> bool:
        return self.format == "json" and 0 < len(self.node) <= SMALL_PAGE_NODES

    def span(self, edition: Edition, k: int) -> Span | None:
        """The rows that are asked for. None is all."""
        limit = min(self.limit, MAX_PAGE_NUMBERS // self.row_width(k))
        if self.format != "json" or (self.cursor is None and 0 < self.row_count() <= limit):
            return None
        return Span(_resume(edition, self), limit)

    def file(self, found: Answer, file_format: FileFormat) -> Iterator[bytes]:
        return export(found, self.layout, file_format)

    def cursor_to(self, following: int | None, edition: Edition) -> str | None:
        """The cursor of the page that starts at `following`."""
        return None if following is None else f"{following}.{_checksum(self)}.{edition.state_id}"


class TablePageQuery(PageQuery):
    """The same for a listing with named columns."""

    format: Literal["json", RowFormat] = Field("json", description=_FORMAT)


class ListsQuery(SubjectQuery):
    """What HTTP adds to the parameters of lists for many nodes."""

    format: Literal["json", RowFormat] = Field(
        "json", description="With for_nodes or for_all: a file of node, rank, other and score."
    )

    @model_validator(mode="after")
    def _is_a_file_only_for_many(self) -> Self:
        if self.format != "json" and not self.is_for_many():
            raise ValueError(f"format={self.format} is for many lists. Give for_nodes or for_all")
        return self

    def most_rows(self) -> int:
        return MAX_JSON_LIST_ROWS if self.format == "json" else super().most_rows()


def _checksum(query: PageQuery) -> str:
    """Of everything that must stay the same for pages to belong together."""
    subject = query.model_dump_json(exclude={"cursor", "limit"})
    return f"{zlib.crc32(subject.encode()):08x}"


def _resume(edition: Edition, query: PageQuery) -> int:
    if query.cursor is None:
        return 0
    match = _CURSOR.fullmatch(query.cursor)
    if match is None or match[2] != _checksum(query):
        raise InvalidInputError(
            f"cursor: {query.cursor!a:.60} does not belong to this query. Pass next_cursor on "
            "as it came, and repeat the first page's other parameters.",
            code="invalid_cursor",
        )
    if match[3] != edition.state_id:
        raise ConflictError(
            f"The graph has changed since this cursor's page, and is at version "
            f"{edition.version}. Pages of two versions do not fit together: start again, "
            "or take a file (format=npz or parquet), which holds all rows at one version.",
            code="stale_cursor",
        )
    return int(match[1])
