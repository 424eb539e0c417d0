"""The tracker as a plain library, with no server."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstream.analysis.centrality import Measure, central_nodes
from eigenstream.analysis.clusters import Clustering, cluster
from eigenstream.analysis.embedding import Scale, embed
from eigenstream.analysis.similarity import similar_nodes
from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import node_id, parse_batch
from eigenstream.inputs import DEFAULT_WEIGHT, Edges, Node, Nodes, batch_body, node_list
from eigenstream.results import CentralNodes, Clusters, Embedding, Imported, SimilarNodes, Update
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.tracked_graph import TrackedGraph


class Tracker:
    """A changing graph and its leading eigenpairs, in this process. Use it from one thread.

    `edges` is anything that `update` takes, and `settings` are a graph's: k, tolerance and so on.
    """

    def __init__(self, edges: Edges = None, **settings: Any) -> None:
        self._tracked = TrackedGraph(GraphSettings().changed(**settings))
        # The latest clustering for each count that was asked for, with its version.
        self._clusterings: dict[int | None, tuple[int, Clustering]] = {}
        if edges is not None:
            self.update(add_edges=edges)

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
        return self._select(None)[1]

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
        body = batch_body(
            add_edges=add_edges,
            increment_edges=increment_edges,
            remove_edges=remove_edges,
            add_nodes=add_nodes,
            remove_nodes=remove_nodes,
            weight=weight,
        )
        return Update(**self._apply(parse_batch(body)))

    def import_file(self, file: str | os.PathLike[str] | bytes, **options: Any) -> Imported:
        """Apply a graph file, given by its path or its bytes, as one batch."""
        reading = ImportOptions.of(**options)
        data = file if isinstance(file, bytes) else Path(file).expanduser().read_bytes()
        batch, report = read_graph(data, reading)
        return Imported(**self._apply(batch), file=report.model_dump())

    def embedding(
        self,
        nodes: Nodes | None = None,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
        scale: Scale = "none",
    ) -> Embedding:
        """The eigenvalues, and the vectors of some nodes or of all."""
        residual = self._spectrum(operator).residual
        slots, ids = self._select(nodes)
        values, vectors = embed(self._tracked, slots, operator=operator, dims=dims, scale=scale)
        return Embedding(
            version=self.version, residual=residual, nodes=ids, eigenvalues=values, vectors=vectors
        )

    def central_nodes(
        self,
        top: int = 100,
        *,
        measure: Measure = "subgraph",
        dims: int | None = None,
        beta: float = 1.0,
    ) -> CentralNodes:
        """The most central nodes, best first."""
        residual = self._spectrum("adjacency").residual
        found = central_nodes(self._tracked, top=top, measure=measure, dims=dims, beta=beta)
        return CentralNodes.of(self.version, residual, [row._asdict() for row in found])

    def similar_nodes(
        self,
        node: Node,
        top: int = 10,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
    ) -> SimilarNodes:
        """The nodes nearest to one node in the embedding."""
        residual = self._spectrum(operator).residual
        found = similar_nodes(self._tracked, node_id(node), top=top, operator=operator, dims=dims)
        return SimilarNodes.of(self.version, residual, [row._asdict() for row in found])

    def clusters(self, n_clusters: int | None = None, *, nodes: Nodes | None = None) -> Clusters:
        """Cluster labels, which last from call to call. With no `n_clusters`, the data decide."""
        self._spectrum("normalized_laplacian")
        slots, ids = self._select(nodes)
        version, latest = self._clusterings.get(n_clusters, (None, None))
        if latest is None or version != self.version:
            latest = cluster(self._tracked, n_clusters=n_clusters, previous=latest)
            self._clusterings[n_clusters] = self.version, latest
        sizes = np.array(latest.sizes, np.int64)
        return Clusters(version=self.version, nodes=ids, labels=latest.labels[slots], sizes=sizes)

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
        spectrum = self._spectrum(operator)
        alive = self._tracked.graph.nodes.alive
        given = np.asarray(vectors)
        if (
            given.ndim not in (1, 2)
            or len(given) != self.node_count
            or given.dtype.kind not in "biufc"
        ):
            raise InvalidInputError(
                f"vectors: an array of {given.dtype} with shape {given.shape} does not fit. "
                f"Give numbers, in one row for each of the {self.node_count:,} nodes."
            )
        factors = np.asarray(function(spectrum.values.copy()))
        if factors.shape != spectrum.values.shape:
            raise InvalidInputError(
                f"function: it gave shape {factors.shape} for {len(spectrum.values)} eigenvalues. "
                "Give one that maps an array value by value, such as numpy.exp."
            )
        by_slot = np.zeros((len(alive), *given.shape[1:]), np.result_type(given, float))
        by_slot[alive] = given
        weights = (spectrum.project(by_slot).T * factors).T
        result: NDArray[Any] = spectrum.combine(weights.real)
        if np.iscomplexobj(weights):
            result = result + 1j * spectrum.combine(weights.imag)
        return result[alive]

    def _apply(self, batch: Batch) -> dict[str, Any]:
        start = time.perf_counter()
        with serial_blas():
            result, step = self._tracked.apply(batch)
        return {
            "version": result.version,
            "node_count": result.node_count,
            "edge_count": result.edge_count,
            "ignored": result.ignored,
            "residual": step.residual,
            "refined": step.refined,
            "converged": step.converged,
            "elapsed_ms": 1000 * (time.perf_counter() - start),
        }

    def _spectrum(self, operator: OperatorName) -> Spectrum:
        """An operator's pairs. One that was not tracked is tracked from now on."""
        tracked = self._tracked.settings.operators
        if operator not in tracked:
            self.configure(operators=(*tracked, operator))
        return self._tracked.spectrum(operator)

    def _select(self, nodes: Nodes | None) -> tuple[Ints, list[str]]:
        index = self._tracked.graph.nodes
        if nodes is None:
            slots = index.live_slots()
            return slots, [cast(str, index.names[slot]) for slot in slots.tolist()]
        ids = [node_id(node) for node in node_list(nodes)]
        return index.slots(ids), ids
