"""New labels for the few nodes that a small change touched, at the cost of their edges."""

import numpy as np

from eigenstream.analysis.clusters.block_model import RELUCTANCE, BlockModel
from eigenstream.analysis.clusters.clustering import NO_CLUSTER, Clustering, count_labels
from eigenstream.analysis.clusters.network import SMALL_SHARE
from eigenstream.analysis.clusters.partition import MAX_SWEEPS
from eigenstream.arrays import Ints
from eigenstream.graph.sparse import Sparse


def relabel(
    clustering: Clustering, model: BlockModel, slots: Ints, rows: Sparse, reassigned: Ints
) -> Ints | None:
    """Labels for the sorted `slots`, whose packed `rows` are given. All other nodes stay put.

    `reassigned` slots hold another node now, which owes nothing to the label that they had.
    None if it takes a fit: a cluster has lost its last node, or a large new component has come.
    """
    count, linked = clustering.n_clusters, rows.counts > 0
    old = clustering.labels_of(slots)
    start = np.where(linked, old, NO_CLUSTER)
    start[slots.searchsorted(reassigned)] = NO_CLUSTER
    sizes = clustering.sizes - count_labels(old[start != old], count)
    if not sizes.all():
        return None

    # The graph shrinks to the touched nodes, and one node for all the others with each label.
    places = slots.searchsorted(rows.columns).clip(max=len(slots) - 1)
    others = len(slots) + 1 + clustering.labels_of(rows.columns)
    columns = np.where(slots[places] == rows.columns, places, others).astype(np.int32)
    labels = np.concatenate([start, np.arange(NO_CLUSTER, count)], dtype=np.int32)
    model = BlockModel(model.inside.copy(), model.volumes.copy(), sizes, model.mean_weight)
    small, due = rows._replace(columns=columns), np.ones(len(labels), bool)
    for _ in range(MAX_SWEEPS):
        if not model.sweep(small, labels, due, RELUCTANCE):
            break

    labels = labels[: len(slots)]
    if (apart := linked & (labels == NO_CLUSTER)).any():
        if rows.rows(apart).sums().sum() >= SMALL_SHARE * model.volumes.mean():
            return None
        labels[apart] = sizes.argmax()
    return labels
