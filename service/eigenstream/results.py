"""What `Client` and `Tracker` return. All the numbers of one result come from one version."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from eigenstream.arrays import Floats, Ints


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


@dataclass(frozen=True, slots=True, kw_only=True)
class Update:
    """The graph after a batch. `ignored` counts removals of what was absent."""

    version: int
    node_count: int
    edge_count: int
    ignored: int
    residual: float
    refined: bool
    converged: bool
    elapsed_ms: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Imported(Update):
    """The graph after an import. `file` says how the file was read."""

    file: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Embedding:
    """Row i of `vectors` belongs to `nodes[i]`, and column j to `eigenvalues[j]`."""

    version: int
    residual: float
    nodes: list[str]
    eigenvalues: Floats
    vectors: Floats

    def __repr__(self) -> str:
        rows, dims = self.vectors.shape
        return f"<Embedding of {rows:,} nodes in {dims} dimensions, at version {self.version}>"


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CentralNodes:
    """Best first. `scores` are relative to the best; a log score is NaN where none exists."""

    version: int
    residual: float
    nodes: list[str]
    scores: Floats
    log_scores: Floats

    @classmethod
    def of(cls, version: int, residual: float, rows: list[dict[str, Any]]) -> Self:
        """From one mapping for each node."""
        return cls(
            version=version,
            residual=residual,
            nodes=[row["node"] for row in rows],
            scores=np.array([row["score"] for row in rows], float),
            log_scores=np.array([row["log_score"] for row in rows], float),
        )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SimilarNodes:
    """Nearest first, with the cosine of each."""

    version: int
    residual: float
    nodes: list[str]
    similarities: Floats

    @classmethod
    def of(cls, version: int, residual: float, rows: list[dict[str, Any]]) -> Self:
        """From one mapping for each node."""
        return cls(
            version=version,
            residual=residual,
            nodes=[row["node"] for row in rows],
            similarities=np.array([row["similarity"] for row in rows], float),
        )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Clusters:
    """`labels[i]` belongs to `nodes[i]`, and is −1 if it has no edges. `sizes` is by label."""

    version: int
    nodes: list[str]
    labels: Ints
    sizes: Ints

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.sizes)

    def __repr__(self) -> str:
        return f"<Clusters of sizes {self.sizes.tolist()}, at version {self.version}>"
