"""Clusters from the normalized Laplacian's eigenvectors, with labels that last."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from eigenstream.analysis.cluster_count import choose_count, modularity
from eigenstream.analysis.embedding import tracked_spectrum
from eigenstream.analysis.partition import Partitioner
from eigenstream.arrays import Ints
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.tracked_graph import TrackedGraph

NO_CLUSTER = -1
# Starts of k-means for the clustering that is served, and for one that only tries a count.
STARTS = 10
TRIAL_STARTS = 2
# k vectors tell somewhat more than k clusters apart, but the result degrades quickly.
MAX_CLUSTERS_PER_PAIR = 2


@dataclass(frozen=True, eq=False)
class Clustering:
    """A label for each slot: 0 to `n_clusters` − 1, or −1 where there is no edge or no node."""

    labels: Ints
    n_clusters: int
    sizes: list[int] = field(init=False)

    def __post_init__(self) -> None:
        sizes = np.bincount(self.labels + 1, minlength=self.n_clusters + 1)[1:]
        object.__setattr__(self, "sizes", sizes.tolist())


def cluster(
    graph: TrackedGraph, *, n_clusters: int | None = None, previous: Clustering | None = None
) -> Clustering:
    """Divide the nodes that have edges, keeping to `previous` unless another way is clearly better.

    There are never more clusters than such nodes. With no `n_clusters`, the data decide.
    """
    spectrum = tracked_spectrum(graph, "normalized_laplacian")
    linked = graph.graph.neighbour_counts > 0
    slots = np.flatnonzero(linked)
    _check_count(n_clusters, graph.settings.k, len(slots))
    labels = np.full(len(linked), NO_CLUSTER, np.int32)
    if not len(slots):
        return Clustering(labels, 0)
    earlier = _earlier_labels(previous, slots)
    matrix = graph.graph.matrix()
    # On a symmetric matrix, strong components are the components, and need no transpose.
    components = connected_components(matrix, connection="strong")[1][slots]
    partitioner = Partitioner(spectrum, slots, components, earlier, graph.settings.seed)

    def quality(count: int) -> float:
        labels[slots] = partitioner.divide(count, TRIAL_STARTS)
        return modularity(matrix, labels)

    with serial_blas():
        earlier_count = previous.n_clusters if previous else None
        count = min(n_clusters or choose_count(spectrum.values, earlier_count, quality), len(slots))
        labels[slots] = _renumber(partitioner.divide(count, STARTS), count, earlier)
    return Clustering(labels, count)


def _check_count(n_clusters: int | None, k: int, nodes: int) -> None:
    if n_clusters is None:
        return
    if n_clusters < 1:
        raise InvalidInputError(
            f"n_clusters: {n_clusters} is not allowed. Ask for at least 1, or leave it out."
        )
    if min(n_clusters, nodes) > MAX_CLUSTERS_PER_PAIR * k:
        raise InvalidInputError(
            f"n_clusters: {n_clusters} clusters cannot be told apart with k = {k} eigenpairs. "
            f"Ask for at most {MAX_CLUSTERS_PER_PAIR * k}, or raise the graph's k to "
            f"{min(n_clusters, nodes)} (over HTTP, with PATCH)."
        )


def _earlier_labels(previous: Clustering | None, slots: Ints) -> Ints | None:
    if previous is None or not previous.n_clusters:
        return None
    labels = np.full(len(slots), NO_CLUSTER, np.int32)
    known = slots < len(previous.labels)
    labels[known] = previous.labels[slots[known]]
    return labels


def _renumber(labels: Ints, count: int, earlier: Ints | None) -> Ints:
    """Number the clusters so that most nodes keep their label, and the rest by falling size."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    numbers = np.full(count, NO_CLUSTER, np.int32)
    if earlier is not None:
        usable = (earlier >= 0) & (earlier < count)
        pairs = labels[usable].astype(np.int64) * count + earlier[usable]
        overlap = np.bincount(pairs, minlength=count**2).reshape(count, count)
        new, old = linear_sum_assignment(overlap, maximize=True)
        numbers[new] = np.where(overlap[new, old] > 0, old, NO_CLUSTER)
    by_size = np.lexsort((firsts, -sizes))
    numbers[by_size[numbers[by_size] < 0]] = np.setdiff1d(np.arange(count), numbers)
    return numbers[labels]
