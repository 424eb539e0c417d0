"""The nodes nearest to one node in the embedding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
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

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if self.node is None and not self.linked_to:
            raise ValueError("The query has no node. Give one, as ?node=… in a URL, or linked_to")
        if self.node is not None and self.linked_to:
            raise ValueError("linked_to takes the place of node. Give one of the two")
        return self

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
        rows = answer["nodes"]
        return cls._with(
            answer,
            nodes=[row["node"] for row in rows],
            similarities=np.array([row["similarity"] for row in rows], float),
        )
