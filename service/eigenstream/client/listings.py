"""Fetching the rows of chosen nodes, however many there are, from one version of a graph."""

import tempfile
import zipfile
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import numpy as np

from eigenstream.client.encoding import graph_path, read_npz
from eigenstream.client.exchanges import Endpoint, Exchange
from eigenstream.errors import NotFoundError
from eigenstream.reads.base import MAX_COUNT, Answer

# Proxies refuse longer request lines. For more nodes than fit, all are fetched.
MAX_QUERY_BYTES = 7000
# A larger download waits on disk, so that it is not in memory twice.
SPOOL_BYTES = 1 << 25


@dataclass(frozen=True, slots=True)
class Listing:
    """One read that has a row for each node. `query` holds its parameters, except the nodes."""

    endpoint: Endpoint
    graph: str
    route: str
    query: dict[str, Any]

    def rows(self, ids: list[str] | None, column: str, blank: int) -> Exchange[Answer]:
        """A reply whose array `column` has a row for each of `ids`, or for every node.

        A node that is not on the side that was read gets a row of `blank`.
        """
        if ids is None:
            return (yield from self._download())
        distinct = list(dict.fromkeys(ids))
        if _fit_in_a_url(distinct):
            reply = yield from self._get(node=distinct, limit=len(distinct) or 1)
        else:
            reply = yield from self._download()
        values = np.asarray(reply[column])
        if unlisted := (yield from self._unlisted(ids, reply["nodes"])):
            values = np.concatenate([values, np.full((len(unlisted), *values.shape[1:]), blank)])
        places = _places_of(ids, [*reply["nodes"], *unlisted])
        return reply | {"nodes": ids, column: values[places]}

    def ranks(self, ids: list[str]) -> Exchange[Answer]:
        """A ranking's reply, with the score and the rank of each of `ids`."""
        asked = {"node": ids, "top": 1} if _fit_in_a_url(ids) else {"top": MAX_COUNT}
        reply = yield from self._get(**asked)
        listed = [{"rank": rank} | row for rank, row in enumerate(reply["nodes"], 1)]
        if unlisted := (yield from self._unlisted(ids, [row["node"] for row in listed])):
            (lone,) = (yield from self._get(node=unlisted[:1]))["nodes"]
            listed += [lone | {"node": node} for node in unlisted]
        places = _places_of(ids, [row["node"] for row in listed])
        return reply | {"nodes": [listed[place] for place in places]}

    def _unlisted(self, ids: list[str], listed: list[str]) -> Exchange[list[str]]:
        """Those of the ids that exist, though one side of a directed graph does not list them."""
        known = set(listed)
        unlisted = [node for node in dict.fromkeys(ids) if node not in known]
        if not unlisted or not (yield from is_directed(self.endpoint, self.graph)):
            return []
        parts = [unlisted]
        while parts:
            if len(part := parts.pop()) == 1 or _fit_in_a_url(part):
                yield from self._get(node=part)  # It fails if one of them is no node.
            else:
                parts += part[: len(part) // 2], part[len(part) // 2 :]
        return unlisted

    def _get(self, **more: Any) -> Exchange[Answer]:
        return self.endpoint.json(
            "GET", graph_path(self.graph, self.route), query=self.query | more
        )

    def _download(self) -> Exchange[Answer]:
        path = graph_path(self.graph, self.route)
        with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as file:
            yield from self.endpoint.send("GET", path, file, query=self.query | {"format": "npz"})
            try:
                return read_npz(file)
            except zipfile.BadZipFile:
                raise self.endpoint.stranger("something other than an npz file") from None


def is_directed(endpoint: Endpoint, graph: str) -> Exchange[bool]:
    """A missing graph would be created undirected."""
    try:
        info = yield from endpoint.json("GET", graph_path(graph))
    except NotFoundError:
        return False
    return bool(info["settings"].get("directed"))


def _fit_in_a_url(ids: list[str]) -> bool:
    return len(urlencode({"node": ids}, doseq=True)) <= MAX_QUERY_BYTES


def _places_of(ids: list[str], listed: list[str]) -> list[int]:
    """Where each id is in a reply."""
    places = {name: place for place, name in enumerate(listed)}
    if missing := next((name for name in ids if name not in places), None):
        raise NotFoundError(f"The graph has no node {missing!r:.100}.", code="node_not_found")
    return [places[name] for name in ids]
