"""When a fit keeps the previous clustering, and when a fresh one is worth the changed labels."""

from dataclasses import dataclass

import numpy as np

from eigenstream.analysis.clusters.block_model import RELUCTANCE, ROUNDING
from eigenstream.analysis.clusters.clustering import NO_CLUSTER
from eigenstream.analysis.clusters.network import Network
from eigenstream.analysis.clusters.numbering import matched_pairs
from eigenstream.analysis.clusters.partition import Division, Partitioner
from eigenstream.arrays import Ints

# A fresh division replaces the previous one if the odds that an edge leaves its cluster are lower
# by the first share, or if it saves the second share more of the edge list. By luck alone, fits of
# one graph differ by up to half of each.
CLEARLY_TIGHTER = 0.25
CLEARLY_SHORTER = 0.05
# A component loses its cluster only to one of this many times its volume.
CLEARLY_LARGER = 2.0


@dataclass(frozen=True, slots=True)
class Previous:
    """The labels before this fit.

    After a large change, users expect some labels to change. The margins then shrink to the share
    of nodes that a fresh division relabels, so a few misplaced nodes are not kept for ever.
    """

    network: Network
    labels: Ints  # for each slot
    count: int
    large_change: bool

    def carried_on(self, partitioner: Partitioner) -> Division | None:
        """These labels, fitted to the graph as it is.

        None if a cluster or a node is left out, or if a cluster spans two components.
        """
        slots, network = partitioner.slots, self.network
        labels = np.full(len(self.labels), NO_CLUSTER, np.int32)
        labels[slots] = self.labels[slots]
        model = network.model(labels, self.count)
        if not model.volumes.all():
            return None
        reluctance = 0.0 if self.large_change else RELUCTANCE
        partitioner.improved(Division(labels, model), reluctance=reluctance)
        kept, components = labels[slots], network.components[slots]
        if (kept == NO_CLUSTER).any():
            return None
        component_of = np.zeros(self.count, components.dtype)
        component_of[kept] = components
        if not np.array_equal(component_of[kept], components):
            return None
        # Edges to nodes that had no label yet were not counted.
        return Division(labels, network.model(labels, self.count))

    def tighter(self, fresh: Division, kept: Division, least_volume: float) -> bool:
        new, old = fresh.model.leak(least_volume), kept.model.leak(least_volume)
        margin = CLEARLY_TIGHTER * self._caution(fresh, kept)
        return new * (1 - old) + ROUNDING < (1 - margin) * old * (1 - new)

    def shorter(self, fresh: Division, kept: Division) -> bool:
        old = self.network.evidence(kept.labels)[0]
        margin = CLEARLY_SHORTER * self._caution(fresh, kept) * old.edges * old.evidence()
        return self.network.saving(fresh.labels) > old.saving() + margin + ROUNDING

    def ranked(self, components: Ints) -> Ints:
        """`components`, which come largest first, by their claim to a cluster of their own."""
        labels = np.full(len(self.network.volumes), NO_CLUSTER)
        known = self.labels != NO_CLUSTER
        labels[self.network.components[known]] = self.labels[known]
        held, holders = np.unique(labels[components], return_index=True)
        claims = self.network.volumes[components]
        claims[holders[held != NO_CLUSTER]] *= CLEARLY_LARGER
        return components[np.argsort(-claims, kind="stable")]

    def _caution(self, fresh: Division, kept: Division) -> float:
        if not self.large_change:
            return 1.0
        staying = matched_pairs(fresh.labels, kept.labels, max(fresh.count, kept.count))[2].sum()
        return float(1 - staying / kept.model.sizes.sum())
