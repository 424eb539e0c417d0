"""The model that judges labels, and the move that improves them.

It is a degree-corrected planted partition. Two nodes expect dᵢ·dⱼ/2m of weight between them,
times an affinity: one for each cluster, if both are in it, and one for all other pairs.
A volume is a sum of degrees.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import xlogy

from eigenstream.analysis.clusters.clustering import count_labels
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel

# A cluster's affinity is drawn towards the mean of all as if by this many more edge ends, since
# a handful of nodes says little about its own.
PRIOR_ENDS = 20
# However a cluster looks, an edge into it is evidence for it and never against.
LEAST_AFFINITY_RATIO = 1.01
# After a small change, a node keeps its label unless another is a fifth likelier.
RELUCTANCE = 0.2
# Log-likelihoods or shares closer than this differ by rounding alone.
ROUNDING = 1e-9
# When a node leaves far lighter ones behind, subtraction loses their volume. This share stands in.
CANCELLED = 1e-16
# A cluster with more than this share of the nodes may be only what the others have left over.
LOPSIDED_SHARE = 2 / 3


class BlockModel(NamedTuple):
    """The totals of each cluster, from which the affinities follow."""

    inside: Floats  # the matrix's entries with both ends in the cluster
    volumes: Floats
    sizes: Ints
    mean_weight: float  # of an edge

    @classmethod
    def of(cls, links: Floats, labels: Ints, mean_weight: float) -> Self:
        """From the `links` between the clusters of `labels`."""
        sizes = count_labels(labels, len(links))
        return cls(links.diagonal().copy(), links.sum(axis=1), sizes, mean_weight)

    def merged(self, links: Floats, owners: Ints) -> Self:
        """With each cluster, whose `links` are given, made a part of its owner."""
        inside = (links * (owners[:, None] == owners)).sum(axis=1)
        return self._replace(
            inside=np.bincount(owners, inside).astype(float),
            volumes=np.bincount(owners, self.volumes).astype(float),
            sizes=np.bincount(owners, self.sizes).astype(np.int64),
        )

    def evidence(self) -> float:
        """The log-likelihood for each edge, less that of a graph with no clusters."""
        total = self.volumes.sum() or 1
        inside, expected = self.inside / total, np.square(self.volumes / total)
        seen = np.append(inside, max(1 - inside.sum(), 0))
        chance = np.append(expected, 1 - expected.sum()).clip(min=np.finfo(float).tiny)
        return float(xlogy(seen, seen / chance).sum())

    @property
    def edges(self) -> float:
        return float(self.volumes.sum() / (2 * self.mean_weight))

    def saving(self) -> float:
        """How much shorter the clusters make a description of the graph, in nats.

        Knowing the labels shortens the list of edges. Stating labels and affinities takes room.
        """
        labels = -xlogy(self.sizes, self.sizes / max(self.sizes.sum(), 1)).sum()
        affinities = len(self.sizes) * math.log(1 + self.edges)
        return self.edges * self.evidence() - float(labels) - affinities

    def modularity(self) -> float:
        total = self.volumes.sum() or 1
        return float((self.inside / total - np.square(self.volumes / total)).sum())

    def is_lopsided(self) -> bool:
        return bool(self.sizes.max() > LOPSIDED_SHARE * self.sizes.sum())

    def leak(self, least_volume: float = 0.0) -> float:
        """The mean share of a cluster's volume that leaves it: the normalized cut over the count.

        What a cluster lacks of `least_volume` counts as leaving. Otherwise the best cut of most
        real graphs would snip off a few nodes that hang by one edge.
        """
        return max(1 - float(np.mean(self.inside / np.maximum(self.volumes, least_volume))), 0.0)

    def merit(self, least_volume: float) -> float:
        """What divisions with one count are ranked by: mostly the leak, and then the evidence.

        The evidence alone favours even sizes, and would pass a bottleneck by to get them.
        """
        leak = self.leak(least_volume)
        return self.evidence() * ((1 - leak) / (leak + ROUNDING)) ** 2

    def expected(self) -> Floats:
        """What `inside` would be by chance."""
        return np.asarray(self.volumes * (self.volumes / self.volumes.sum()))

    def across(self) -> float:
        """The affinity of nodes in different clusters. One more edge keeps it above 0."""
        seen, chance = np.sum(self.volumes - self.inside), np.sum(self.volumes - self.expected())
        return float((max(seen, 0) + self.mean_weight) / (max(chance, 0) + self.mean_weight))

    def sweep(self, rows: Sparse, labels: Ints, due: Bools, reluctance: float = 0.0) -> int:
        """Move each `due` row's node to its likeliest cluster, and return how many moved.

        It moves only if the log-likelihood rises by more than `reluctance`, and never leaves a
        cluster empty. The neighbours of a node that moves fall due. `labels`, `due` and this
        model change in place; both arrays have an entry for every column.
        """
        total, unit = self.volumes.sum(), self.mean_weight
        expected, across = self.expected(), self.across()
        mean = (self.inside.sum() + unit) / (expected.sum() + unit)
        within = (self.inside + PRIOR_ENDS * unit) / (expected + PRIOR_ENDS * unit / mean)
        within = np.maximum(within, LEAST_AFFINITY_RATIO * across)
        rewards, crowding = np.log(within / across), (within - across) / total
        priors = np.log(np.maximum(self.sizes, 1))
        totals = self.inside, self.volumes, self.sizes
        return _sweep(*rows, labels, due, *totals, rewards, crowding, priors, reluctance + ROUNDING)


def links_between(rows: Sparse, labels: Ints, count: int, factors: Floats | None = None) -> Floats:
    """The (count, count) sums of the matrix over pairs of clusters. The label −1 is left out.

    Each row is first multiplied by its entry of `factors`.
    """
    links = np.zeros((count, count))
    _add_links(rows[:], np.ones(rows.height) if factors is None else factors, labels, links)
    return links


@kernel
def _add_links(rows: Rows, factors: Floats, labels: Ints, links: Floats) -> None:
    start, stop, columns, weights = rows
    for node in range(len(start)):
        if labels[node] >= 0:
            for entry in range(start[node], stop[node]):
                if labels[columns[entry]] >= 0:
                    links[labels[node], labels[columns[entry]]] += weights[entry] * factors[node]


@kernel
def _sweep(
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
    labels: Ints,
    due: Bools,
    inside: Floats,
    volumes: Floats,
    sizes: Ints,
    rewards: Floats,
    crowding: Floats,
    priors: Floats,
    reluctance: float,
) -> int:
    into = np.zeros(len(sizes))  # the node's weight into each cluster
    met = np.zeros(len(sizes), np.int64)  # the clusters where that is not 0
    moved = 0
    for node in range(len(start)):
        own = labels[node]
        if not due[node] or (own >= 0 and sizes[own] == 1):
            continue
        due[node] = False
        found, degree, squares, loop = 0, 0.0, 0.0, 0.0
        for entry in range(start[node], stop[node]):
            weight, label = weights[entry], labels[columns[entry]]
            degree += weight
            squares += weight * weight
            if columns[entry] == node:
                loop = weight
            elif label >= 0 and weight > 0:
                if into[label] == 0:
                    met[found] = label
                    found += 1
                into[label] += weight

        # Weights count in units of the node's typical edge, so that their scale does not matter.
        best, highest = own, -np.inf
        for place in range(found):
            label = met[place]
            others = volumes[label] - degree if label == own else volumes[label]
            fit = into[label] * rewards[label] - degree * others * crowding[label]
            score = fit * (degree / squares) + priors[label] + (reluctance if label == own else 0.0)
            if score > highest:
                best, highest = label, score

        if best != own:
            if own >= 0:
                volumes[own] = max(volumes[own] - degree, CANCELLED * degree)
                inside[own] = min(max(inside[own] - 2 * into[own] - loop, 0.0), volumes[own])
                sizes[own] -= 1
            inside[best] += 2 * into[best] + loop
            volumes[best] += degree
            sizes[best] += 1
            labels[node] = best
            moved += 1
            for entry in range(start[node], stop[node]):
                due[columns[entry]] = True
        for place in range(found):
            into[met[place]] = 0.0
    return moved
