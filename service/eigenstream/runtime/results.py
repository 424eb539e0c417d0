"""What the runtime hands to its callers."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import BaseModel, Field

from eigenstream.reads.base import Converged, GraphName, Residual, Version
from eigenstream.results import EdgeCount, GraphTime, NodeCount, Update
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Progress, Stage

_REASON = "Why it was a step, a probe or a refinement. Null in storage format 1."
_UPDATED = "Unix seconds of its last write. Null if an earlier release made that."


class WorkProgress(BaseModel):
    """Work on the whole graph that is under way on this server."""

    stage: Stage
    done: int = Field(description="Parts read, or passes over the graph.")
    residual: float | None = Field(description="The latest that a solve has reached.")
    seconds: float = Field(description="Since the work began.")

    @classmethod
    def of(cls, progress: Progress | None) -> Self | None:
        if progress is None:
            return None
        stage, done, residual, started = progress
        seconds = round(time.monotonic() - started, 1)
        return cls(stage=stage, done=done, residual=residual, seconds=seconds)


class GraphInfo(BaseModel):
    """A graph at one version. It is the HTTP reply too."""

    graph: GraphName
    version: Version
    node_count: NodeCount
    edge_count: EdgeCount
    residual: Residual
    converged: Converged
    time: GraphTime
    settings: GraphSettings
    offsets: dict[str, int | str] = Field(
        description="How far each source has been read.", examples=[{"edges/0": 180}]
    )
    updated: float | None = Field(None, description=_UPDATED, examples=[1717243200.0])
    memory_bytes: int | None = Field(None, description="Its size, if this server has it in memory.")
    progress: WorkProgress | None = None


@dataclass(frozen=True, slots=True)
class Idempotency:
    """A caller's key for one write, and a digest of the request that carried it."""

    key: str
    digest: str


@dataclass(frozen=True, slots=True, kw_only=True)
class WriteResult(Update):
    """What one batch did. `replayed` marks the stored result of an earlier request."""

    replayed: bool = False


@dataclass(frozen=True, slots=True)
class HistoryPoint:
    """One step. Batches that shared it appear as its last version."""

    version: int
    residual: float
    refined: bool
    elapsed_ms: float
    node_count: int
    edge_count: int
    time: Annotated[float, Field(description="Unix seconds.")]
    reason: Annotated[str | None, Field(description=_REASON)] = None


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A backup file of `size` bytes, in pieces."""

    version: int
    size: int
    chunks: Iterator[bytes]


@dataclass(frozen=True, slots=True)
class GraphStats:
    """One graph in this process's memory."""

    graph: str
    version: int
    residual: float
    nbytes: int
    queued: int
