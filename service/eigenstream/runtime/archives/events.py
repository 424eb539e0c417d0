"""Events as a section of a snapshot: one array, with the bytes of a JSON object."""

from dataclasses import asdict

import numpy as np
import orjson
from pydantic import BaseModel, Field, ValidationError

from eigenstream.analysis.groups.news import MAX_KNOWN
from eigenstream.arrays import Arrays
from eigenstream.reads.events import MAX_EVENTS, Event
from eigenstream.storage.events import MAX_EVENT_BYTES, EventStore, hash_of
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.store import GraphStore

# The known groups take about as much as the events, unless they have grown since.
MAX_SECTION_BYTES = 8 * MAX_EVENT_BYTES


class _Saved(BaseModel):
    events: list[Event] = Field(min_length=1, max_length=MAX_EVENTS)
    known: list[tuple[int, list[str]]] = Field(max_length=MAX_KNOWN)


async def events_section(graph: GraphStore, version: int) -> Arrays:
    """The events up to a version, and the groups that they have made known."""
    store = EventStore(graph)
    events = [event for event in (await store.after(0))[0] if event["version"] <= version]
    if not events:
        return {}
    known = [pair for pair in (await store.standing()).known.items() if pair[0] <= events[-1]["id"]]
    return {"json": np.frombuffer(orjson.dumps({"events": events, "known": known}), np.uint8)}


def from_events_section(section: Arrays, version: int) -> dict[str, str]:
    """Checked, and as the commit that replaces a graph takes them."""
    if not section:
        return {}
    try:
        if section["json"].nbytes > MAX_SECTION_BYTES:
            raise DamagedError("its events are too large")
        saved = _Saved.model_validate_json(section["json"].tobytes())
    except (KeyError, ValidationError):
        raise DamagedError("its events cannot be read") from None
    last = saved.events[-1].id
    in_order = all(
        event.id == last - age and event.version <= version
        for age, event in enumerate(reversed(saved.events))
    )
    if not in_order or not all(0 < event_id <= last for event_id, _ in saved.known):
        raise DamagedError("its events do not fit its graph")
    return hash_of([asdict(event) for event in saved.events], dict(saved.known))
