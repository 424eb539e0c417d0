"""Labels follow from the previous clustering, so replicas agree on them through Redis.

1. If Redis has the labels of the reader's state, they are served.
2. If it has those of a later state, the reader catches up and starts again.
3. Otherwise the reader works them out from the latest that it knows, and offers them. The first
   offer for a state stands. One that is refused goes back to 1 and 2.

A reader that has started again too often *insists*, and serves its own labels.
"""

from dataclasses import replace
from typing import NamedTuple

from eigenstream.analysis.clusters import Clustering, Followed, follow
from eigenstream.runtime.cache.committed import Committed
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.read.admission import Admitted
from eigenstream.spectral.derived import Kind
from eigenstream.storage.labels import StoredLabels
from eigenstream.storage.records import Mark


class _Held(NamedTuple):
    """The latest clustering that was worked out or fetched here, for one count."""

    mark: Mark
    followed: Followed
    stored: StoredLabels | None  # what Redis had when it was last asked
    served: bool  # False if Redis refused it, so that it is only a start for the next


# The others are fetched from Redis again, and fitted if the graph has changed.
_HELD = Kind[_Held](most=4, nbytes=lambda held: held.followed.nbytes)


async def agreed_clustering(
    live: LiveGraph, state: Committed, n_clusters: int | None, workers: Admitted, *, insist: bool
) -> Clustering | None:
    """None if the reader is to start again."""
    derived = state.view.derived
    if not ((held := derived.current(_HELD, n_clusters)) and held.served):
        async with live.clustering_lock:
            if held := await _agree(live, state, n_clusters, workers, insist):
                derived.keep(_HELD, n_clusters, held)
    return held.followed.clustering if held and held.served else None


async def _agree(
    live: LiveGraph, state: Committed, n_clusters: int | None, workers: Admitted, insist: bool
) -> _Held | None:
    """What is worth keeping for this state."""
    name = "auto" if n_clusters is None else str(n_clusters)
    held = state.view.derived.latest(_HELD, n_clusters)
    if held and held.served and held.mark == state.mark:  # by a reader that had the lock first
        return held
    stored = await live.labels.get(name, held.stored if held else None)
    if stored and stored.mark == state.mark:
        return _taken(state, stored, held)
    if stored and stored.mark.position > state.mark.position and not insist:
        return None

    own = await workers.run(_follow, state, n_clusters, held, stored)
    offered = StoredLabels(state.mark, own.clustering, own.drift)
    if accepted := await live.labels.offer(name, offered, state=state.mark, held=stored):
        return _Held(state.mark, replace(own, clustering=accepted.clustering), accepted, True)
    if (stored := await live.labels.get(name, stored)) and stored.mark == state.mark:
        return _taken(state, stored, held)
    is_fit = held is None or own.drift == 0  # and so too dear to lose: the next try goes on from it
    return _Held(state.mark, own, stored, served=insist) if insist or is_fit else None


def _taken(state: Committed, stored: StoredLabels, held: _Held | None) -> _Held:
    followed = Followed.at(state.view, stored.clustering, stored.drift)
    if held and held.followed.clustering.base is stored.clustering.base:
        followed = replace(followed, model=held.followed.model)
    return _Held(state.mark, followed, stored, served=True)


def _follow(
    state: Committed, n_clusters: int | None, held: _Held | None, stored: StoredLabels | None
) -> Followed:
    """Go on from the latest labels, which may be another replica's."""
    if held is None:
        return follow(state.view, n_clusters, stored.clustering if stored else None)
    previous = held.followed
    if stored and held.mark.position <= stored.mark.position <= state.mark.position:
        previous = previous.overtaken(stored.clustering, stored.drift)
    return follow(state.view, n_clusters, previous)
