"""The labels of one version, which share their memory with those of the versions before."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Ints

NO_CLUSTER = -1
# Amendments are copied and stored at every change, and all labels once there are more than this.
MAX_AMENDMENTS = 2048


class Amendments(NamedTuple):
    """The labels that differ from an array of all labels, or lie past its end."""

    slots: Ints  # int64, sorted
    labels: Ints  # int32
    slot_count: int  # of the graph, which may have grown
    sizes: list[int]  # of the clusters, with these labels counted


@dataclass(frozen=True, eq=False)
class Clustering:
    """A label for each slot: 0 to `n_clusters` − 1, or −1 where there is no edge or no node.

    It never changes. A small change gives a new one with the same `base` and more `amendments`,
    so `labels_of` and `sizes` cost no pass over the nodes, whereas `labels` may.
    """

    base: Ints
    n_clusters: int
    amendments: Amendments | None = None

    @property
    def slot_count(self) -> int:
        return self.amendments.slot_count if self.amendments else len(self.base)

    @cached_property
    def sizes(self) -> list[int]:
        if self.amendments:
            return self.amendments.sizes
        return list(count_labels(self.base, self.n_clusters).tolist())

    @cached_property
    def labels(self) -> Ints:
        if not self.amendments:
            return self.base
        labels = np.full(self.slot_count, NO_CLUSTER, np.int32)
        labels[: len(self.base)] = self.base
        labels[self.amendments.slots] = self.amendments.labels
        return labels

    def labels_of(self, slots: Ints) -> Ints:
        """The labels of some slots. One that the graph did not have yet has −1, as has −1."""
        labels = np.full(len(slots), NO_CLUSTER, np.int32)
        known = (slots >= 0) & (slots < len(self.base))
        labels[known] = self.base[slots[known]]
        if self.amendments and len(amended := self.amendments.slots):
            places = np.minimum(np.searchsorted(amended, slots), len(amended) - 1)
            found = amended[places] == slots
            labels[found] = self.amendments.labels[places[found]]
        return labels

    def sizes_on(self, signs: Ints, sign: int) -> Ints:
        """The sizes among the slots with one of a directed graph's signs. It costs a pass."""
        labels = self.labels[: len(signs)]
        return count_labels(labels[signs[: len(labels)] == sign], self.n_clusters)

    def amended(self, slots: Ints, labels: Ints, slot_count: int) -> "Clustering":
        """With new labels for some sorted, distinct slots."""
        old = self.labels_of(slots)
        sizes = self.sizes + count_labels(labels, self.n_clusters)
        sizes -= count_labels(old, self.n_clusters)
        slots, labels = slots[differ := labels != old], labels[differ]
        if self.amendments and not len(slots):
            slots, labels = self.amendments.slots, self.amendments.labels
        elif self.amendments:
            labels = np.concatenate([labels, self.amendments.labels])
            slots, first = np.unique(
                np.concatenate([slots, self.amendments.slots]), return_index=True
            )
            labels = labels[first]
        amendments = Amendments(slots, labels, slot_count, sizes.tolist())
        result = Clustering(self.base, self.n_clusters, amendments)
        return (
            result if len(slots) <= MAX_AMENDMENTS else Clustering(result.labels, self.n_clusters)
        )


def count_labels(labels: Ints, count: int) -> Ints:
    """How often each label below `count` occurs."""
    return np.bincount(labels + 1, minlength=count + 1)[1:]
