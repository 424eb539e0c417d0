"""What the reads with a row for each node or edge have in common.

Such a read takes a `Span` of its listing, and answers with `following`: where the next span
starts, or None. The routes make pages and cursors of those.
"""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from eigenstream.analysis.selection import Selection, Span, select
from eigenstream.graph.side import Side
from eigenstream.reads.base import SIDE, FilteredQuery, IdsQuery, NodeId
from eigenstream.reads.cost import Cost, Size

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView

NextCursor = Annotated[
    str | None,
    Field(description="Pass as `cursor` for the next page; null on the last.", examples=[None]),
]


# What a row of a table takes, counted in numbers: its ids, and the names of its fields.
TABLE_ROW_WIDTH = 8


class ListingQuery(IdsQuery):
    """The parameters of a read that lists rows."""

    node: list[NodeId] = Field(
        default_factory=list, description="A node to return; repeat for more. All if absent."
    )

    def chosen(self) -> list[str] | None:
        """The nodes that were asked for by name, or None for all."""
        return self.node if "node" in self.model_fields_set else None

    def is_listing(self) -> bool:
        """False if the parameters ask for something else, which has no pages."""
        return True

    def row_count(self) -> int:
        """How many rows are asked for at most, or 0 if the graph decides that."""
        return len(self.node)

    def row_width(self, k: int) -> int:
        """The numbers in each, where there are k pairs."""
        return 1

    def rows_cost(self, size: Size, width: int) -> Cost:
        """Of the rows that are asked for, with `width` numbers in each."""
        return size.file_rows(self.row_count() or size.nodes, width)

    def is_quick_in(self, view: "VersionView") -> bool:
        """Whether a few nodes make little work in this graph, whatever `cost` has to fear."""
        return True


class SidedQuery(FilteredQuery, ListingQuery):
    """The parameters of a read with a row of numbers for each node on one side."""

    side: Side = Field("source", description=SIDE)

    def selection(self, view: "VersionView", span: Span | None) -> Selection:
        chosen = self.chosen()
        chosen = None if chosen is None else self.passing(view, chosen)
        return select(view, chosen, span, self.side, self.where)


class TableQuery(ListingQuery):
    """The parameters of a read of the graph itself. Its answer has `Rows`, under its route."""

    def needs(self) -> None:
        return None

    def row_width(self, k: int) -> int:
        return TABLE_ROW_WIDTH
