"""The most central nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from eigenstream.analysis.choices import Measure
from eigenstream.arrays import Floats
from eigenstream.reads.base import Answer, Count, Query, ReadGraph, Reply, Result, accuracy


class CentralNodesQuery(Query):
    top: Count = Field(100, description="How many nodes.")
    measure: Measure = Field(
        "subgraph", description="exp(βA)·1, the diagonal of exp(βA), or the leading eigenvector."
    )
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    beta: float = Field(1.0, gt=0, description="β. Larger values weigh long walks more.")


def read_central_nodes(graph: ReadGraph, query: CentralNodesQuery) -> Answer:
    from eigenstream.analysis.centrality import central_nodes

    found = central_nodes(
        graph, top=query.top, measure=query.measure, dims=query.dims, beta=query.beta
    )
    nodes = [node._asdict() for node in found]
    return accuracy(graph, query) | {"measure": query.measure, "nodes": nodes}


class CentralNode(BaseModel):
    node: str = Field(examples=["bob"])
    score: float = Field(description="Relative to the best node.", examples=[1.0])
    log_score: float | None = Field(
        description="The natural logarithm of the value; null if that is not positive.",
        examples=[3.21],
    )


class CentralNodesReply(Reply):
    measure: str = Field(examples=["subgraph"])
    nodes: list[CentralNode]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CentralNodes(Result):
    """Best first. `scores` are relative to the best; a log score is NaN where none exists."""

    nodes: list[str]
    scores: Floats
    log_scores: Floats

    @classmethod
    def of(cls, answer: Answer) -> Self:
        rows = answer["nodes"]
        return cls._with(
            answer,
            nodes=[row["node"] for row in rows],
            scores=np.array([row["score"] for row in rows], float),
            log_scores=np.array([row["log_score"] for row in rows], float),
        )
