"""Clusters from version to version: local moves while little has changed, and then a fit.

The moves use the stored weights. A half-life leaves those as they are, so the model stays true.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from eigenstream.analysis.clusters.block_model import BlockModel
from eigenstream.analysis.clusters.clustering import Clustering
from eigenstream.analysis.clusters.fit import cluster
from eigenstream.analysis.clusters.network import Network
from eigenstream.analysis.clusters.relabel import relabel
from eigenstream.analysis.drift import REFIT_SHARE, changed_share, recipe_of
from eigenstream.arrays import Ints
from eigenstream.graph.change import Changes
from eigenstream.graph.history import Bookmark
from eigenstream.spectral.view import VersionView

# A change between two reads is large if it alone forces a fit, and has more edges than this.
FEW_EDGES = 20


@dataclass(frozen=True, slots=True, eq=False)
class Followed:
    """A clustering, and what it takes to carry it on to a later version."""

    clustering: Clustering
    drift: float  # the share of the graph that has changed since the last fit
    bookmark: Bookmark  # the version to compare with: that of the labels, or an earlier one
    edges: int  # at that version
    recipe: tuple[object, ...]  # the settings that a fit depends on
    model: BlockModel | None = None  # found when it is first needed, and kept until the next fit
    # Slots to look at again even if they are as they were at the bookmark.
    unsure: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def at(cls, graph: VersionView, clustering: Clustering, drift: float = 0.0) -> "Followed":
        """From the labels of this very version."""
        stored = graph.stored_graph
        return cls(clustering, drift, stored.bookmark(), stored.edge_count, recipe_of(graph))

    @property
    def nbytes(self) -> int:
        """The base, and the copy with the amendments that a listing makes."""
        return 2 * self.clustering.base.nbytes

    def overtaken(self, later: Clustering, drift: float) -> "Followed":
        """With labels that were found elsewhere, for the bookmark's version or a later one."""
        mine = self.clustering
        if same_base := later.base is mine.base:
            amended = [one.amendments.slots for one in (mine, later) if one.amendments]
            slots = np.concatenate([self.unsure[:0], *amended])
        else:
            slots = np.arange(max(mine.slot_count, later.slot_count))
        # A node that came and went between two of our reads is in no list of changes.
        unsure = slots[(mine.labels_of(slots) < 0) != (later.labels_of(slots) < 0)]
        return replace(
            self,
            clustering=later,
            # The changes since our bookmark are counted at the next read. After a fit that was
            # made elsewhere, the count starts again.
            drift=min(self.drift, drift),
            model=self.model if same_base else None,
            unsure=np.union1d(self.unsure, unsure),
        )


def follow(
    graph: VersionView, n_clusters: int | None, previous: Followed | Clustering | None
) -> Followed:
    """The clusters of this version. A bare `Clustering` is only where a fit starts from."""
    if not isinstance(previous, Followed):
        return _fitted(graph, n_clusters, previous, large_change=False)
    changes = graph.stored_graph.changes_since(previous.bookmark)
    if changes is None:  # Too much to have been recorded. The counts give a lower bound.
        changed = abs(graph.stored_graph.edge_count - previous.edges)
        share = changed / max(previous.edges, 1)
    else:
        changed, share = len(changes.edges), changed_share(graph, changes)
        drift = previous.drift + share
        count = previous.clustering.n_clusters
        alike = count and n_clusters in (None, count) and previous.recipe == recipe_of(graph)
        if alike and drift < REFIT_SHARE and (moved := _moved(graph, previous, changes, drift)):
            return moved
    large_change = share >= REFIT_SHARE and changed > FEW_EDGES
    return _fitted(graph, n_clusters, previous.clustering, large_change=large_change)


def _fitted(
    graph: VersionView, n_clusters: int | None, previous: Clustering | None, *, large_change: bool
) -> Followed:
    found = cluster(graph, n_clusters=n_clusters, previous=previous, large_change=large_change)
    return Followed.at(graph, found)


def _moved(
    graph: VersionView, previous: Followed, changes: Changes, drift: float
) -> Followed | None:
    clustering, model, stored = previous.clustering, previous.model, graph.stored_graph
    if model is None:
        labels = clustering.labels_of(np.arange(stored.slot_count))
        model = Network(stored.matrix()).model(labels, clustering.n_clusters)
    slots = changes.touched()
    if len(previous.unsure):
        slots = np.union1d(slots, previous.unsure)
    found = relabel(clustering, model, slots, stored.neighbours(slots), changes.reassigned)
    if found is None:
        return None
    amended = clustering.amended(slots, found, stored.slot_count)
    return replace(Followed.at(graph, amended, drift), model=model)
