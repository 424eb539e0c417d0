"""The graph that a consumer feeds, on its server."""

from typing import Any

import orjson

from eigenstream.client.encoding import graph_path, write_headers
from eigenstream.client.exchanges import TIMEOUT_SECONDS, Endpoint
from eigenstream.client.transport import Transport
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.graph.offsets import Offset, Offsets
from eigenstream.graph.time.clock import Lifetime


class Destination:
    """Sends batches from where the graph was last known to stand. It tries each request once.

    A missing graph is created with `settings`, and one that exists must have them.
    """

    def __init__(self, url: str | None, graph: str, settings: dict[str, Any]) -> None:
        self._settings, self._is_checked = settings, False
        self._endpoint, self._path = Endpoint(url, None, TIMEOUT_SECONDS, 0), graph_path(graph)
        self._transport = Transport(self._endpoint)
        self.offsets: Offsets = {}
        # Moves that change nothing else, as past bad messages. They go with the next batch.
        self.held: dict[str, tuple[Offset | None, Offset]] = {}
        self.version = 0
        # The age in seconds at which the graph's edges expire, if they do.
        self.horizon: float | None = None

    def close(self) -> None:
        self._transport.close()

    def refresh(self) -> None:
        """Ask where the graph stands."""
        try:
            info = self._ask("GET")
        except NotFoundError as error:
            if error.code != "graph_not_found":
                raise
            info = self._ask("PUT", body=self._settings)
        if "offsets" not in info:
            raise self._endpoint.stranger("a graph that has no offsets, as releases up to 0.1 do")
        found = info["settings"]
        different = [name for name, value in self._settings.items() if found[name] != value]
        if different and not self._is_checked:
            raise InvalidInputError(
                f"The graph exists with other settings: {', '.join(different)}. "
                "Leave those out, or choose another --graph.",
                code="graph_exists",
            )
        # Later changes of the settings are followed.
        self._is_checked = True
        self.offsets, self.version = info["offsets"], info["version"]
        self.horizon = Lifetime(found["window"], found["half_life"]).horizon

    def hold(self, reached: Offsets) -> None:
        self.held = self._moves(reached)

    def offsets_after(self, reached: Offsets) -> Offsets:
        return {**self.offsets, **{name: end for name, (_, end) in self._moves(reached).items()}}

    def commit(self, changes: dict[str, Any], reached: Offsets) -> None:
        """Apply the changes and move the offsets, or do neither.

        It needs no idempotency key: a repeat no longer starts where the graph stands.
        """
        reply = self._ask("POST", "/updates", changes | {"offsets": self._moves(reached)})
        self.held, self.offsets, self.version = {}, self.offsets_after(reached), reply["version"]

    def _moves(self, reached: Offsets) -> dict[str, tuple[Offset | None, Offset]]:
        moves = self.held | {name: (self.offsets.get(name), end) for name, end in reached.items()}
        return {name: (start, end) for name, (start, end) in moves.items() if start != end}

    def _ask(self, method: str, route: str = "", body: dict[str, Any] | None = None) -> Any:
        sent = (
            {} if body is None else {"body": orjson.dumps(body), "headers": write_headers("json")}
        )
        return self._transport.run(self._endpoint.json(method, self._path + route, **sent))
