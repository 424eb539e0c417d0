"""Labels follow from the previous clustering, so replicas agree on them through Redis."""

from dataclasses import replace

from eigenstream.analysis.clusters import Amendments, Clustering, Followed, follow
from eigenstream.runtime.cache.committed import Committed, HeldClustering
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.workers import Workers
from eigenstream.storage.labels import StoredAmendments, StoredLabels

# For one graph, in memory. The others are fetched from Redis again, and fitted if it has changed.
MAX_HELD = 4


async def agreed_clustering(
    live: LiveGraph, state: Committed, n_clusters: int | None, workers: Workers, *, insist: bool
) -> Clustering | None:
    """None if others have clustered a later state: catch up and ask again.

    With `insist`, this state gets its answer even then.
    """
    name = "auto" if n_clusters is None else str(n_clusters)
    if (served := _served(state, name)) is not None:
        return served
    async with live.clustering_lock:
        if (served := _served(state, name)) is not None:
            return served
        held = state.clusterings.get(name)
        stored = await live.labels.get(name, held.stored if held else None)
        if stored is None or stored.mark != state.mark:
            if stored is not None and stored.mark.position > state.mark.position and not insist:
                return None
            found = await workers.run(_follow, state, n_clusters, held, stored)
            taken = await _offer(live, state, name, found, stored)
            if taken is not None:
                found = replace(found, clustering=_clustering_of(taken))
                return _hold(state, name, HeldClustering(state.mark, found, taken, served=True))
            if insist or held is None or found.drift == 0:
                # A fit is too dear to lose: the next try goes on from its bookmark.
                _hold(state, name, HeldClustering(state.mark, found, stored, served=False))
            stored = await live.labels.get(name, stored)
            if stored is None or stored.mark != state.mark:
                if not insist:
                    return None
                return _hold(state, name, HeldClustering(state.mark, found, stored, served=True))
        found = Followed.at(state.view, _clustering_of(stored), stored.drift)
        if held is not None and held.followed.clustering.base is stored.base:
            found = replace(found, model=held.followed.model)
        return _hold(state, name, HeldClustering(state.mark, found, stored, served=True))


def _clustering_of(stored: StoredLabels) -> Clustering:
    amendments = Amendments(*stored.amendments) if stored.amendments else None
    return Clustering(stored.base, stored.n_clusters, amendments)


def _served(state: Committed, name: str) -> Clustering | None:
    held = state.clusterings.get(name)
    return held.followed.clustering if held and held.served and held.mark == state.mark else None


def _follow(
    state: Committed,
    n_clusters: int | None,
    held: HeldClustering | None,
    stored: StoredLabels | None,
) -> Followed:
    """Go on from the latest labels, which may be another replica's."""
    if held is None:
        return follow(state.view, n_clusters, _clustering_of(stored) if stored else None)
    previous = held.followed
    if stored and held.mark.position <= stored.mark.position <= state.mark.position:
        previous = previous.overtaken(_clustering_of(stored), stored.drift)
    return follow(state.view, n_clusters, previous)


async def _offer(
    live: LiveGraph, state: Committed, name: str, found: Followed, stored: StoredLabels | None
) -> StoredLabels | None:
    """Store only the amendments, if Redis has their base."""
    clustering = found.clustering
    if stored and stored.stamp and clustering.base is stored.base and clustering.amendments:
        amendments = StoredAmendments(*clustering.amendments)
        return await live.labels.amend(name, stored, state.mark, found.drift, amendments)
    whole = StoredLabels(state.mark, clustering.n_clusters, clustering.labels, found.drift)
    return await live.labels.offer(name, whole, state=state.mark)


def _hold(state: Committed, name: str, held: HeldClustering) -> Clustering:
    """Keep it unless a later one is there. The one used longest ago makes room."""
    kept = state.clusterings.pop(name, held)
    state.clusterings[name] = kept if kept.mark.position > held.mark.position else held
    if len(state.clusterings) > MAX_HELD:
        del state.clusterings[next(iter(state.clusterings))]
    return held.followed.clustering
