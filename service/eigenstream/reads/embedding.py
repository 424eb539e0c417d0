"""Eigenvalues and node vectors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.selection import Span
from eigenstream.arrays import Bools, Floats
from eigenstream.reads.base import (
    NEWCOMER,
    Answer,
    Count,
    IdsReply,
    LinkedTo,
    Regularization,
    Result,
    Sources,
)
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.listing import NextCursor, SidedQuery
from eigenstream.reads.pins import PinName
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.analysis.pins.pin import Pin

DRIFT = "The share of the pin's span that today's vectors no longer hold."


class EmbeddingQuery(SidedQuery):
    route: ClassVar[str] = "embedding"
    id_parameters: ClassVar[tuple[str, ...]] = ("node", "linked_to")

    operator: OperatorName = Field("adjacency", description="Tracked from now on, if it was not.")
    dims: Count | None = Field(None, description="How many leading eigenpairs; k if absent.")
    scale: Scale = Field(
        "none", description="Multiply the unit eigenvectors by 1, by |λ|^½ or by |λ|."
    )
    align: PinName | None = Field(None, description="A pin, in whose coordinates to answer.")
    at: PinName | None = Field(None, description="A pin, whose own nodes and vectors to give.")
    polish: bool = Field(False, description="Work each row out from its neighbours' rows.")
    linked_to: LinkedTo = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_one_meaning(self) -> Self:
        if self.linked_to and self.chosen() is not None:
            raise ValueError("linked_to takes the place of node. Give one of the two")
        if self.linked_to and self.where:
            raise ValueError("linked_to is a node with no attributes. Leave out where")
        for other in ("align", "polish", "linked_to", "where"):
            if self.at and getattr(self, other):
                raise ValueError(
                    f"at gives the pin's own vectors, and {other} is for today's. Leave one out"
                )
        return self

    def pin(self) -> str | None:
        return self.at or self.align

    def needs(self) -> OperatorName | None:
        return None if self.at else self.operator

    def are_known(self, sources: Sources, ids: list[str]) -> Bools:
        if self.at and sources.aligner:
            return sources.aligner.pin.has(ids)
        return super().are_known(sources, ids)

    def row_count(self) -> int:
        return 1 if self.linked_to else len(self.node)

    def row_width(self, k: int) -> int:
        return self.dims or k

    def cost(self, size: Size) -> Cost:
        if self.linked_to:
            return Cost(work=len(self.linked_to) * size.k)
        rows = self.rows_cost(size, width=min(self.dims or size.k, size.k))
        return rows.plus(size.passes(edges=1)) if self.polish and not self.node else rows

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.embedding import embed, embed_linked, turned

        view, aligner, span = sources.view, sources.aligner, sources.span
        if self.at and aligner:
            return self._pinned(aligner.pin, span)
        operator, scale, side = self.operator, self.scale, self.side
        alignment = aligner.align(view, operator, self.dims, scale, side) if aligner else None
        # With no column to align, 1 stands in for a count that must be positive.
        dims = max(alignment.dims, 1) if alignment else self.dims
        by: dict[str, Any] = {"operator": operator, "dims": dims, "scale": scale, "side": side}
        if "linked_to" in self.model_fields_set:
            nodes, following = [NEWCOMER], None
            values, vectors = embed_linked(view, self.linked_to, **by)
        else:
            slots, nodes, following = self.selection(view, span)
            values, vectors = embed(view, slots, polish=self.polish, **by)
        answer = self.accuracy(view) | {
            "operator": operator,
            "regularization": view.spectrum(operator).regularization,
            "node_count": view.graph.node_count,
            "eigenvalues": values,
            "nodes": nodes,
            "vectors": vectors,
            "following": following,
        }
        if alignment:
            answer["eigenvalues"] = values[: min(alignment.turn.shape)]
            answer["vectors"] = turned(vectors[:, : alignment.dims], alignment.turn)
            answer["drift"] = alignment.drift
        return answer

    def _pinned(self, pin: "Pin", span: Span | None) -> Answer:
        """The vectors of the pin that `at` names."""
        pairs, width = pin.pairs_of(self.operator), pin.width(self.operator, self.dims)
        rows, nodes, following = pin.select(self.chosen(), span, self.side)
        return {
            "version": pin.version,
            "residual": pairs.residual,
            "converged": pairs.converged,
            "operator": self.operator,
            "regularization": pairs.regularization,
            "node_count": pin.node_count,
            "eigenvalues": pairs.values[:width].copy(),
            "nodes": nodes,
            "vectors": pairs.embed(rows, width, self.scale),
            "following": following,
        }


class EmbeddingReply(IdsReply):
    operator: OperatorName
    regularization: Regularization = Field(examples=[None])
    node_count: int = Field(ge=0, description="Of the graph, not of this page.", examples=[2])
    eigenvalues: list[float] = Field(examples=[[1.0, -1.0]])
    nodes: list[str] = Field(examples=[["ann", "bob"]])
    vectors: list[list[float]] = Field(examples=[[[0.707, 0.707], [0.707, -0.707]]])
    drift: float | None = Field(None, ge=0, le=1, description=f"With align only. {DRIFT}")
    next_cursor: NextCursor


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Embedding(Result):
    """Row i of `vectors` belongs to `nodes[i]`, and column j to `eigenvalues[j]`.

    Aligned columns are mixtures, and `drift` is the share of the pin's span that they do not hold.
    """

    nodes: list[str]
    eigenvalues: Floats
    vectors: Floats
    drift: float | None = None

    @classmethod
    def of(cls, answer: Answer) -> Self:
        values = np.asarray(answer["eigenvalues"], float)
        vectors = np.asarray(answer["vectors"], float)
        drift = float(answer["drift"]) if "drift" in answer else None
        return cls._with(
            answer, nodes=answer["nodes"], eigenvalues=values, vectors=vectors, drift=drift
        )

    def __repr__(self) -> str:
        rows, dims = self.vectors.shape
        return f"<Embedding of {rows:,} nodes in {dims} dimensions, at version {self.version}>"
