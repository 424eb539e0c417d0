"""Labels follow from the previous clustering, so replicas agree on them through Redis."""

from eigenstream.analysis.clusters import Clustering, cluster
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers
from eigenstream.storage.labels import StoredLabels

# For one state, in memory. The others are fetched from Redis again.
MAX_CACHED = 4


async def agreed_clustering(
    live: LiveGraph, state: Committed, n_clusters: int | None, workers: Workers, *, insist: bool
) -> Clustering | None:
    """None if others have clustered a later state: catch up and ask again.

    With `insist`, this state gets its answer even then.
    """
    name = "auto" if n_clusters is None else str(n_clusters)
    if name in state.clusterings:
        return state.clusterings[name]
    async with live.clustering_lock:
        if name in state.clusterings:
            return state.clusterings[name]
        stored = await live.labels.get(name)
        if stored is None or stored.mark != state.mark:
            if stored is not None and stored.mark.position > state.mark.position and not insist:
                return None
            found = await workers.run(_cluster, state, n_clusters, stored)
            stored = StoredLabels(state.mark, found.n_clusters, found.labels)
            if not await live.labels.offer(name, stored, state=state.mark):
                first = await live.labels.get(name)
                if first is not None and first.mark == state.mark:
                    stored = first
                elif not insist:
                    return None
        if len(state.clusterings) >= MAX_CACHED:
            del state.clusterings[next(iter(state.clusterings))]
        state.clusterings[name] = Clustering(stored.labels, stored.n_clusters)
        return state.clusterings[name]


def _cluster(state: Committed, n_clusters: int | None, stored: StoredLabels | None) -> Clustering:
    previous = Clustering(stored.labels, stored.n_clusters) if stored else None
    return cluster(state.view, n_clusters=n_clusters, previous=previous)
