"""A graph with a window or a half-life, worked out from its definition with no care for speed."""

import math

import numpy as np


class TimedModel:
    def __init__(self, window=None, half_life=None, directed=False):
        self.window, self.half_life, self.directed = window, half_life, directed
        self.clock, self.nodes, self.parts = -math.inf, set(), {}

    def key(self, edge):
        ends = str(edge["source"]), str(edge["target"])
        return ends if self.directed else tuple(sorted(ends))

    def counts(self, time):
        return self.clock - time < (self.window or 20 * self.half_life)

    def linked(self):
        return {node for key, parts in self.parts.items() if parts for node in key}

    def weights(self):
        def worth(time):
            return 2 ** (-(self.clock - time) / self.half_life) if self.half_life else 1

        terms = {key: [w * worth(t) for t, w in parts] for key, parts in self.parts.items()}
        sums = {key: math.fsum(some) for key, some in terms.items()}
        return {
            key: total
            for key, total in sums.items()
            if abs(total) > 1e-15 * sum(map(abs, terms[key]))
        }

    def apply(self, batch):
        """A batch with a `time`, whose edges are objects. Returns `ignored` and `expired`."""
        added, increments = batch.get("add_edges", []), batch.get("increment_edges", [])
        edges_before, linked_before = set(self.weights()), self.linked()
        times = [edge.get("time", batch["time"]) for edge in added + increments]
        self.clock = max(self.clock, batch["time"], *times)
        for parts in self.parts.values():
            parts[:] = [part for part in parts if self.counts(part[0])]
        expired, bare = len(edges_before - set(self.weights())), linked_before - self.linked()
        ignored = 0
        for node in map(str, batch.get("remove_nodes", [])):
            ignored += node not in self.nodes
            self.nodes.discard(node)
            bare.discard(node)
            self.parts = {key: parts for key, parts in self.parts.items() if node not in key}
        for edge in batch.get("remove_edges", []):
            ignored += self.key(edge) not in self.weights()
            self.parts.pop(self.key(edge), None)
        for place, (edge, time) in enumerate(zip(added + increments, times, strict=True)):
            if not self.counts(time):
                ignored += 1
                continue
            self.nodes.update(key := self.key(edge))
            if place < len(added):
                self.parts[key] = []
            if weight := edge.get("weight", 1):
                self.parts.setdefault(key, []).append((time, weight))
        self.nodes -= bare - self.linked()
        self.nodes.update(map(str, batch.get("add_nodes", [])))
        return ignored, expired

    def matrix(self, nodes):
        place = {node: index for index, node in enumerate(nodes)}
        matrix = np.zeros((len(nodes), len(nodes)))
        for (a, b), weight in self.weights().items():
            matrix[place[a], place[b]] = weight
            if not self.directed:
                matrix[place[b], place[a]] = weight
        return matrix
