"""A graph's events as they come, across lost connections."""

import random
from collections.abc import Generator, Iterator
from time import sleep

import orjson

from eigenstream.client.transport import Transport
from eigenstream.errors import UnavailableError
from eigenstream.reads.events import Event

RECONNECT_SECONDS = 1.0


def events_after(
    transport: Transport, path: str, after: int, *, follow: bool
) -> Generator[Event, None, None]:
    """Once the server has answered, any outage is waited out."""
    for row in transport.json("GET", path, query={"after": after})["events"]:
        after = row["id"]
        yield Event.of(row)
    was_open = False
    while follow:
        try:
            with transport.listen(path, after) as chunks:
                was_open = True
                for event in _parse(chunks):
                    after = event.id
                    yield event
        except UnavailableError as error:
            if error.code == "too_many_listeners" and not was_open:
                raise
        sleep(RECONNECT_SECONDS * random.uniform(0.5, 1))


def _parse(chunks: Iterator[bytes]) -> Iterator[Event]:
    """Not by `iter_lines`, which also breaks at characters that a node's id may hold."""
    unfinished = b""
    for chunk in chunks:
        *lines, unfinished = (unfinished + chunk).split(b"\n")
        for line in lines:
            if line.startswith(b"data:"):
                yield Event.of(orjson.loads(line.removeprefix(b"data:")))
