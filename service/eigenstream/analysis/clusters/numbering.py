"""From a division to the labels that are served: one for every node, and the same as before."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from eigenstream.analysis.clusters.clustering import NO_CLUSTER
from eigenstream.analysis.clusters.kmeans import fill_empty
from eigenstream.arrays import Floats, Ints


def served_labels(labels: Ints, count: int, earlier: Ints, degrees: Floats) -> Ints:
    """Labels below `count`, all in use. The arrays have an entry for each node with an edge."""
    labels = np.where(labels == NO_CLUSTER, _home(labels, earlier), labels)
    fill_empty(labels, 1 / degrees, count)
    return _renumber(labels, count, earlier)


def matched_pairs(labels: Ints, others: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """The pairing of labels below `count` under which most nodes agree, and each pair's nodes."""
    usable = (labels >= 0) & (others >= 0) & (others < count)
    pairs = labels[usable].astype(np.int64) * count + others[usable]
    overlap = np.bincount(pairs, minlength=count**2).reshape(count, count)
    ours, theirs = linear_sum_assignment(overlap, maximize=True)
    return ours, theirs, overlap[ours, theirs]


def _home(labels: Ints, earlier: Ints) -> int:
    """One cluster for all small components: the heir of their last, or else the largest."""
    voters = placed = labels != NO_CLUSTER
    last = np.bincount(earlier[~placed & (earlier != NO_CLUSTER)])
    if len(last) and (heirs := placed & (earlier == last.argmax())).any():
        voters = heirs
    return int(np.bincount(labels[voters]).argmax())


def _renumber(labels: Ints, count: int, earlier: Ints) -> Ints:
    """Number the clusters so that most nodes keep their label, and the rest by falling size."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    numbers = np.full(count, NO_CLUSTER, np.int32)
    new, old, common = matched_pairs(labels, earlier, count)
    numbers[new] = np.where(common > 0, old, NO_CLUSTER)
    by_size = np.lexsort((firsts, -sizes))
    numbers[by_size[numbers[by_size] < 0]] = np.setdiff1d(np.arange(count), numbers)
    return numbers[labels]
