"""The likeliest new targets of one node, or of each of many."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import BaseModel, Field

from eigenstream.arrays import Floats
from eigenstream.graph.side import Side
from eigenstream.reads.base import (
    MAX_LINKS,
    Answer,
    IdsReply,
    NodeId,
    Result,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.lists import RESULTS, Ranker, Ranking, SubjectQuery, each_result
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView


class RecommendationsQuery(SubjectQuery):
    """A node's likeliest new targets. The normalized Laplacian is tracked from now on."""

    route: ClassVar[str] = "recommendations"
    id_parameters: ClassVar[tuple[str, ...]] = (*SubjectQuery.id_parameters, "among")

    among: list[NodeId] = Field(
        default_factory=list,
        min_length=1,
        max_length=MAX_LINKS,
        description="A candidate to score, in place of all nodes; repeat for more.",
    )
    explain: bool = Field(False, description="Say which of the node's targets each comes from.")

    def needs(self) -> OperatorName:
        return "normalized_laplacian"

    def cost(self, size: Size) -> Cost:
        """At worst: the walk from a hub reaches most edges. Each reason takes another hop."""
        if self.explain:
            hops = 2 + min(self.top, size.nodes)
            return self.cost_for_each(size, size.passes(edges=hops), width=8)
        return self.cost_for_each(size, size.passes(edges=2))

    def subject_sides(self) -> tuple[Side, ...]:
        return ("source",)

    def file_fields(self) -> dict[str, str]:
        return {"score": "score"} | ({"because": "because"} if self.explain else {})

    def ranking(self, view: "VersionView", subject: str | list[str]) -> Ranking:
        from eigenstream.analysis.recommendations import recommend
        from eigenstream.spectral.linalg.parallel import stop_if_cancelled

        stop_if_cancelled()
        among = self.among if "among" in self.model_fields_set else None
        found = recommend(
            view, subject, top=self.top, exclude=self.exclude, among=among, where=self.where
        )
        return self._described(view, subject, found)

    def ranker(self, view: "VersionView", count: int) -> Ranker:
        from eigenstream.analysis.bulk_recommendations import SLOTS_PER_LIST, BulkRecommender

        if "among" in self.model_fields_set or count * SLOTS_PER_LIST < view.graph.slot_count:
            return lambda nodes: [self.ranking(view, node) for node in nodes]
        bulk = BulkRecommender(view, top=self.top, exclude=self.exclude, where=self.where)
        return lambda nodes: list(map(partial(self._described, view), nodes, bulk.lists(nodes)))

    def _described(
        self, view: "VersionView", subject: str | list[str], found: Sequence[tuple[str, float]]
    ) -> Ranking:
        rows: Ranking = [{"node": node, "score": score} for node, score in found]
        if self.explain:
            from eigenstream.analysis.reasons import reasons

            all_shares = reasons(view, subject, [node for node, _ in found])
            for row, shares in zip(rows, all_shares, strict=True):
                row["because"] = [{"node": node, "share": share} for node, share in shares.items()]
        return rows


class Because(BaseModel):
    node: str = Field(examples=["bob"])
    share: float = Field(gt=0, le=1, description="Of all that adds to the score.", examples=[0.6])


class Recommended(BaseModel):
    node: str = Field(examples=["cy"])
    score: float = Field(
        description="Higher is likelier. It ranks one node's candidates, and is no probability.",
        examples=[0.042],
    )
    because: list[Because] | None = Field(
        None, description="With explain: up to three of the node's targets, those that add most."
    )


class RecommendationsFor(BaseModel):
    node: str = Field(examples=["ann"])
    nodes: list[Recommended]


class RecommendationsReply(IdsReply):
    node: str = Field(examples=["ann"])
    nodes: list[Recommended]
    results: list[RecommendationsFor] | None = Field(None, description=RESULTS)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Recommendations(Result):
    """Likeliest first. The `scores` rank one node's candidates, and are no probabilities.

    With `explain`, `because[i]` maps the targets that `nodes[i]` comes from to their shares.
    With `for_nodes` or `for_all` there is only `results`, which maps each node to its own list.
    """

    nodes: list[str]
    scores: Floats
    because: list[dict[str, float]] = field(default_factory=list)
    results: dict[str, "Recommendations"] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, answer: Answer) -> Self:
        because = [
            {reason["node"]: reason["share"] for reason in row["because"]}
            for row in answer["nodes"]
            if "because" in row
        ]
        results = each_result(answer, cls.of)
        return cls._ranked(answer, {"scores": "score"}, because=because, results=results)
