"""How much memory a graph needs at its peak."""

from typing import NamedTuple

from eigenstream.graph.time.ledger import PEAK_BYTES_PER_CONTRIBUTION
from eigenstream.memory import is_spilled
from eigenstream.spectral.pairs import tracked_width
from eigenstream.spectral.settings import GraphSettings

# Measured. While it loads, an edge is also a batch entry and sort keys, and an id a string.
PEAK_BYTES_PER_EDGE = 100
PEAK_BYTES_PER_NODE = 140
# Beside the vectors before and after it, a solve holds up to so many blocks like them.
SOLVER_BLOCKS = 3
# From this tolerance up, and past a small graph's exact first solve, they are in float32.
FLOAT32_TOLERANCE, FLOAT32_NODES = 0.01, 5000


class Footprint(NamedTuple):
    """Bytes. Vectors in files do not count."""

    held: int  # wherever the graph is solved
    solver: int  # unless a cluster solves it

    @classmethod
    def of(
        cls,
        settings: GraphSettings,
        nodes: int,
        edges: int,
        contributions: int = 0,
        attribute_bytes: int = 0,
    ) -> "Footprint":
        width = min(tracked_width(settings.k), nodes)
        # In a directed graph, a node has an id, and a slot for each side on which it has an edge.
        slots = 2 * min(nodes, edges) if settings.directed else nodes
        single = (settings.tolerance or 0) >= FLOAT32_TOLERANCE and slots > FLOAT32_NODES
        block = slots * width * (4 if single else 8)
        block *= not is_spilled(block)
        held = PEAK_BYTES_PER_NODE * (slots + nodes * settings.directed)
        held += PEAK_BYTES_PER_EDGE * edges + attribute_bytes + 200 * width**2
        if settings.window or settings.half_life:
            held += PEAK_BYTES_PER_CONTRIBUTION * max(edges, contributions)
        return cls(held + 2 * len(settings.operators) * block, SOLVER_BLOCKS * block)
