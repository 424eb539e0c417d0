"""The tracker as a plain library, with no server."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike, NDArray

from eigenstream.analysis.choices import Measure, Scale
from eigenstream.analysis.clusters import Clustering, cluster
from eigenstream.analysis.matrix_function import matrix_function
from eigenstream.analysis.selection import select
from eigenstream.arrays import Floats
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from eigenstream.graph.batch import Batch
from eigenstream.inputs import (
    DEFAULT_WEIGHT,
    Edges,
    Node,
    Nodes,
    batch_of,
    known_id,
    known_ids,
)
from eigenstream.reads.base import ReadGraph
from eigenstream.reads.central_nodes import CentralNodes, CentralNodesQuery, read_central_nodes
from eigenstream.reads.clusters import Clusters, ClustersQuery, read_clusters
from eigenstream.reads.embedding import Embedding, EmbeddingQuery, read_embedding
from eigenstream.reads.similar_nodes import SimilarNodes, SimilarNodesQuery, read_similar_nodes
from eigenstream.results import Imported, Update
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.tracked_graph import TrackedGraph

Outcome = TypeVar("Outcome", bound=Update)


class Tracker:
    """A changing graph and its leading eigenpairs, in this process. Use it from one thread.

    `edges` and `weight` are as for `update`, and `settings` are a graph's: k, tolerance and so on.
    """

    def __init__(
        self, edges: Edges = None, *, weight: str | None = DEFAULT_WEIGHT, **settings: Any
    ) -> None:
        self._tracked = TrackedGraph(GraphSettings().changed(**settings))
        # The latest clustering for each count that was asked for, with its version.
        self._clusterings: dict[int | None, tuple[int, Clustering]] = {}
        if edges is not None:
            self.update(add_edges=edges, weight=weight)

    def __repr__(self) -> str:
        size = f"{self.node_count:,} nodes and {self.edge_count:,} edges"
        return f"<Tracker of {size}, at version {self.version}>"

    @property
    def version(self) -> int:
        """The count of batches applied."""
        return self._tracked.version

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self._tracked.graph.node_count

    @property
    def edge_count(self) -> int:
        """The number of edges. A self-loop counts as one."""
        return self._tracked.graph.edge_count

    @property
    def nodes(self) -> list[str]:
        """Every node's id, in the order of the rows of embeddings and vectors."""
        return select(self._tracked.view()).nodes

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings."""
        return self._tracked.settings.model_dump(mode="json")

    def configure(self, **settings: Any) -> None:
        """Change some settings, and keep the graph."""
        with serial_blas():
            self._tracked.configure(self._tracked.settings.changed(**settings))

    def update(
        self,
        *,
        add_edges: Edges = None,
        increment_edges: Edges = None,
        remove_edges: Edges = None,
        add_nodes: Nodes | None = None,
        remove_nodes: Nodes | None = None,
        weight: str | None = DEFAULT_WEIGHT,
    ) -> Update:
        """Apply one batch, all or nothing.

        Edges are pairs or triples, an array, a data frame, a NetworkX graph or a sparse matrix.
        `weight` names the column or attribute of the weights; None ignores them.
        """
        batch = batch_of(
            add_edges=add_edges,
            increment_edges=increment_edges,
            remove_edges=remove_edges,
            add_nodes=add_nodes,
            remove_nodes=remove_nodes,
            weight=weight,
        )
        return self._apply(batch, Update)

    def import_file(self, file: str | os.PathLike[str] | bytes, **options: Any) -> Imported:
        """Apply a graph file, given by its path or its bytes, as one batch."""
        reading = ImportOptions.of(**options)
        data = file if isinstance(file, bytes) else Path(file).expanduser().read_bytes()
        batch, report = read_graph(data, reading)
        return self._apply(batch, Imported, file=report.model_dump())

    def embedding(
        self,
        nodes: Nodes | None = None,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
        scale: Scale = "none",
    ) -> Embedding:
        """The eigenvalues, and the vectors of some nodes or of all."""
        query = EmbeddingQuery.of(node=known_ids(nodes), operator=operator, dims=dims, scale=scale)
        return Embedding.of(read_embedding(self._tracking(query.needs()), query))

    def central_nodes(
        self,
        top: int = 100,
        *,
        measure: Measure = "subgraph",
        dims: int | None = None,
        beta: float = 1.0,
    ) -> CentralNodes:
        """The most central nodes, best first."""
        query = CentralNodesQuery.of(top=top, measure=measure, dims=dims, beta=beta)
        return CentralNodes.of(read_central_nodes(self._tracking(query.needs()), query))

    def similar_nodes(
        self,
        node: Node,
        top: int = 10,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
    ) -> SimilarNodes:
        """The nodes nearest to one node in the embedding."""
        query = SimilarNodesQuery.of(node=known_id(node), top=top, operator=operator, dims=dims)
        return SimilarNodes.of(read_similar_nodes(self._tracking(query.needs()), query))

    def clusters(self, n_clusters: int | None = None, *, nodes: Nodes | None = None) -> Clusters:
        """Cluster labels, which last from call to call. With no `n_clusters`, the data decide."""
        query = ClustersQuery.of(node=known_ids(nodes), n_clusters=n_clusters)
        graph, count = self._tracking(query.needs()), query.n_clusters
        version, latest = self._clusterings.get(count, (None, None))
        if latest is None or version != self.version:
            latest = cluster(graph, n_clusters=count, previous=latest)
            self._clusterings[count] = self.version, latest
        return Clusters.of(read_clusters(graph, query, latest))

    def matrix_function(
        self,
        function: Callable[[Floats], ArrayLike],
        vectors: ArrayLike,
        *,
        operator: OperatorName = "adjacency",
    ) -> NDArray[Any]:
        """h(A)·v ≈ X h(Λ) Xᵀ v, from the k served pairs.

        `function` maps the array of eigenvalues, as `numpy.exp` does. `vectors` is one vector or
        a column for each, with rows in the order of `nodes`.
        """
        return matrix_function(self._tracking(operator), operator, function, vectors)

    def _apply(self, batch: Batch, outcome: type[Outcome], **more: Any) -> Outcome:
        start = time.perf_counter()
        with serial_blas():
            result, step = self._tracked.apply(batch)
        return outcome.of(result, step, 1000 * (time.perf_counter() - start), **more)

    def _tracking(self, operator: OperatorName) -> ReadGraph:
        """The graph, for a read. An operator that was not tracked is tracked from now on."""
        tracked = self._tracked.settings.operators
        if operator not in tracked:
            self.configure(operators=(*tracked, operator))
        return self._tracked.view()
