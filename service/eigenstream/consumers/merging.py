"""Joining messages into one batch that does what they would do one after another.

A batch removes nodes, removes edges, adds nodes, sets edges, increments them and then sets
attributes. So a message cannot join if it removes what an earlier one adds, or sets what an earlier
one increments. It then begins the next batch. A batch also ends wherever messages with and without
times alternate, and, with a window or a half-life, where time passes after a removal or attributes.
"""

import math
from collections.abc import Sequence
from typing import Any

from eigenstream.consumers.messages import EdgeKind, LoneEdge, Message
from eigenstream.graph.batch import TIMES_OF, Batch

Pair = tuple[str, str]


class MergedBatch:
    """A batch that grows by whole messages.

    `lone_edges` is the list that lone edges go to. `horizon` is the age in seconds at which the
    graph's edges expire, or None.
    """

    def __init__(self, lone_edges: EdgeKind, horizon: float | None) -> None:
        self._lone_edges, self._horizon = lone_edges, horizon or math.inf
        keys = ("remove_nodes", "remove_edges", "add_nodes", "add_edges", "increment_edges")
        self._lists: dict[str, list[Any]] = {key: [] for key in keys}
        self._index = _Index(self._lists)
        # By node. These nodes are under add_nodes too.
        self._attributes: dict[str, dict[str, Any]] = {}
        # Whether the messages bring their own times or take the server's; None before the first.
        self._dated: bool | None = None
        self._earliest, self._latest = math.inf, -math.inf
        # Whether it may leave a node with no edges.
        self._has_bare_nodes = False

    def body(self) -> dict[str, Any]:
        """The batch in its JSON form."""
        body: dict[str, Any] = {key: items for key, items in self._lists.items() if items}
        if self._attributes:
            body["set_attributes"] = self._attributes
        if self._dated:
            body["time"] = self._latest
        return body

    def take(self, messages: Sequence[Message], start: int, stop: int, most: int) -> int:
        """Add messages from `start` on, up to about `most` changes. Returns the first left out."""
        lone, size = self._lists[self._lone_edges], 0
        increments = self._lists["increment_edges"] if self._lone_edges == "add_edges" else []
        for place in range(start, stop):
            message = messages[place]
            if size >= most:
                return place
            if isinstance(message, list | dict):
                if increments and self._index.holds_any("increment_edges", [message]):
                    return place
                if isinstance(message, dict):
                    time, clears = message["time"], message.get("weight") == 0
                    if not self._admit_times(True, time, time, clears):
                        return place
                elif self._dated is not False and not self._admit_times(False):
                    return place
                lone.append(message)
                size += 1
            elif isinstance(message, Batch):
                if not self._take_batch(message):
                    return place
                size += message.size
        return stop

    def _take_batch(self, batch: Batch) -> bool:
        lists = _lists_of(batch)
        index, attributes = self._index, batch.attributes_by_id() if batch.attributes else {}
        if (
            index.adds_any_node(lists["remove_nodes"])
            or index.holds_any("add_edges", lists["remove_edges"])
            or index.holds_any("increment_edges", lists["remove_edges"] + lists["add_edges"])
            or self._sets_any_removed(attributes)
        ):
            return False
        added = lists["add_edges"] + lists["increment_edges"]
        times = [edge["time"] for edge in added + lists["remove_edges"] if isinstance(edge, dict)]
        times += [] if batch.time is None else [batch.time]
        dated = bool(times) and all(isinstance(edge, dict) for edge in added)
        clears = not (batch.add_weights.all() and batch.increment_weights.all())
        if not self._admit_times(dated, min(times, default=0.0), max(times, default=0.0), clears):
            return False
        self._has_bare_nodes |= batch.size > len(added)
        for key, items in lists.items():
            self._lists[key] += items
        for node, values in attributes.items():
            self._attributes.setdefault(node, {}).update(values)
        return True

    def _sets_any_removed(self, attributes: dict[str, dict[str, Any]]) -> bool:
        """A value that is set and then removed still makes its name known to filters."""
        return any(
            value is None and self._attributes.get(node, {}).get(name) is not None
            for node, values in attributes.items()
            for name, value in values.items()
        )

    def _admit_times(
        self, dated: bool, earliest: float = 0.0, latest: float = 0.0, clears: bool = False
    ) -> bool:
        """Note a message's times, unless it must begin the next batch because of them.

        The clock moves before a batch applies, so it must not move past the life of an edge in it.
        And a node goes if its last edge expires, but stays if that is removed first. So the clock
        stands still after a removal, and a message that `clears` an edge by a weight of 0 is first.
        """
        if self._dated is not None and self._dated != dated:
            return False
        if dated and self._dated and self._horizon < math.inf:
            outlives = self._has_bare_nodes or latest - self._earliest >= self._horizon
            if clears or (latest > self._latest and outlives):
                return False
        if dated:
            self._earliest, self._latest = min(self._earliest, earliest), max(self._latest, latest)
        self._dated = dated
        self._has_bare_nodes |= clears
        return True


class _Index:
    """What a batch adds so far. It is brought up to date only when a message could clash."""

    def __init__(self, lists: dict[str, list[Any]]) -> None:
        self._lists = lists
        self._done = dict.fromkeys(lists, 0)
        self._nodes: set[str] = set()
        self._pairs: dict[str, set[Pair]] = {"add_edges": set(), "increment_edges": set()}

    def adds_any_node(self, nodes: list[str]) -> bool:
        if not nodes:
            return False
        for key in self._pairs:
            self._pairs_in(key)
        self._nodes.update(self._unseen("add_nodes"))
        return not self._nodes.isdisjoint(nodes)

    def holds_any(self, key: str, edges: list[LoneEdge]) -> bool:
        if not edges or not self._lists[key]:
            return False
        return not self._pairs_in(key).isdisjoint(map(_pair, edges))

    def _pairs_in(self, key: str) -> set[Pair]:
        for pair in map(_pair, self._unseen(key)):
            self._pairs[key].add(pair)
            self._nodes.update(pair)
        return self._pairs[key]

    def _unseen(self, key: str) -> list[Any]:
        done, self._done[key] = self._done[key], len(self._lists[key])
        return self._lists[key][done:]


def _pair(edge: LoneEdge) -> Pair:
    """In either direction. In a directed graph that only ends a batch sooner than need be."""
    ends = (edge["source"], edge["target"]) if isinstance(edge, dict) else edge
    source, target = str(ends[0]), str(ends[1])
    return (source, target) if source <= target else (target, source)


def _lists_of(batch: Batch) -> dict[str, list[Any]]:
    """Its changes in their JSON form. Each edge carries its own time, or else the batch's."""
    names = batch.names
    lists: dict[str, list[Any]] = {
        key: [names[node] for node in getattr(batch, key).tolist()]
        for key in ("remove_nodes", "add_nodes")
    }
    weights = {"add_edges": batch.add_weights, "increment_edges": batch.increment_weights}
    for key, column in TIMES_OF.items():
        ends = getattr(batch, key).tolist()
        sizes = weights[key].tolist() if key in weights else [1] * len(ends)
        times = getattr(batch, column).tolist() or [math.nan] * len(ends)
        lists[key] = [
            _edge(names[source], names[target], size, batch.time if math.isnan(time) else time)
            for (source, target), size, time in zip(ends, sizes, times, strict=True)
        ]
    return lists


def _edge(source: str, target: str, weight: float, time: float | None) -> LoneEdge:
    if time is None:
        return [source, target] if weight == 1 else [source, target, weight]
    return {"source": source, "target": target, "weight": weight, "time": time}
