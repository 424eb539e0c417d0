"""The most central nodes."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from eigenstream.analysis.choices import Direction, Measure
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.side import Side
from eigenstream.reads.base import (
    MAX_LINKS,
    SIDE,
    Answer,
    Count,
    FilteredQuery,
    IdsQuery,
    IdsReply,
    NodeId,
    Result,
    Sources,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.spectral.settings import OperatorName

# PageRank may take this many passes over the edges, divided by 1 − damping.
PAGERANK_PASSES = 18
MAX_DAMPING = 0.99
# As for an edge, so that their sum is finite.
MAX_FROM_WEIGHT = 1e100


class CentralNodesQuery(FilteredQuery, IdsQuery):
    """The most central nodes, best first; or the scores and ranks of some."""

    route: ClassVar[str] = "central-nodes"
    is_cached: ClassVar[bool] = True
    id_parameters: ClassVar[tuple[str, ...]] = ("node", "from_node")

    top: Count = Field(100, description="How many nodes.")
    measure: Measure = Field(
        "subgraph",
        description="exp(βA)·1, the diagonal of exp(βA), the leading eigenvector, or PageRank.",
    )
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    beta: float = Field(1.0, gt=0, description="β. Larger values weigh long walks more.")
    node: list[NodeId] = Field(
        default_factory=list, description="A node to rank, in place of the top; repeat for more."
    )
    side: Side = Field("target", description=SIDE)
    damping: float = Field(
        0.85, ge=0, le=MAX_DAMPING, description="For pagerank: the chance of following an edge."
    )
    from_node: list[NodeId] = Field(
        default_factory=list,
        min_length=1,
        max_length=MAX_LINKS,
        description="For pagerank: a node that the walk restarts at; repeat for more.",
    )
    from_weight: list[Annotated[float, Field(ge=0, le=MAX_FROM_WEIGHT)]] = Field(
        default_factory=list,
        max_length=MAX_LINKS,
        description="How often it restarts at each from_node, in their order. Equal if absent.",
    )
    direction: Direction = Field(
        "out", description="For pagerank: whether the walk goes along edges, against them, or both."
    )

    @model_validator(mode="after")
    def _fits_the_measure(self) -> Self:
        if self.from_node and self.measure != "pagerank":
            raise ValueError("from_node personalises PageRank. Give the measure pagerank with it")
        if self.direction != "out" and self.measure != "pagerank":
            raise ValueError("direction is for PageRank. Give the measure pagerank, or use side")
        if self.from_weight and len(self.from_weight) != len(self.from_node):
            raise ValueError("from_weight needs one value for each from_node. Give as many")
        if self.from_weight and not any(self.from_weight):
            raise ValueError("from_weight is 0 for every node. Give one a weight above 0")
        return self

    def without(self, ids: Container[str]) -> Self:
        pairs = zip(self.from_node, self.from_weight, strict=False)
        weights = [weight for node, weight in pairs if node not in ids]
        return super().without(ids).model_copy(update={"from_weight": weights})

    def starts(self) -> dict[str, float]:
        """The weights of a repeated node add up. With no weights, it counts once."""
        starts = dict.fromkeys(self.from_node, 0.0 if self.from_weight else 1.0)
        for node, weight in zip(self.from_node, self.from_weight, strict=False):
            starts[node] += weight
        return starts

    def needs(self) -> OperatorName | None:
        return None if self.measure == "pagerank" else "adjacency"

    def cost(self, size: Size) -> Cost:
        rows = size.json_rows(len(self.node) or self.top, width=2)
        if self.measure == "pagerank":
            return size.passes(edges=round(PAGERANK_PASSES / (1 - self.damping))).plus(rows)
        if self.measure == "eigenvector":  # At worst, a repeated value calls for its own solve.
            return size.passes(vectors=2, edges=200).plus(Cost(scratch=160 * size.nodes)).plus(rows)
        return size.passes(vectors=2).plus(rows)

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.centrality import central_nodes, ranked_nodes
        from eigenstream.analysis.pagerank import pagerank, placed_by_rank, top_by_rank

        view, is_top = sources.view, "node" not in self.model_fields_set
        chosen, starts = self.passing(view, self.node), self.starts()
        if "from_node" in self.model_fields_set and not any(starts.values()):  # They are missing.
            best, placed = [], []
        elif self.measure == "pagerank":
            ranks = pagerank(view, self.damping, starts, self.direction)
            best = top_by_rank(view.graph, ranks, self.top, self.where) if is_top else []
            placed = [] if is_top else placed_by_rank(view.graph, ranks, chosen, self.where)
        else:
            by = self.model_dump(include={"measure", "dims", "beta", "side", "where"})
            best = central_nodes(view, top=self.top, **by) if is_top else []
            placed = [] if is_top else ranked_nodes(view, chosen, **by)
        nodes = [node._asdict() for node in best]
        nodes += [node._asdict() | {"rank": rank} for node, rank in placed]
        return self.accuracy(view) | {"measure": self.measure, "nodes": nodes}


class CentralNode(BaseModel):
    node: str = Field(examples=["bob"])
    score: float = Field(description="Relative to the best node.", examples=[1.0])
    log_score: float | None = Field(
        description="The natural logarithm of the value; null if that is not positive.",
        examples=[3.21],
    )
    rank: int | None = Field(None, ge=1, description="With node only. Its place in the whole list.")


class CentralNodesReply(IdsReply):
    measure: str = Field(examples=["subgraph"])
    nodes: list[CentralNode]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CentralNodes(Result):
    """Best first, or as they were asked for. `ranks` count from 1 among all nodes.

    `scores` are relative to the best; a log score is NaN where none exists.
    """

    nodes: list[str]
    scores: Floats
    log_scores: Floats
    ranks: Ints

    @classmethod
    def of(cls, answer: Answer) -> Self:
        ranks = np.array([row.get("rank", at) for at, row in enumerate(answer["nodes"], 1)], int)
        return cls._ranked(answer, {"scores": "score", "log_scores": "log_score"}, ranks=ranks)
