"""The graph that a consumer feeds, on its server."""

from typing import Any

import orjson

from eigenstream.client.encoding import graph_path, write_headers
from eigenstream.client.transport import Transport
from eigenstream.errors import NotFoundError
from eigenstream.graph.offsets import Offsets


class Destination:
    """Sends batches from where the graph was last known to stand. It tries each request once."""

    def __init__(self, transport: Transport, graph: str) -> None:
        self._transport, self._path = transport, graph_path(graph)
        self.offsets: Offsets = {}
        self.version = 0
        # The age in seconds at which the graph's edges expire, if they do.
        self.horizon: float | None = None

    def refresh(self) -> None:
        """Ask where the graph stands. A missing one stands at the beginning."""
        try:
            info = self._transport.json("GET", self._path)
        except NotFoundError as error:
            if error.code != "graph_not_found":
                raise
            info = {"offsets": {}, "version": 0, "settings": {}}
        if "offsets" not in info:
            raise self._transport.stranger("a graph that has no offsets, as releases up to 0.1 do")
        self.offsets, self.version = info["offsets"], info["version"]
        self.horizon = info["settings"].get("window")

    def stands_at(self, offsets: Offsets) -> bool:
        return all(self.offsets.get(name) == offset for name, offset in offsets.items())

    def commit(self, changes: dict[str, Any], reached: Offsets) -> None:
        """Apply the changes and move the offsets, or do neither.

        It needs no idempotency key: a repeat no longer starts where the graph stands.
        """
        moves = {name: (self.offsets.get(name), offset) for name, offset in reached.items()}
        body = orjson.dumps(changes | {"offsets": moves})
        reply = self._transport.json(
            "POST", f"{self._path}/updates", body=body, headers=write_headers("json")
        )
        self.offsets, self.version = {**self.offsets, **reached}, reply["version"]
