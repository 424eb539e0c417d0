"""Which groups are new. A group is known from its event until it dissolves."""

import time
from typing import Any, NamedTuple, TypeAlias

from eigenstream.analysis.groups.search import is_same_group
from eigenstream.analysis.groups.watch import Sighting

# The latest members of each group that has had its event, by that event's id.
Known: TypeAlias = dict[int, list[str]]

MAX_KNOWN = 1000
# The members on record are renewed once this share of them has changed.
RENEWAL_SHARE = 0.2


class News(NamedTuple):
    events: list[dict[str, Any]]
    known: Known


def news_of(sighting: Sighting, version: int, known: Known, last_id: int) -> News:
    finder, known, events, seen = sighting.finder, dict(known), [], set()
    moment = time.time() if finder.graph.clock.time is None else finder.graph.clock.time
    for group in sighting.groups:
        nodes = set(group.nodes)
        same = [event_id for event_id, old in known.items() if is_same_group(nodes, old)]
        if not same:
            same = [last_id := last_id + 1]
            event = {"id": last_id, "type": "dense_group", "version": version, "time": moment}
            events.append(event | {"nodes": group.nodes})
        if len(nodes.difference(known.get(same[0], ()))) > RENEWAL_SHARE * len(nodes):
            known[same[0]] = group.nodes
        seen.update(same)
    if sighting.is_sweep:
        known = {key: old for key, old in known.items() if key in seen or finder.lingers(old)}
    return News(events, dict(sorted(known.items())[-MAX_KNOWN:]))
