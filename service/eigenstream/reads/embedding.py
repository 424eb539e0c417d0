"""Eigenvalues and node vectors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.selection import Span, select
from eigenstream.arrays import Floats
from eigenstream.reads.base import Answer, Count, ReadGraph, Regularization, Reply, Result, accuracy
from eigenstream.reads.listing import ListingQuery, NextCursor
from eigenstream.spectral.settings import OperatorName


class EmbeddingQuery(ListingQuery):
    operator: OperatorName = Field("adjacency", description="Tracked from now on, if it was not.")
    dims: Count | None = Field(None, description="How many leading eigenpairs; k if absent.")
    scale: Scale = Field(
        "none", description="Multiply the unit eigenvectors by 1, by |λ|^½ or by |λ|."
    )

    def needs(self) -> OperatorName:
        return self.operator


def read_embedding(graph: ReadGraph, query: EmbeddingQuery, span: Span | None = None) -> Answer:
    from eigenstream.analysis.embedding import embed

    slots, nodes, following = select(graph, query.chosen(), span)
    operator = query.operator
    values, vectors = embed(graph, slots, operator=operator, dims=query.dims, scale=query.scale)
    return accuracy(graph, query) | {
        "operator": operator,
        "regularization": graph.spectrum(operator).regularization,
        "node_count": graph.graph.node_count,
        "eigenvalues": values,
        "nodes": nodes,
        "vectors": vectors,
        "following": following,
    }


class EmbeddingReply(Reply):
    operator: OperatorName
    regularization: Regularization = Field(examples=[None])
    node_count: int = Field(ge=0, description="Of the graph, not of this page.", examples=[2])
    eigenvalues: list[float] = Field(examples=[[1.0, -1.0]])
    nodes: list[str] = Field(examples=[["ann", "bob"]])
    vectors: list[list[float]] = Field(examples=[[[0.707, 0.707], [0.707, -0.707]]])
    next_cursor: NextCursor


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Embedding(Result):
    """Row i of `vectors` belongs to `nodes[i]`, and column j to `eigenvalues[j]`."""

    nodes: list[str]
    eigenvalues: Floats
    vectors: Floats

    @classmethod
    def of(cls, answer: Answer) -> Self:
        values = np.asarray(answer["eigenvalues"], float)
        return cls._with(
            answer, nodes=answer["nodes"], eigenvalues=values, vectors=answer["vectors"]
        )

    def __repr__(self) -> str:
        rows, dims = self.vectors.shape
        return f"<Embedding of {rows:,} nodes in {dims} dimensions, at version {self.version}>"
