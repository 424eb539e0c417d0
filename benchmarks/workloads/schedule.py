"""A graph and the steps in which it changes."""

from dataclasses import dataclass, field, replace

import numpy as np
import orjson
from scipy.sparse import csr_array

from benchmarks.workloads.edges import adjacency, simple
from eigenstream.arrays import Ints
from eigenstream.graph.batch import Batch


@dataclass(frozen=True, slots=True)
class Schedule:
    """Step 0 loads the starting graph, and steps 1 to `steps` change it.

    Nodes and edges are numbered in order of arrival, so each array gives, for every step,
    how many have come or gone by its end. A node's id is its number.
    """

    edges: Ints
    node_counts: Ints
    arrived: Ints
    expired: Ints
    removed_nodes: dict[int, Ints] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return len(self.arrived) - 1

    def sample(self, count: int) -> list[int]:
        """The middle steps of `count` equal stretches, so that a mean over them is unbiased."""
        count = min(count, self.steps)
        return [1 + (2 * part + 1) * self.steps // (2 * count) for part in range(count)]

    def matrix(self, step: int) -> csr_array:
        """The adjacency after a step, built without the product. A removed node's row is zero."""
        present = np.zeros(len(self.edges), dtype=bool)
        present[self.expired[step] : self.arrived[step]] = True
        for when, nodes in self.removed_nodes.items():
            if when <= step:
                older = slice(self.arrived[when - 1])
                present[older] &= ~np.isin(self.edges[older], nodes).any(axis=1)
        return adjacency(self.edges[present], int(self.node_counts[step]))

    def batch(self, step: int) -> Batch:
        """A step, for a graph in this process."""
        changes = self._changes(step)
        nodes = np.unique(np.concatenate([part.ravel() for part in changes.values()]))
        local = {
            key: np.searchsorted(nodes, part).astype(np.int32) for key, part in changes.items()
        }
        return Batch(
            names=[str(node) for node in nodes.tolist()],
            remove_nodes=local["remove_nodes"],
            remove_edges=local["remove_edges"],
            add_nodes=local["add_nodes"],
            add_edges=local["add_edges"],
            add_weights=np.ones(len(local["add_edges"])),
        )

    def body(self, step: int) -> bytes:
        """A step, as the body of a request."""
        changes = {key: part.tolist() for key, part in self._changes(step).items() if len(part)}
        return orjson.dumps(changes)

    def _changes(self, step: int) -> dict[str, Ints]:
        def span(counts: Ints) -> tuple[int, int]:
            return (counts[step - 1] if step else 0), counts[step]

        added = self.edges[slice(*span(self.arrived))]
        return {
            "remove_nodes": self.removed_nodes.get(step, np.empty(0, np.int64)),
            "remove_edges": self.edges[slice(*span(self.expired))],
            "add_nodes": np.setdiff1d(np.arange(*span(self.node_counts)), added),
            "add_edges": added,
        }


def by_node(edges: Ints, nodes: int, *, start: int, steps: int) -> Schedule:
    """Nodes arrive in the order of their numbers, each with its edges to those present."""
    edges = edges[np.argsort(edges.max(axis=1), kind="stable")]
    node_counts = _equal_steps(start, nodes, steps)
    arrived = np.searchsorted(edges.max(axis=1), node_counts)
    return Schedule(edges, node_counts, arrived, np.zeros_like(arrived))


def by_degree(edges: Ints, steps: int) -> Schedule:
    """The paper's first scenario: the best-connected half of the nodes, then the rest."""
    nodes = int(edges.max()) + 1
    edges = simple(edges)
    order = np.argsort(-np.bincount(edges.ravel(), minlength=nodes), kind="stable")
    return by_node(np.argsort(order)[edges], nodes, start=nodes // 2, steps=steps)


def by_time(edges: Ints, steps: int) -> Schedule:
    """The paper's second scenario: the older half of the edges, then the rest."""
    edges = simple(edges)
    return _by_edge(edges, _equal_steps(len(edges) // 2, len(edges), steps))


def stream(edges: Ints, *, start: int | None = None, size: int = 10) -> Schedule:
    """The first `start` edges (by default half), then the rest in small batches."""
    edges = simple(edges)
    start = len(edges) // 2 if start is None else start
    return _by_edge(edges, np.arange(start, len(edges) + 1, size))


def expiring(schedule: Schedule) -> Schedule:
    """The same, but for each new edge the oldest is removed."""
    return replace(schedule, expired=schedule.arrived - schedule.arrived[0], removed_nodes={})


def sliding_window(edges: Ints, steps: int, *, hub_every: int = 10) -> Schedule:
    """As `by_time`, but an old edge expires for each new one, and the top hub is removed often.

    A removed hub comes back with its next edge.
    """
    window = expiring(by_time(edges, steps))
    for step in range(hub_every, steps + 1, hub_every):
        degrees = window.matrix(step - 1).sum(axis=1)
        window.removed_nodes[step] = np.array([np.argmax(degrees)])
    return window


def _by_edge(edges: Ints, arrived: Ints) -> Schedule:
    _, first_seen, numbers = np.unique(edges.ravel(), return_index=True, return_inverse=True)
    edges = np.argsort(np.argsort(first_seen))[numbers].reshape(-1, 2)
    node_counts = np.maximum.accumulate(edges.max(axis=1))[arrived - 1] + 1
    return Schedule(edges, node_counts, arrived, np.zeros_like(arrived))


def _equal_steps(start: int, end: int, steps: int) -> Ints:
    return start + np.arange(steps + 1) * (end - start) // steps
