"""Which groups are new. A group is known from its event until it dissolves."""

import time
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from eigenstream.analysis.edges import edges_of, heaviest
from eigenstream.analysis.groups.overlap import Sets
from eigenstream.analysis.groups.small import lingering
from eigenstream.analysis.groups.watch import Sighting
from eigenstream.graph.views import GraphView

# The latest members of each group that has had its event, by that event's id. The group that
# was seen last comes last.
Known: TypeAlias = dict[int, list[str]]

MAX_KNOWN = 1000
MAX_EVENT_EDGES = 1000
# The members on record are renewed once this share of them has changed.
RENEWAL_SHARE = 0.2


class News(NamedTuple):
    events: list[dict[str, Any]]
    known: Known


def news_of(sighting: Sighting, version: int, known: Known, last_id: int) -> News:
    finder, known, events, seen = sighting.finder, dict(known), [], set()
    moment = time.time() if finder.graph.clock.time is None else finder.graph.clock.time
    sets, sighted = Sets[str](), {node for group in sighting.groups for node in group.nodes}
    for event_id, old in known.items():
        if not sighted.isdisjoint(old):
            sets.add(event_id, old)
    for group in sighting.groups:
        if not (same := sets.same_as(group.nodes)):
            same = [last_id := last_id + 1]
            event = {"id": last_id, "type": "dense_group", "version": version, "time": moment}
            edges = _edges_among(finder.graph, group.nodes)
            events.append(event | {"nodes": group.nodes, "sides": group.sides, "edges": edges})
        old = known.pop(same[0], [])
        is_renewed = len(set(group.nodes).difference(old)) > RENEWAL_SHARE * len(group.nodes)
        known[same[0]] = group.nodes if is_renewed else old
        seen.update(same)
    if sighting.is_sweep:
        unseen = {key: old for key, old in known.items() if key not in seen}
        small = lingering(finder.graph, list(unseen.values())) if finder.wants_small else []
        for key, stays in zip_longest(unseen, small):
            if not (stays or finder.lingers(unseen[key])):
                del known[key]
    return News(events, dict(list(known.items())[-MAX_KNOWN:]))


def _edges_among(graph: GraphView, nodes: list[str]) -> list[dict[str, Any]]:
    edges = heaviest(edges_of(graph, nodes, "both", within=True), MAX_EVENT_EDGES)
    ids = edges.columns(graph)
    rows = zip(ids["source"], ids["target"], edges.weights.tolist(), strict=True)
    return [
        {"source": source, "target": target, "weight": weight} for source, target, weight in rows
    ]
