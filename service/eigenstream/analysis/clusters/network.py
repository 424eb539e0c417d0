"""The whole graph, as a fit needs it."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from eigenstream.analysis.clusters.block_model import BlockModel, links_between
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse

# A cluster or a component is small if its volume is under this share of the mean cluster's.
SMALL_SHARE = 0.1
# A component with this much of a leading eigenvector is one that the spectrum singles out.
MOST_OF_A_VECTOR = 0.5


class Network:
    """A symmetric matrix with no negative entry, and what follows from it."""

    def __init__(self, matrix: "csr_array[np.float64]") -> None:
        self._matrix = matrix
        self.rows = Sparse.from_offsets(matrix.indptr, matrix.indices, matrix.data)
        self.linked = np.flatnonzero(self.rows.counts)

    @cached_property
    def degrees(self) -> Floats:
        return np.asarray(self._matrix.sum(axis=1))

    @cached_property
    def mean_weight(self) -> float:
        return float(self.rows.weights.mean())

    @cached_property
    def components(self) -> Ints:
        # On a symmetric matrix, strong components are the components, and need no transpose.
        return connected_components(self._matrix, connection="strong")[1]

    @cached_property
    def volumes(self) -> Floats:
        """The sum of the degrees in each component."""
        return np.asarray(np.bincount(self.components, self.degrees), float)

    @cached_property
    def effective_edges(self) -> float:
        """How many equal edges hold as much evidence: fewer, where a node's weights are uneven."""
        squares = np.add.reduceat(np.square(self.rows.weights), self.rows.start[self.linked])
        return float((np.square(self.degrees[self.linked]) / squares).sum() / 2)

    def model(self, labels: Ints, count: int) -> BlockModel:
        return BlockModel.of(links_between(self.rows, labels, count), labels, self.mean_weight)

    def main_components(self, count: int, vectors_held: Floats) -> Ints:
        """The components that deserve one of `count` clusters or more, largest first.

        Those are the ones that are not small, and those that hold a leading eigenvector.
        """
        volumes = self.volumes
        large = volumes >= SMALL_SHARE * min(volumes.sum() / count, volumes.max())
        main = np.flatnonzero(large | ((vectors_held >= MOST_OF_A_VECTOR) & (volumes > 0)))
        return main[np.argsort(-volumes[main], kind="stable")]

    def slots_in(self, components: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.components, components, kind="table"))
