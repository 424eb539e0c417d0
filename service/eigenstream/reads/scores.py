"""Figures for pairs of nodes, to judge a link by before it is accepted."""

from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel, Field, model_validator

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.reads.base import Answer, NodeId, Query, Reply, Result, Sources
from eigenstream.reads.cost import Cost, Size

if TYPE_CHECKING:
    from eigenstream.analysis.pair_scores import Ends
    from eigenstream.graph.views import GraphView
    from eigenstream.spectral.view import VersionView

MAX_PAIRS = 10_000
# The edges of so many pairs are counted before the read is admitted, which takes no time to notice.
COUNTED_PAIRS = 256


class OnePairQuery(Query):
    """Figures for one pair of nodes. Nothing is changed, and an unknown node is no error."""

    route: ClassVar[str] = "scores"
    id_parameters: ClassVar[tuple[str, ...]] = ("source", "target", "pairs")

    source: NodeId | None = Field(None, description="One pair's first node.", examples=["ann"])
    target: NodeId | None = Field(None, description="Its second.", examples=["cy"])

    @model_validator(mode="after")
    def _has_pairs_in_one_form(self) -> Self:
        ends = (self.source is not None) + (self.target is not None)
        if "pairs" not in self.model_fields_set and ends < 2:
            raise ValueError("The query has no pair. Give source and target, or POST pairs")
        if "pairs" in self.model_fields_set and ends:
            raise ValueError("pairs takes the place of source and target. Give one of the two")
        return self

    def asked(self) -> list[tuple[str, str]]:
        return [(self.source, self.target)] if self.source and self.target else []

    @cached_property
    def _found(self) -> "WeakKeyDictionary[GraphView, Ends]":
        return WeakKeyDictionary()

    def _ends_in(self, graph: "GraphView") -> "Ends":
        """The cost and the answer share one look-up, unless a write comes between them."""
        from eigenstream.analysis.pair_scores import Ends

        if graph not in self._found:
            self._found[graph] = Ends.of(graph, self.asked())
        return self._found[graph]

    def cost(self, size: Size) -> Cost:
        """At worst: all are hubs, and each source has a walk."""
        count = len(self.asked())
        rows = size._replace(nodes=count).json_rows(count, len(PairScore.model_fields))
        return size.passes(edges=2 * count).plus(rows)

    def cost_in(self, view: "VersionView") -> Cost | None:
        from eigenstream.analysis.walk import MAX_HOP_EDGES

        graph, pairs = view.graph, self.asked()
        if len(pairs) > COUNTED_PAIRS:
            return None
        ends = self._ends_in(graph)
        edges = int(ends.edges[ends.pairs].sum())
        work = (edges + len(pairs)) * view.settings.k
        if "normalized_laplacian" in view.settings.operators:
            walk = 4 * min(MAX_HOP_EDGES, 2 * graph.edge_count) + graph.slot_count
            work += len({source for source, _ in pairs}) * walk
        return Cost(work, scratch=8 * view.settings.k * min(edges, graph.slot_count))

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.pair_scores import pair_scores

        pairs = self.asked()
        found = pair_scores(sources.view, pairs, self._ends_in(sources.view.graph))
        names = ["source", "target", *found]
        # JSON has null for NaN.
        columns = *zip(*pairs, strict=True), *(column.tolist() for column in found.values())
        scores = list(map(dict, map(zip, repeat(names), zip(*columns, strict=True))))
        return self.accuracy(sources.view) | {"scores": scores}


class ScoresQuery(OnePairQuery):
    """Figures for pairs of nodes. Nothing is changed, and an unknown node is no error."""

    pairs: list[tuple[NodeId, NodeId]] = Field(
        default_factory=list,
        max_length=MAX_PAIRS,
        description="In place of source and target: many pairs.",
        examples=[[["ann", "cy"]]],
    )

    def asked(self) -> list[tuple[str, str]]:
        return self.pairs or super().asked()


class PairScore(BaseModel):
    source: str = Field(examples=["ann"])
    target: str = Field(examples=["cy"])
    known: bool = Field(description="Whether both are in the graph.")
    weight: float = Field(description="Of the edge from source to target, or 0.")
    reverse_weight: float = Field(description="Of the edge back, or 0.")
    time: float | None = Field(description="When the edge last gained, if the graph keeps times.")
    source_degree: int = Field(ge=0, description="The number of its edges.")
    target_degree: int = Field(ge=0, description="The number of its edges.")
    common_neighbors: int = Field(ge=0, description="With direction and weights ignored.")
    adamic_adar: float = Field(ge=0, description="The sum over those of 1 / log(degree).")
    similarity: float | None = Field(description="The cosine of the two polished rows.")
    expected_weight: float = Field(description="The pair's entry of XΛXᵀ, or of UΣVᵀ.")
    score: float | None = Field(
        description="As for recommendations. Null unless the normalized Laplacian is tracked."
    )


class ScoresReply(Reply):
    scores: list[PairScore]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Scores(Result):
    """Item i of each belongs to the pair `sources[i]`, `targets[i]`. NaN stands for no figure."""

    sources: list[str]
    targets: list[str]
    known: Bools
    weights: Floats
    reverse_weights: Floats
    times: Floats
    source_degrees: Ints
    target_degrees: Ints
    common_neighbors: Ints
    adamic_adar: Floats
    similarities: Floats
    expected_weights: Floats
    scores: Floats

    @classmethod
    def of(cls, answer: Answer) -> Self:
        """The fields stand in the order of a row's."""
        columns: dict[str, Any] = {}
        for name, (key, field) in zip(
            cls.__annotations__, PairScore.model_fields.items(), strict=True
        ):
            cells, kind = [row[key] for row in answer["scores"]], field.annotation
            dtype: Any = kind if kind in (bool, int) else float
            columns[name] = cells if kind is str else np.array(cells, dtype)
        return cls._with(answer, **columns)

    def __repr__(self) -> str:
        return f"<Scores of {len(self.sources):,} pairs, at version {self.version}>"
