"""The nodes nearest to one node in the embedding."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from eigenstream.arrays import Floats
from eigenstream.graph.side import Side
from eigenstream.reads.base import (
    SIDE,
    Answer,
    Count,
    IdsReply,
    Result,
    Sources,
    SubjectQuery,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.spectral.settings import OperatorName


class SimilarNodesQuery(SubjectQuery):
    """The nodes nearest to one node in the embedding, nearest first."""

    route: ClassVar[str] = "similar-nodes"

    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    polish: bool = Field(True, description="Compare the nearest again, by their polished rows.")
    side: Side = Field("source", description=SIDE)

    def needs(self) -> OperatorName:
        return self.operator

    def cost(self, size: Size) -> Cost:
        return size.passes(vectors=1).plus(size.json_rows(self.top))

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.similarity import similar_nodes

        view, by = sources.view, self.model_dump(exclude={"node", "linked_to", "missing"})
        found = similar_nodes(view, self.node or self.linked_to, **by)
        return self.accuracy(view) | {
            "operator": self.operator,
            "nodes": [node._asdict() for node in found],
        }


class SimilarNode(BaseModel):
    node: str = Field(examples=["cy"])
    similarity: float = Field(examples=[0.93])


class SimilarNodesReply(IdsReply):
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
