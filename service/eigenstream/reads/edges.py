"""The edges themselves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from eigenstream.analysis.choices import Direction
from eigenstream.analysis.selection import Span
from eigenstream.arrays import Floats
from eigenstream.formats.rows import Kind, Piece, Rows, columns_of, in_pieces
from eigenstream.reads.base import MAX_COUNT, Answer, Count, IdsReply, NodeId, Result, Sources
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import NextCursor, TableQuery

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView

# This many edges are read in less time than it takes to hand the work to a thread and back.
FEW_EDGES = 2000


class EdgesQuery(TableQuery):
    route: ClassVar[str] = "edges"

    node: list[NodeId] = Field(
        default_factory=list,
        description="Only edges that touch this node, heaviest first; repeat for more.",
    )
    direction: Direction = Field(
        "both", description="In a directed graph: those that leave the nodes, or enter them."
    )
    within: bool = Field(False, description="Only edges with both ends among the nodes.")
    top: Count | None = Field(None, description="With node: only so many, over all pages.")

    @model_validator(mode="after")
    def _has_nodes_if_it_needs_them(self) -> Self:
        for name in ("within", "top"):
            if getattr(self, name) and self.chosen() is None:
                raise ValueError(f"{name} chooses among the edges of some nodes. Give node too")
        return self

    def row_count(self) -> int:
        """How many edges a node has is not known."""
        return self.top or 0

    def cost(self, size: Size) -> Cost:
        """At worst: the nodes are hubs."""
        rows = self.rows_cost(size._replace(nodes=size.edges), self.row_width(size.k))
        return rows.plus(size.passes(edges=1)) if self.node else rows

    def is_quick_in(self, view: "VersionView") -> bool:
        from eigenstream.analysis.links import edge_counts, slots_of

        return bool(edge_counts(view.graph, slots_of(view.graph, self.node)).sum() <= FEW_EDGES)

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.edges import edges_from, edges_of, heaviest

        graph, (start, limit) = sources.view.graph, sources.span or Span(0, MAX_COUNT)
        if (chosen := self.chosen()) is None:
            edges, following = edges_from(graph, start, limit)
        else:
            edges = edges_of(graph, chosen, self.direction, within=self.within)
            count, stop = min(len(edges.weights), self.top or MAX_COUNT), start + limit
            edges = heaviest(edges, min(count, stop)).at(slice(start, None))
            following = stop if stop < count else None
        kinds: dict[str, Kind] = {"source": "name", "target": "name", "weight": "real"}
        if graph.keeps_times:
            kinds["time"] = "real"

        def pieces() -> Iterator[Piece]:
            for rows in in_pieces(len(edges.weights), len(kinds)):
                yield edges.at(rows).columns(graph)

        rows = Rows(kinds, pieces(), len(edges.weights))
        return self.accuracy(sources.view) | {"edges": rows, "following": following}


class ListedEdge(BaseModel):
    source: str = Field(examples=["ann"])
    target: str = Field(examples=["bob"])
    weight: float = Field(description="As it is at the graph's clock.", examples=[2.5])
    time: float | None = Field(
        None, description="If the graph keeps times: its latest contribution's, in Unix seconds."
    )


class EdgeListReply(IdsReply):
    edges: list[ListedEdge]
    next_cursor: NextCursor


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class EdgeList(Result):
    """Edge i goes from `sources[i]` to `targets[i]`. `times` is None if no edge has one."""

    sources: list[str]
    targets: list[str]
    weights: Floats
    times: Floats | None

    @classmethod
    def of(cls, answer: Answer) -> Self:
        columns = columns_of(answer["edges"])
        return cls._with(
            answer,
            sources=columns.get("source", []),
            targets=columns.get("target", []),
            weights=np.array(columns.get("weight", []), float),
            times=np.array(columns["time"], float) if columns.get("time") else None,
        )

    def __repr__(self) -> str:
        return f"<EdgeList of {len(self.weights):,} edges, at version {self.version}>"
