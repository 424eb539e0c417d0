"""The nodes that have moved farthest since a pin."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from eigenstream.analysis.choices import Distance, Scale
from eigenstream.arrays import Floats
from eigenstream.graph.side import Side
from eigenstream.reads.base import SIDE, Answer, Count, FilteredQuery, Reply, Result, Sources
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.embedding import DRIFT
from eigenstream.reads.pins import PinName
from eigenstream.spectral.settings import OperatorName


class MoversQuery(FilteredQuery):
    """The nodes whose aligned vectors have moved most since a pin, farthest first."""

    route: ClassVar[str] = "movers"

    since: PinName = Field(description="The pin to compare with.", examples=["model-1"])
    top: Count = Field(100, description="How many nodes.")
    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs; the pin's k if absent.")
    scale: Scale = Field("none", description="As for the embedding.")
    measure: Distance = Field(
        "relative", description="Whether a move counts for less in a long row, or as it is."
    )
    side: Side = Field("source", description=SIDE)

    def pin(self) -> str:
        return self.since

    def needs(self) -> OperatorName:
        return self.operator

    def cost(self, size: Size) -> Cost:
        return size.passes(vectors=4).plus(size.json_rows(self.top))

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.pins.movers import movers

        view, aligner = sources.view, sources.aligner
        assert aligner is not None
        alignment = aligner.align(view, self.operator, self.dims, self.scale, self.side)
        found = movers(view, aligner.pin, alignment, **self.model_dump(exclude={"since", "dims"}))
        return self.accuracy(view) | {
            "since": self.since,
            "operator": self.operator,
            "measure": self.measure,
            "drift": alignment.drift,
            "nodes": [node._asdict() for node in found],
        }


class Mover(BaseModel):
    node: str = Field(examples=["cy"])
    distance: float = Field(
        ge=0, description="From its pinned vector to its aligned one.", examples=[0.31]
    )


class MoversReply(Reply):
    since: str = Field(examples=["model-1"])
    operator: OperatorName
    measure: Distance
    drift: float = Field(ge=0, le=1, description=DRIFT, examples=[0.04])
    nodes: list[Mover]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Movers(Result):
    """Farthest first. `drift` is the share of the pin's span that today's vectors do not hold."""

    nodes: list[str]
    distances: Floats
    drift: float

    @classmethod
    def of(cls, answer: Answer) -> Self:
        return cls._ranked(answer, {"distances": "distance"}, drift=float(answer["drift"]))
