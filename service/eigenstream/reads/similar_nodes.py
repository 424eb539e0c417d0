"""The nodes nearest to one node in the embedding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from eigenstream.arrays import Floats
from eigenstream.reads.base import Answer, Count, NodeId, Query, ReadGraph, Reply, Result, accuracy
from eigenstream.spectral.settings import OperatorName


class SimilarNodesQuery(Query):
    node: NodeId = Field(description="The node to compare with.", examples=["ann"])
    top: Count = Field(10, description="How many nodes.")
    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")

    def needs(self) -> OperatorName:
        return self.operator


def read_similar_nodes(graph: ReadGraph, query: SimilarNodesQuery) -> Answer:
    from eigenstream.analysis.similarity import similar_nodes

    operator = query.operator
    found = similar_nodes(graph, query.node, top=query.top, operator=operator, dims=query.dims)
    nodes = [node._asdict() for node in found]
    return accuracy(graph, query) | {"node": query.node, "operator": operator, "nodes": nodes}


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
