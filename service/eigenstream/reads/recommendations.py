"""The likeliest new targets of one node."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from eigenstream.arrays import Floats
from eigenstream.reads.base import (
    MAX_LINKS,
    Answer,
    IdsReply,
    NodeId,
    Result,
    Sources,
    SubjectQuery,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.spectral.settings import OperatorName


class RecommendationsQuery(SubjectQuery):
    """A node's likeliest new targets. The normalized Laplacian is tracked from now on."""

    route: ClassVar[str] = "recommendations"
    id_parameters: ClassVar[tuple[str, ...]] = ("node", "linked_to", "among")

    exclude: list[NodeId] = Field(
        default_factory=list,
        max_length=MAX_LINKS,
        description="A node to leave out; repeat for more.",
    )
    among: list[NodeId] = Field(
        default_factory=list,
        min_length=1,
        max_length=MAX_LINKS,
        description="A candidate to score, in place of all nodes; repeat for more.",
    )

    def needs(self) -> OperatorName:
        return "normalized_laplacian"

    def cost(self, size: Size) -> Cost:
        """At worst: the walk from a hub reaches most edges."""
        return size.passes(edges=2).plus(size.json_rows(self.top))

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.recommendations import recommend

        view = sources.view
        subject, among = (
            self.node or self.linked_to,
            self.among if "among" in self.model_fields_set else None,
        )
        found = recommend(view, subject, top=self.top, exclude=self.exclude, among=among)
        return self.accuracy(view) | {
            "nodes": [node._asdict() for node in found],
        }


class Recommended(BaseModel):
    node: str = Field(examples=["cy"])
    score: float = Field(
        description="Higher is likelier. It ranks one node's candidates, and is no probability.",
        examples=[0.042],
    )


class RecommendationsReply(IdsReply):
    node: str = Field(examples=["ann"])
    nodes: list[Recommended]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Recommendations(Result):
    """Likeliest first. The `scores` rank one node's candidates, and are no probabilities."""

    nodes: list[str]
    scores: Floats

    @classmethod
    def of(cls, answer: Answer) -> Self:
        return cls._ranked(answer, {"scores": "score"})
