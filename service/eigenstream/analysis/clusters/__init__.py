"""Clusters with labels that last: a fit of the whole graph, and local changes between fits."""

from eigenstream.analysis.clusters.clustering import Amendments, Clustering
from eigenstream.analysis.clusters.fit import cluster
from eigenstream.analysis.clusters.following import Followed, follow

__all__ = ["Amendments", "Clustering", "Followed", "cluster", "follow"]
