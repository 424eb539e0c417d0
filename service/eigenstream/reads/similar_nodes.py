"""The nodes nearest to one node in the embedding."""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, Field

from eigenstream.arrays import Floats
from eigenstream.graph.side import SIDES, Side
from eigenstream.reads.base import (
    SIDE,
    Answer,
    Count,
    IdsReply,
    Result,
    Sources,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.lists import RESULTS, Ranker, Ranking, SubjectQuery, each_result
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.analysis.similarity import Search
    from eigenstream.spectral.view import VersionView


class SimilarNodesQuery(SubjectQuery):
    """The nodes nearest to one node in the embedding, nearest first."""

    route: ClassVar[str] = "similar-nodes"

    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    polish: bool = Field(True, description="Compare the nearest again, by their polished rows.")
    side: Side = Field(
        "source", description=f"{SIDE} If absent, a node that has edges on just one side gets that."
    )

    def needs(self) -> OperatorName:
        return self.operator

    def given(self) -> dict[str, Any]:
        return super().given() | self.model_dump(include={"side"}, exclude_unset=True)

    def cost(self, size: Size) -> Cost:
        """For many, all rows are worked out, as served and polished."""
        rows = Cost(scratch=24 * size.nodes * size.k if self.is_for_many() else 0)
        return self.cost_for_each(size, size.passes(vectors=1).plus(rows))

    def subject_sides(self) -> tuple[Side, ...]:
        return (self.side,) if "side" in self.model_fields_set else SIDES

    def file_fields(self) -> dict[str, str]:
        return {"score": "similarity"}

    def answer(self, sources: Sources) -> Answer:
        return super().answer(sources) | {"operator": self.operator}

    def ranking(self, view: "VersionView", subject: str | list[str]) -> Ranking:
        (side,) = self._sides(view, [subject]) if isinstance(subject, str) else [self.side]
        return [node._asdict() for node in self._search(view, side).nearest(subject)]

    def ranker(self, view: "VersionView", count: int) -> Ranker:
        search = cache(lambda side: self._search(view, side))

        def rank(nodes: list[str]) -> list[Ranking]:
            sides = self._sides(view, nodes)
            found: dict[str, list[Any]] = {}
            for side in set(sides):
                ours = [node for node, its in zip(nodes, sides, strict=True) if its == side]
                found.update(zip(ours, search(side).nearest_to_each(ours, count), strict=True))
            return [[other._asdict() for other in found[node]] for node in nodes]

        return rank

    def _sides(self, view: "VersionView", nodes: list[str]) -> list[Side]:
        from eigenstream.analysis.similarity import own_side

        return (
            [self.side] * len(nodes) if "side" in self.model_fields_set else own_side(view, nodes)
        )

    def _search(self, view: "VersionView", side: Side) -> "Search":
        from eigenstream.analysis.similarity import Search

        by = self.operator, self.dims, self.polish, side
        return Search(view, self.top, *by, self.where, self.exclude)


class SimilarNode(BaseModel):
    node: str = Field(examples=["cy"])
    similarity: float = Field(examples=[0.93])


class SimilarNodesFor(BaseModel):
    node: str = Field(examples=["ann"])
    nodes: list[SimilarNode]


class SimilarNodesReply(IdsReply):
    node: str = Field(examples=["ann"])
    operator: OperatorName
    nodes: list[SimilarNode]
    results: list[SimilarNodesFor] | None = Field(None, description=RESULTS)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SimilarNodes(Result):
    """Nearest first, with the cosine of each.

    With `for_nodes` or `for_all` there is only `results`, which maps each node to its own list.
    """

    nodes: list[str]
    similarities: Floats
    results: dict[str, "SimilarNodes"] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, answer: Answer) -> Self:
        return cls._ranked(
            answer, {"similarities": "similarity"}, results=each_result(answer, cls.of)
        )
