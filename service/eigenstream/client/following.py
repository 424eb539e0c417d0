"""A graph's events as they come, across lost connections."""

import random

import httpx
import orjson

from eigenstream.client.exchanges import Endpoint, Exchange, Give, Pause, Read
from eigenstream.errors import UnavailableError
from eigenstream.reads.events import Event

RECONNECT_SECONDS = 1.0


def events_after(endpoint: Endpoint, path: str, after: int, *, follow: bool) -> Exchange[None]:
    """Gives each event. Once the server has answered, any outage is waited out."""
    listed, last = (yield from endpoint.json("GET", path, query={"after": after})), None
    for last in map(Event.of, listed["events"]):
        after = last.id
        yield Give(last)
    was_open = False
    while follow:
        try:
            if last and (yield from _has_been_replaced(endpoint, path, last)):
                after, last = 0, None
            yield from endpoint.listen(path, after)
            was_open, unfinished = True, b""
            while chunk := (yield Read()):
                # Not by `splitlines`, which also breaks at characters that a node's id may hold.
                *lines, unfinished = (unfinished + chunk).split(b"\n")
                for line in lines:
                    if line.startswith(b"data:"):
                        last = Event.of(orjson.loads(line.removeprefix(b"data:")))
                        after = last.id
                        yield Give(last)
        except (UnavailableError, httpx.RequestError) as error:
            if getattr(error, "code", None) == "too_many_listeners" and not was_open:
                raise
        yield Pause(RECONNECT_SECONDS * random.uniform(0.5, 1))


def _has_been_replaced(endpoint: Endpoint, path: str, last: Event) -> Exchange[bool]:
    """Whether another event has its id now. The server can tell only if none has."""
    listed = yield from endpoint.json("GET", path, query={"after": last.id - 1})
    now = [Event.of(row) for row in listed["events"] if row["id"] == last.id]
    return any((one.version, one.time) != (last.version, last.time) for one in now)
