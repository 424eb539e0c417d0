"""What `Client` and `Tracker` return. The results of reads are defined with their reads."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field

from eigenstream.reads.base import Converged, Residual, Version
from eigenstream.reads.central_nodes import CentralNodes
from eigenstream.reads.clusters import Clusters
from eigenstream.reads.dense_groups import DenseGroup, DenseGroups
from eigenstream.reads.edges import EdgeList
from eigenstream.reads.embedding import Embedding
from eigenstream.reads.erasure import Erased
from eigenstream.reads.events import Event
from eigenstream.reads.movers import Movers
from eigenstream.reads.nodes import NodeList
from eigenstream.reads.pins import PinInfo
from eigenstream.reads.predictions import Predictions
from eigenstream.reads.recommendations import Recommendations
from eigenstream.reads.scores import Scores
from eigenstream.reads.similar_nodes import SimilarNodes

if TYPE_CHECKING:
    from eigenstream.spectral.transaction import BatchResult, StepReport

__all__ = [
    "CentralNodes",
    "Clusters",
    "DenseGroup",
    "DenseGroups",
    "EdgeList",
    "Embedding",
    "Erased",
    "Event",
    "GraphInfo",
    "Imported",
    "Movers",
    "NodeList",
    "PinInfo",
    "Predictions",
    "Recommendations",
    "Scores",
    "SimilarNodes",
    "Update",
]

NodeCount = Annotated[int, Field(ge=0, examples=[3])]
EdgeCount = Annotated[int, Field(ge=0, description="A self-loop counts as one.", examples=[3])]
GraphTime = Annotated[
    float | None,
    Field(description="The graph's clock in Unix seconds, if it has one.", examples=[None]),
]
_IGNORED = "Removals of what was absent, and edges that had expired when they came."


@dataclass(frozen=True, slots=True, kw_only=True)
class GraphInfo:
    """A graph on a server."""

    graph: str
    version: int
    node_count: int
    edge_count: int
    residual: float
    converged: bool
    settings: dict[str, Any]
    time: float | None = None
    offsets: dict[str, int | str] = field(default_factory=dict)
    progress: dict[str, Any] | None = None  # of work on the whole graph that is under way
    updated: float | None = None  # Unix seconds of its last write
    memory_bytes: int | None = field(default=None, compare=False)  # if that server has it loaded


@dataclass(frozen=True, slots=True, kw_only=True)
class Update:
    """The graph after a batch. The HTTP reply and its schema have these same fields."""

    version: Version
    node_count: NodeCount
    edge_count: EdgeCount
    ignored: Annotated[int, Field(ge=0, description=_IGNORED, examples=[1])]
    residual: Residual
    refined: Annotated[
        bool, Field(description="Whether the step needed refinement.", examples=[False])
    ]
    converged: Converged
    elapsed_ms: Annotated[
        float, Field(ge=0, description="Time in the queue and the step.", examples=[1.4])
    ]
    zeroed: Annotated[
        int, Field(ge=0, description="Weights too small to matter, taken as 0.", examples=[0])
    ] = 0
    time: GraphTime = None
    expired: Annotated[
        int, Field(ge=0, description="Edges that went as this batch moved the clock.", examples=[0])
    ] = 0

    @classmethod
    def of(cls, batch: "BatchResult", step: "StepReport", elapsed_ms: float, **more: Any) -> Self:
        """From what the batch did to the graph, and the step that it was part of."""
        return cls(
            version=batch.version,
            node_count=batch.node_count,
            edge_count=batch.edge_count,
            ignored=batch.ignored,
            zeroed=batch.zeroed,
            time=batch.time,
            expired=batch.expired,
            residual=float(step.residual),
            refined=bool(step.refined),
            converged=bool(step.converged),
            elapsed_ms=elapsed_ms,
            **more,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Imported(Update):
    """The graph after an import. `file` says how the file was read."""

    file: dict[str, Any]
