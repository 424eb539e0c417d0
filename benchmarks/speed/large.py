"""A large generated graph: its file, its 10-edge batches, and surges that force a refinement."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from benchmarks.speed.connection import Reply
from benchmarks.speed.service import RemoteGraph
from benchmarks.workloads.catalog import power_law_stream
from benchmarks.workloads.schedule import Schedule

# Each has a fiftieth as many edges as the graph.
MAX_SURGES = 10
# Rows are formatted through Python's integers, which take many times the room of the text.
ROWS_AT_ONCE = 100_000


@dataclass(frozen=True, slots=True)
class LargeGraph:
    """Five edges a node, by a power law."""

    schedule: Schedule

    @classmethod
    def of(cls, nodes: int, batches: int) -> Self:
        surge = nodes // 100  # in 10-edge batches
        whole = power_law_stream(nodes, batches + MAX_SURGES * surge)
        kept = np.r_[:batches, batches : whole.steps + 1 : surge]
        counts = {
            name: getattr(whole, name)[kept] for name in ("node_counts", "arrived", "expired")
        }
        return cls(replace(whole, **counts))

    def file(self) -> bytes:
        edges = self.schedule.edges[: self.schedule.arrived[0]]
        parts = (edges[at : at + ROWS_AT_ONCE] for at in range(0, len(edges), ROWS_AT_ONCE))
        return b"".join(b"%d %d\n" * len(part) % tuple(part.ravel().tolist()) for part in parts)

    def batches(self) -> list[bytes]:
        return [self.schedule.body(step + 1) for step in range(self.schedule.steps - MAX_SURGES)]

    def force_refinement(self, graph: RemoteGraph) -> Reply | None:
        """Send surges until one is refined, and give its reply."""
        for step in range(self.schedule.steps - MAX_SURGES, self.schedule.steps):
            if (reply := graph.update(self.schedule.body(step + 1))).json()["refined"]:
                return reply
        return None
