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
    listed = yield from endpoint.json("GET", path, query={"after": after})
    for row in listed["events"]:
        after = row["id"]
        yield Give(Event.of(row))
    was_open = False
    while follow:
        try:
            yield from endpoint.listen(path, after)
            was_open, unfinished = True, b""
            while chunk := (yield Read()):
                # Not by `splitlines`, which also breaks at characters that a node's id may hold.
                *lines, unfinished = (unfinished + chunk).split(b"\n")
                for line in lines:
                    if line.startswith(b"data:"):
                        event = Event.of(orjson.loads(line.removeprefix(b"data:")))
                        after = event.id
                        yield Give(event)
        except (UnavailableError, httpx.RequestError) as error:
            if getattr(error, "code", None) == "too_many_listeners" and not was_open:
                raise
        yield Pause(RECONNECT_SECONDS * random.uniform(0.5, 1))
