"""The likeliest new targets of one node."""

from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel, Field, model_validator

from eigenstream.arrays import Floats
from eigenstream.reads.base import (
    MAX_LINKS,
    NEWCOMER,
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


class RecommendationsQuery(Query):
    node: NodeId | None = Field(None, description="The node to recommend to.", examples=["ann"])
    top: Count = Field(10, description="How many nodes, at most.")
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
    linked_to: LinkedTo = Field(default_factory=list)

    _has_one_subject = model_validator(mode="after")(has_one_subject)

    def needs(self) -> OperatorName:
        return "normalized_laplacian"

    def cost(self, size: Size) -> Cost:
        """At worst: the walk from a hub reaches most edges."""
        return size.passes(edges=2).plus(size.json_rows(self.top))


def read_recommendations(graph: ReadGraph, query: RecommendationsQuery) -> Answer:
    from eigenstream.analysis.recommendations import recommend

    subject, among = query.node or query.linked_to, query.among or None
    found = recommend(graph, subject, top=query.top, exclude=query.exclude, among=among)
    return accuracy(graph, query) | {
        "node": query.node or NEWCOMER,
        "nodes": [node._asdict() for node in found],
    }


class Recommended(BaseModel):
    node: str = Field(examples=["cy"])
    score: float = Field(
        description="Higher is likelier. It ranks one node's candidates, and is no probability.",
        examples=[0.042],
    )


class RecommendationsReply(Reply):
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
