"""The nodes nearest to one node in the embedding."""

from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel, Field, model_validator

from eigenstream.arrays import Floats
from eigenstream.graph.side import Side
from eigenstream.reads.base import (
    NEWCOMER,
    SIDE,
    Answer,
    Count,
    LinkedTo,
    NodeId,
    Query,
    ReadGraph,
    Reply,
    Result,
    accuracy,
    has_one_subject,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.spectral.settings import OperatorName


class SimilarNodesQuery(Query):
    node: NodeId | None = Field(None, description="The node to compare with.", examples=["ann"])
    top: Count = Field(10, description="How many nodes.")
    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    polish: bool = Field(True, description="Compare the nearest again, by their polished rows.")
    linked_to: LinkedTo = Field(default_factory=list)
    side: Side = Field("source", description=SIDE)

    _has_one_subject = model_validator(mode="after")(has_one_subject)

    def needs(self) -> OperatorName:
        return self.operator

    def cost(self, size: Size) -> Cost:
        return size.passes(vectors=1).plus(size.json_rows(self.top))


def read_similar_nodes(graph: ReadGraph, query: SimilarNodesQuery) -> Answer:
    from eigenstream.analysis.similarity import similar_nodes

    operator, subject = query.operator, query.node or query.linked_to
    found = similar_nodes(
        graph,
        subject,
        top=query.top,
        operator=operator,
        dims=query.dims,
        polish=query.polish,
        side=query.side,
    )
    return accuracy(graph, query) | {
        "node": query.node or NEWCOMER,
        "operator": operator,
        "nodes": [node._asdict() for node in found],
    }


class SimilarNode(BaseModel):
    node: str = Field(examples=["cy"])
    similarity: float = Field(examples=[0.93])


class SimilarNodesReply(Reply):
    node: str = Field(examples=["ann"])
    operator: OperatorName
    nodes: list[SimilarNode]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SimilarNodes(Result):
    """Nearest first, with the cosine of each."""

    nodes: list[str]
    similarities: Floats

    @classmethod
    def of(cls, answer: Answer) -> Self:
        return cls._ranked(answer, {"similarities": "similarity"})
