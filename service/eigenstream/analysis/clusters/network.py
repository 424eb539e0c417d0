"""The whole graph, as a fit needs it."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from eigenstream.analysis.clusters.block_model import BlockModel, links_between
from eigenstream.analysis.clusters.clustering import NO_CLUSTER
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Sparse

# A cluster or a component is small if its volume is under this share of the mean cluster's.
SMALL_SHARE = 0.1
# A component with this much of a leading eigenvector is one that the spectrum singles out.
MOST_OF_A_VECTOR = 0.5
# A leaf is a node whose edges hold less evidence than so many equal ones. It fits any division by
# following its one neighbour, so it speaks for none.
LEAF_EDGES = 1.5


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
    def _inner(self) -> tuple[Bools, Floats]:
        """Which nodes are no leaves, and 1 over the weight of each one's typical edge to those."""
        matrix = self._matrix
        squared = csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        is_inner = np.square(self.degrees) > LEAF_EDGES * squared.sum(axis=1)
        squares = squared @ is_inner
        return is_inner, (matrix @ is_inner) / np.where(squares > 0, squares, 1)

    def evidence(self, labels: Ints) -> tuple[BlockModel, Floats]:
        """The model and the links that say how much some labels save. They count edges, not weight.

        Leaves are left out, and a node's weights count in units of its typical edge. Otherwise a
        few heavy edges would pass for many, and cutting them off for the best division.
        """
        (is_inner, factors), count = self._inner, int(labels.max()) + 1
        labels = np.where(is_inner, labels, NO_CLUSTER)
        links = links_between(self.rows, labels, count, factors)
        links = (links + links.T) / 2
        return BlockModel.of(links, labels, 1.0), links

    def saving(self, labels: Ints) -> float:
        return self.evidence(labels)[0].saving()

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
