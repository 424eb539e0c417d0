"""A fit: clusters for the whole graph, which keep to the previous ones where they can."""

from dataclasses import dataclass

import numpy as np

from eigenstream.analysis.clusters.clustering import NO_CLUSTER, Clustering
from eigenstream.analysis.clusters.count import (
    best_division,
    evident_count,
    most_clusters,
    says_nothing,
)
from eigenstream.analysis.clusters.directions import Directions
from eigenstream.analysis.clusters.keeping import Previous
from eigenstream.analysis.clusters.network import Network
from eigenstream.analysis.clusters.numbering import matched_pairs, served_labels
from eigenstream.analysis.clusters.partition import PIECE_COUNTS, Division, Partitioner
from eigenstream.analysis.embedding import tracked_spectrum
from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.view import VersionView

# k vectors tell somewhat more than k clusters apart, but the result degrades quickly.
MAX_CLUSTERS_PER_PAIR = 2
# If 1 − λ falls by this share of its first value after the last vector needed, the vectors span the
# clusters, and place their borders better than the few edges there do. Tuned on generated graphs:
# at half of this, some thin shapes are cut in the wrong place.
CLEAR_GAP = 0.05
# A division overrules a gap in the spectrum if it saves this many times as much.
FAR_SHORTER = 1.5


def cluster(
    graph: VersionView,
    *,
    n_clusters: int | None = None,
    previous: Clustering | None = None,
    large_change: bool = False,
) -> Clustering:
    """Divide the nodes that have edges, keeping to `previous` unless another way is clearly better.

    There are never more clusters than such nodes. With no `n_clusters`, the data decide. After a
    `large_change` since `previous`, less is needed to count as clearly better.
    """
    spectrum = tracked_spectrum(graph, "normalized_laplacian")
    network = Network(graph.graph.matrix())
    linked, slots = network.linked, np.arange(network.rows.height)
    _check_count(n_clusters, graph.settings.k, len(linked))
    labels = np.full(len(slots), NO_CLUSTER, np.int32)
    if not len(linked):
        return Clustering(labels, 0)
    previous = previous or Clustering(labels, 0)
    earlier = Previous(network, previous.labels_of(slots), previous.n_clusters, large_change)
    count = min(n_clusters, len(linked)) if n_clusters else None
    with serial_blas():
        dims = max(2 * count, *PIECE_COUNTS) if count else len(spectrum.values)
        directions = Directions(spectrum, network.components, dims, graph.settings.seed)
        fit = _Fit(network, spectrum.values, directions, earlier)
        found = fit.divide(count) if count else fit.divide_freely()
    count = count or found.count
    labels[linked] = served_labels(
        found.labels[linked], count, earlier.labels[linked], network.degrees[linked]
    )
    return Clustering(labels, count)


@dataclass(frozen=True, slots=True)
class _Fit:
    """Divides the main components. None is cut while two of them share a cluster."""

    network: Network
    values: Floats
    directions: Directions
    previous: Previous

    def divide(self, count: int) -> Division:
        """Into `count` clusters: the candidate of the highest merit."""
        main = self._main_components(count)
        if len(main) >= count:
            return self._whole_components(main, count)
        partitioner = Partitioner(self.network, self.directions, self.network.slots_in(main))
        candidates = partitioner.candidates(count)
        least = partitioner.least_volume(count)
        if count == evident_count(self.values):  # The spectrum vouches even for a small cluster.
            least = min(least, candidates[0].model.volumes.min())
        fresh = max(candidates, key=lambda one: (one.count, one.model.merit(least)))
        if self._has_gap_after(count) and _differ_only_at_borders(candidates[0], fresh):
            fresh = candidates[0]
            if self.previous.large_change:  # The earlier borders are those of another graph.
                return partitioner.improved(fresh)
        fresh, previous = partitioner.improved(fresh), self.previous
        kept = previous.carried_on(partitioner) if previous.count == count else None
        if not kept or previous.tighter(fresh, kept, least) or previous.shorter(fresh, kept):
            return fresh
        return kept

    def divide_freely(self) -> Division:
        """Into as many clusters as the spectrum shows, or else as the description wants.

        A few tight groups open a gap in the spectrum too, whatever the other nodes are like.
        """
        if not (count := evident_count(self.values)):
            return self._shortest()
        evident, saving = self.divide(count), self.network.saving
        if count == 1 or not evident.model.is_lopsided():
            return evident
        other = self._shortest()
        is_better = saving(other.labels) > FAR_SHORTER * max(saving(evident.labels), 0)
        return other if is_better else evident

    def _shortest(self) -> Division:
        most = most_clusters(self.values)
        main = self._main_components(most)
        if len(main) >= most:
            return self._whole_components(main, most)
        partitioner = Partitioner(self.network, self.directions, self.network.slots_in(main))
        fresh, previous = partitioner.improved(best_division(partitioner, most)), self.previous
        kept = previous.carried_on(partitioner) if 2 <= previous.count <= most else None
        if not kept or previous.shorter(fresh, kept):
            return fresh
        is_idle = says_nothing(self.network, kept) and not fresh.model.is_lopsided()
        return fresh if is_idle else kept

    def _has_gap_after(self, count: int) -> bool:
        gap = np.diff(self.values[count - 1 : count + 1]).sum()  # 0 if no further pair is tracked
        return bool(gap > CLEAR_GAP * (1 - self.values[0]))

    def _main_components(self, count: int) -> Ints:
        return self.network.main_components(count, self.directions.vectors_held(count))

    def _whole_components(self, main: Ints, count: int) -> Division:
        numbers = np.full(len(self.network.volumes), NO_CLUSTER, np.int32)
        numbers[self.previous.ranked(main)[:count]] = np.arange(count)
        labels = numbers[self.network.components]
        return Division(labels, self.network.model(labels, count))


def _differ_only_at_borders(one: Division, other: Division) -> bool:
    """Whether most of each of `other`'s clusters is one of `one`'s. A poor start fails this."""
    if one.count != other.count:
        return False
    _, theirs, common = matched_pairs(one.labels, other.labels, one.count)
    return bool((2 * common > other.model.sizes[theirs]).all())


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
