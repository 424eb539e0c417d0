"""A batch of changes, in columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.attributes.values import Assigned, Value
from eigenstream.graph.offsets import Moves

# Squares and sums of weights must stay far inside the range of a float64.
MAX_WEIGHT = 1e100
MIN_WEIGHT = 1e-100

# The field of a batch that holds the times of each list of edges.
TIMES_OF = {
    "remove_edges": "remove_times",
    "add_edges": "add_times",
    "increment_edges": "increment_times",
}


def _no_nodes() -> Ints:
    return np.empty(0, np.int32)


def _no_edges() -> Ints:
    return np.empty((0, 2), np.int32)


def _no_numbers() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, slots=True)
class Batch:
    """Changes that apply together, in the order of the fields.

    `names` holds each node id once. The int32 arrays index into it, edges as (m, 2).
    New nodes join the graph in the order of `names`.

    Times are Unix seconds. A column of times is empty if no edge of its list has a time of its
    own, and else has NaN for those that have none. Such an edge takes `time`, or else `received`.
    """

    names: list[str] = field(default_factory=list)
    remove_nodes: Ints = field(default_factory=_no_nodes)
    remove_edges: Ints = field(default_factory=_no_edges)
    add_nodes: Ints = field(default_factory=_no_nodes)
    add_edges: Ints = field(default_factory=_no_edges)
    add_weights: Floats = field(default_factory=_no_numbers)
    increment_edges: Ints = field(default_factory=_no_edges)
    increment_weights: Floats = field(default_factory=_no_numbers)
    remove_times: Floats = field(default_factory=_no_numbers)
    add_times: Floats = field(default_factory=_no_numbers)
    increment_times: Floats = field(default_factory=_no_numbers)
    # By name. The nodes are in `add_nodes` too.
    attributes: Mapping[str, Assigned] | None = None
    time: float | None = None
    # The wall clock when the batch was taken in. It is logged, so that replay reads no clock.
    received: float | None = None
    # Whoever keeps the graph checks and moves these. They are no change to the graph itself.
    offsets: Moves | None = None

    @property
    def size(self) -> int:
        """The number of changes."""
        nodes = len(self.remove_nodes) + len(self.add_nodes)
        edges = len(self.remove_edges) + len(self.add_edges) + len(self.increment_edges)
        values = sum(len(nodes) for nodes, _ in self.attributes.values()) if self.attributes else 0
        return nodes + edges + values

    def attributes_by_id(self) -> dict[str, dict[str, Value | None]]:
        """As `set_attributes` has them. A node that is only added has none."""
        by_id: dict[str, dict[str, Value | None]] = {
            self.names[node]: {} for node in self.add_nodes.tolist()
        }
        for name, (nodes, values) in (self.attributes or {}).items():
            for node, value in zip(nodes, values, strict=True):
                by_id.setdefault(self.names[node], {})[name] = value
        return by_id

    def with_attributes(self, other: "Batch") -> "Batch":
        """Joined with a batch of nothing but attributes, whose new nodes come last."""
        index = {name: place for place, name in enumerate(self.names)}
        places = [index.setdefault(name, len(index)) for name in other.names]
        attributes = {
            name: Assigned([places[node] for node in nodes], values)
            for name, (nodes, values) in (other.attributes or {}).items()
        }
        nodes = np.concatenate([self.add_nodes, np.array(places, np.int32)])
        return replace(self, names=list(index), add_nodes=nodes, attributes=attributes)
