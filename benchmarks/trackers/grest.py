"""The product's engine as a tracker."""

import numpy as np

from benchmarks.trackers.base import Snapshot
from benchmarks.truth import Pairs
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph


class Grest:
    """Tracks the first operator of `settings`, from its own first solve."""

    def __init__(self, settings: GraphSettings, start: Snapshot) -> None:
        self._graph = TrackedGraph(settings)
        self.update(start)

    def update(self, snapshot: Snapshot) -> None:
        self._graph.apply(snapshot.batch)
        self._nodes = snapshot.matrix.shape[0]

    def pairs(self) -> Pairs:
        return served_pairs(self._graph, self._nodes)


def served_pairs(tracked: TrackedGraph, nodes: int) -> Pairs:
    """What a graph serves, with a row for each node number; zero for a removed node."""
    spectrum = tracked.spectrum(tracked.settings.operators[0])
    slots, names = tracked.graph.nodes.live_slots(), tracked.graph.nodes.names
    vectors = np.zeros((nodes, len(spectrum.values)))
    vectors[np.array([names[slot] for slot in slots], dtype=np.int64)] = spectrum.rows(slots)
    return Pairs(spectrum.values.copy(), vectors)
