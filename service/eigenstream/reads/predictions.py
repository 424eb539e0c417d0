"""The likeliest values of an attribute, for the nodes that lack it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from eigenstream.analysis.choices import Label
from eigenstream.analysis.selection import select
from eigenstream.arrays import Floats
from eigenstream.formats.rows import columns_of
from eigenstream.graph.attributes.values import MAX_NAME_LENGTH
from eigenstream.reads.base import Answer, Count, FilteredQuery, IdsReply, Result, Sources
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import ListingQuery, NextCursor
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.analysis.predictions.predictor import Predictor
    from eigenstream.spectral.view import VersionView

# The edges of so many nodes are counted before the read is admitted.
COUNTED_NODES = 256
# A fit's passes over the edges for each value, and its bytes for each node and value.
FIT_PASSES, FIT_BYTES = 80, 32
# Up to a few hundred small array operations, which no size of the graph shows.
LEAST_WORK = 200_000


class PredictionsQuery(FilteredQuery, ListingQuery):
    route: ClassVar[str] = "predictions"

    attribute: str = Field(
        min_length=1,
        max_length=MAX_NAME_LENGTH,
        description="One with a few values: strings, booleans or whole numbers.",
        examples=["country"],
    )
    value: Label | None = Field(
        None, description="Rank the nodes without the attribute by their chance of this value."
    )
    top: Count = Field(100, description="With value: how many nodes.")

    @model_validator(mode="after")
    def _is_cut_only_as_a_ranking(self) -> Self:
        if self.is_listing() and self.top != type(self).model_fields["top"].default:
            raise ValueError("top cuts the ranking for one value. Give value too")
        return self

    def is_listing(self) -> bool:
        return self.value is None

    def needs(self) -> OperatorName:
        return "normalized_laplacian"

    def cost_in(self, view: "VersionView") -> Cost:
        from eigenstream.analysis.links import edge_counts, slots_of
        from eigenstream.analysis.predictions.labels import most_values
        from eigenstream.analysis.predictions.predictor import ready_predictor

        graph = view.graph
        size = Size(graph.node_count, graph.edge_count, view.settings.k)
        cost = self.rows_cost(size, 2) if self.is_listing() else size.json_rows(self.top)
        if (ready := ready_predictor(view, self.attribute)) is None:
            values = most_values(graph, self.attribute)
            scratch = (FIT_BYTES * values + 8 * size.k) * size.nodes
            cost = cost.plus(size.passes(vectors=6 * values, edges=FIT_PASSES * values))
            return cost.plus(Cost(LEAST_WORK, scratch))
        values = len(ready.counts)
        if not 0 < len(self.node) <= COUNTED_NODES:
            return cost.plus(size.passes(edges=4 * values)).plus(Cost(LEAST_WORK))
        edges = int(edge_counts(graph, slots_of(graph, self.node)).sum())
        return cost.plus(Cost(LEAST_WORK + 4 * values * edges))

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.predictions.predictor import predictor_of

        predictor = predictor_of(sources.view, self.attribute)
        found = self._listed if self.is_listing() else self._ranked
        return self.accuracy(sources.view) | {
            "fitted_version": predictor.fit.version,
            "validation_accuracy": predictor.fit.accuracy,
            **found(sources, predictor),
        }

    def _listed(self, sources: Sources, predictor: "Predictor") -> Answer:
        view, chosen = sources.view, self.chosen()
        chosen = None if chosen is None else self.passing(view, chosen)
        places, nodes, following = select(view, chosen, sources.span, None, self.where)
        values, chances = predictor.values_at(view.graph, places)
        return {"nodes": nodes, "values": values, "probabilities": chances, "following": following}

    def _ranked(self, sources: Sources, predictor: "Predictor") -> Answer:
        from eigenstream.analysis.ranking import best_first, ids_at

        assert self.value is not None
        graph, chosen, labels = sources.view.graph, self.chosen(), predictor.fit.labels
        members, label = graph.members, labels.label_of(self.value)
        places = members.live_slots() if chosen is None else np.unique(members.slots(chosen))
        for where in {self.attribute: {"$exists": False}}, self.where or {}:
            places = places[graph.attributes.passing(where, places)]
        ids = ids_at(places, members.ids)
        best, chances = best_first(predictor.chances_of(graph, places, label), ids, self.top)
        key = "probability" if len(labels.values) > 1 else "score"
        rows = zip(ids(best), chances.tolist(), strict=True)
        nodes = [{"node": node, key: chance} for node, chance in rows]
        return {"value": labels.values[label], "nodes": nodes}


class Suspect(BaseModel):
    node: str = Field(examples=["cy"])
    probability: float | None = Field(None, ge=0, le=1, examples=[0.91])
    score: float | None = Field(None, description="In its place, if only one value occurs.")


class PredictionsReply(IdsReply):
    fitted_version: int = Field(ge=0, description="Of the last fit on the whole graph.")
    validation_accuracy: float | None = Field(
        description="On known nodes that the fit held out; null if there were too few."
    )
    nodes: list[str] | list[Suspect] = Field(description="With value: a ranking, likeliest first.")
    value: Label | None = Field(None, description="In a ranking.")
    values: list[Label | None] | None = Field(
        None, description="In a listing. Null for a node with nothing to go on."
    )
    probabilities: list[float | None] | None = Field(None, description="Of those values.")
    next_cursor: NextCursor = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Predictions(Result):
    """`nodes[i]` has `values[i]` with `probabilities[i]`; None and NaN with nothing to go on.

    A ranking for an attribute with just one value has `scores`, and NaN for its probabilities.
    """

    nodes: list[str]
    values: list[Label | None]
    probabilities: Floats
    scores: Floats | None
    fitted_version: int
    validation_accuracy: float | None

    @classmethod
    def of(cls, answer: Answer) -> Self:
        columns: dict[str, Any]
        if "value" in answer:
            columns, count = columns_of(answer["nodes"]), len(answer["nodes"])
            columns = {"node": [], "probability": [None] * count} | columns
            columns["value"] = [answer["value"]] * count
        elif PredictionsQuery.route in answer:  # a file's rows
            columns = columns_of(answer[PredictionsQuery.route])
        else:
            columns = {"node": answer["nodes"], "value": answer["values"]}
            columns["probability"] = answer["probabilities"]
        return cls._with(
            answer,
            nodes=columns["node"],
            values=columns["value"],
            probabilities=np.array(columns["probability"], float),
            scores=np.array(columns["score"], float) if "score" in columns else None,
            fitted_version=answer["fitted_version"],
            validation_accuracy=answer["validation_accuracy"],
        )

    def __repr__(self) -> str:
        return f"<Predictions for {len(self.nodes):,} nodes, at version {self.version}>"
