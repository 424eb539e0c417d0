"""Cluster labels."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from eigenstream.arrays import Ints
from eigenstream.graph.side import SIGNS
from eigenstream.reads.base import (
    Answer,
    Count,
    IdsReply,
    Regularization,
    Result,
    Sources,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import NextCursor, SidedQuery
from eigenstream.spectral.settings import OperatorName


class ClustersQuery(SidedQuery):
    route: ClassVar[str] = "clusters"

    n_clusters: Count | None = Field(None, description="Chosen from the data if absent.")

    def needs(self) -> OperatorName:
        return "normalized_laplacian"

    def cost(self, size: Size) -> Cost:
        return self.rows_cost(size, width=1)

    def answer(self, sources: Sources) -> Answer:
        view, clustering, span = sources.view, sources.clustering, sources.span
        assert clustering is not None
        slots, nodes, following = self.selection(view, span)
        labels, sizes = clustering.labels_of(slots), np.array(clustering.sizes, np.int64)
        if (signs := view.graph.signs) is not None:
            sizes = clustering.sizes_on(signs, SIGNS[self.side])
        return self.accuracy(view) | {
            "regularization": view.spectrum(self.needs()).regularization,
            "n_clusters": clustering.n_clusters,
            "sizes": sizes,
            "nodes": nodes,
            "labels": labels,
            "following": following,
        }


def fit_cost(size: Size) -> Cost:
    """Of the clustering itself, which may have to be fitted anew, on a copy of the vectors."""
    return size.passes(vectors=20, edges=20).plus(Cost(scratch=8 * size.nodes * size.k))


class ClustersReply(IdsReply):
    regularization: Regularization = Field(examples=[2.0])
    n_clusters: int = Field(ge=0, examples=[2])
    sizes: list[int] = Field(
        description="Nodes in each cluster, by label, on that side.", examples=[[2, 2]]
    )
    nodes: list[str] = Field(examples=[["ann", "bob", "cy", "dee", "eve"]])
    labels: list[int] = Field(
        description="−1 for a node with no edges.", examples=[[0, 0, 1, 1, -1]]
    )
    next_cursor: NextCursor


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Clusters(Result):
    """`labels[i]` belongs to `nodes[i]`, and is −1 if it has no edges. `sizes` is by label."""

    nodes: list[str]
    labels: Ints
    sizes: Ints

    @classmethod
    def of(cls, answer: Answer) -> Self:
        labels, sizes = np.asarray(answer["labels"], np.int32), np.array(answer["sizes"], int)
        return cls._with(answer, nodes=answer["nodes"], labels=labels, sizes=sizes)

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.sizes)

    def __repr__(self) -> str:
        return f"<Clusters of sizes {self.sizes.tolist()}, at version {self.version}>"
