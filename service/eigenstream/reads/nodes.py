"""The nodes themselves, with their degrees and attributes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field

from eigenstream.analysis.selection import select
from eigenstream.arrays import Floats, Ints
from eigenstream.formats.rows import Kind, Piece, Rows, columns_of, in_pieces
from eigenstream.graph.attributes.values import Value
from eigenstream.reads.base import Answer, FilteredQuery, IdsReply, Result, Sources
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import NextCursor, TableQuery

_COLUMNS: dict[str, Kind] = {"node": "name", "degree": "whole", "weight": "real"}
_DIRECTED_COLUMNS: dict[str, Kind] = _COLUMNS | {"out_degree": "whole", "in_degree": "whole"}
# In a file, for an attribute that would be taken for one of those columns, or for the id.
PREFIX = "attributes."
# By the types of an attribute's values. Any other mixture is written as JSON.
KINDS: dict[frozenset[type], Kind] = {
    frozenset(): "text",
    frozenset({str}): "text",
    frozenset({bool}): "flag",
    frozenset({tuple}): "texts",
    frozenset({int}): "whole",
    frozenset({float}): "real",
    frozenset({int, float}): "real",
}


class NodesQuery(FilteredQuery, TableQuery):
    route: ClassVar[str] = "nodes"

    def is_flat(self) -> bool:
        """Whether each attribute has a column of its own."""
        return False

    def cost(self, size: Size) -> Cost:
        rows = self.rows_cost(size, self.row_width(size.k))
        return rows.plus(size.passes(edges=1)) if self.where and not self.node else rows

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.edges import degrees_of

        view, chosen = sources.view, self.chosen()
        chosen = None if chosen is None else self.passing(view, chosen)
        places, nodes, following = select(view, chosen, sources.span, None, self.where)
        attributes, is_flat = view.graph.attributes, self.is_flat()
        kinds = dict(_DIRECTED_COLUMNS if view.graph.directed else _COLUMNS)
        if is_flat:
            for name in attributes.columns:
                kinds[_column_of(name)] = KINDS.get(attributes.types(name, places), "json")
        else:
            kinds["attributes"] = "json"

        def pieces() -> Iterator[Piece]:
            for rows in in_pieces(len(nodes), len(_COLUMNS) + len(attributes.columns)):
                piece: dict[str, Any] = degrees_of(view.graph, places[rows], nodes[rows])
                if is_flat:
                    for name in attributes.columns:
                        piece[_column_of(name)] = attributes.values(name, places[rows])
                else:
                    piece["attributes"] = attributes.of(places[rows])
                yield piece | {"node": nodes[rows]}

        rows = Rows(kinds, pieces(), len(nodes))
        return self.accuracy(view) | {"nodes": rows, "following": following}


def _column_of(name: str) -> str:
    is_taken = name.lower() in (*_DIRECTED_COLUMNS, "id") or name.startswith(PREFIX)
    return PREFIX + name if is_taken else name


class ListedNode(BaseModel):
    node: str = Field(examples=["tea"])
    degree: int = Field(ge=0, description="Its edges. A self-loop counts as one.", examples=[2])
    weight: float = Field(description="Their sum.", examples=[3.5])
    out_degree: int | None = Field(None, ge=0, description="In a directed graph.")
    in_degree: int | None = Field(None, ge=0, description="In a directed graph.")
    attributes: dict[str, Value] = Field(examples=[{"aisle": "drinks", "price": 4.5}])


class NodeListReply(IdsReply):
    nodes: list[ListedNode]
    next_cursor: NextCursor


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class NodeList(Result):
    """Item i of each belongs to `nodes[i]`: the number of its edges, their sum, and so on.

    `out_degrees` and `in_degrees` are None unless there are nodes of a directed graph.
    """

    nodes: list[str]
    degrees: Ints
    weights: Floats
    attributes: list[dict[str, Value]]
    out_degrees: Ints | None
    in_degrees: Ints | None

    @classmethod
    def of(cls, answer: Answer) -> Self:
        columns = columns_of(answer["nodes"])
        is_directed = bool(columns.get("out_degree"))
        return cls._with(
            answer,
            nodes=columns.get("node", []),
            degrees=np.array(columns.get("degree", []), int),
            weights=np.array(columns.get("weight", []), float),
            attributes=columns.get("attributes", []),
            out_degrees=np.array(columns["out_degree"], int) if is_directed else None,
            in_degrees=np.array(columns["in_degree"], int) if is_directed else None,
        )

    def __repr__(self) -> str:
        return f"<NodeList of {len(self.nodes):,} nodes, at version {self.version}>"
