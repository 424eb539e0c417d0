"""Labels follow from the previous clustering, so replicas agree on them through Redis."""

from eigenstream.analysis.clusters import Clustering, cluster
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.workers import Workers
from eigenstream.storage.labels import StoredLabels

# For one state, in memory. The others are fetched from Redis again.
MAX_CACHED = 4


async def agreed_clustering(
    live: LiveGraph, loaded: Loaded, n_clusters: int | None, workers: Workers, *, insist: bool
) -> Clustering | None:
    """Needs the read lock. None if others have clustered a later state: catch up and ask again.

    With `insist`, this state gets its answer even then.
    """
    name = "auto" if n_clusters is None else str(n_clusters)
    if name in loaded.clusterings:
        return loaded.clusterings[name]
    async with live.clustering_lock:
        if name in loaded.clusterings:
            return loaded.clusterings[name]
        stored = await live.labels.get(name)
        if stored is None or stored.mark != loaded.mark:
            if stored is not None and stored.mark.position > loaded.mark.position and not insist:
                return None
            found = await workers.run(_cluster, loaded, n_clusters, stored)
            stored = StoredLabels(loaded.mark, found.n_clusters, found.labels)
            if not await live.labels.offer(name, stored, state=loaded.mark):
                first = await live.labels.get(name)
                if first is not None and first.mark == loaded.mark:
                    stored = first
                elif not insist:
                    return None
        if len(loaded.clusterings) >= MAX_CACHED:
            del loaded.clusterings[next(iter(loaded.clusterings))]
        loaded.clusterings[name] = Clustering(stored.labels, stored.n_clusters)
        return loaded.clusterings[name]


def _cluster(loaded: Loaded, n_clusters: int | None, stored: StoredLabels | None) -> Clustering:
    previous = Clustering(stored.labels, stored.n_clusters) if stored else None
    return cluster(loaded.tracked, n_clusters=n_clusters, previous=previous)
