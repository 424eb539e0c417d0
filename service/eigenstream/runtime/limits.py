"""What one graph may ask of this machine."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.graph.graph import Graph
from eigenstream.spectral.footprint import Footprint
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Cluster

# The rest is for requests being parsed, downloads, and a Redis on the same machine.
DEFAULT_BUDGET_SHARE = 0.5

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True, slots=True)
class Limits:
    """`memory` is the budget in bytes for all graphs together, and so for the largest."""

    memory: int
    max_k: int
    cluster: Cluster | None = None

    def peak_bytes(self, settings: GraphSettings, nodes: int, *counts: int) -> int:
        """Of a graph with these counts, as `counts_of` gives them."""
        held, solver = Footprint.of(settings, nodes, *counts)
        is_far = self.cluster is not None and nodes >= self.cluster.min_nodes
        return held if is_far and "laplacian" not in settings.operators else held + solver

    def default_settings(self) -> GraphSettings:
        return GraphSettings(k=min(GraphSettings().k, self.max_k))

    def check_settings(self, settings: GraphSettings) -> None:
        if settings.k > self.max_k:
            raise InvalidInputError(
                f"k: {settings.k} is above this server's limit of {self.max_k}. Ask for fewer "
                "eigenpairs, or raise EIGENSTREAM_MAX_K.",
                code="invalid_settings",
            )

    def check_change(
        self, graph: Graph, current: GraphSettings | None, wanted: GraphSettings
    ) -> None:
        """Limits stop growth alone, so that a graph which is past them can be brought back."""
        if current is None or wanted.k > current.k:
            self.check_settings(wanted)
        estimate, counts = self.peak_bytes, counts_of(graph)
        if current is not None and estimate(wanted, *counts) > estimate(current, *counts):
            self.check_size(wanted, *counts)

    def check_size(
        self,
        settings: GraphSettings,
        nodes: int,
        edges: int,
        contributions: int = 0,
        attribute_bytes: int = 0,
    ) -> None:
        needed = self.peak_bytes(settings, nodes, edges, contributions, attribute_bytes)
        if needed > self.memory and 2 * attribute_bytes > needed:
            raise TooLargeError(
                f"The graph's attributes would take about {attribute_bytes / 1e6:,.0f} MB, and the "
                f"graph {needed / 1e6:,.0f} MB of a budget of {self.memory / 1e6:,.0f} MB. Nothing "
                "was changed. Keep fewer or shorter values, or raise EIGENSTREAM_MEMORY_BUDGET.",
                code="graph_too_large",
            )
        if needed > self.memory and contributions > 2 * edges:
            raise TooLargeError(
                f"The graph would keep the times of {contributions:,} increments, and need about "
                f"{needed / 1e6:,.0f} MB of a budget of {self.memory / 1e6:,.0f} MB. Nothing was "
                "changed. Shorten the window, add increments up before sending them, or raise "
                "EIGENSTREAM_MEMORY_BUDGET.",
                code="graph_too_large",
            )
        if needed > self.memory:
            raise self.too_large(
                f"With {nodes:,} nodes, {edges:,} edges, k = {settings.k} and "
                f"{len(settings.operators)} operator(s), the graph",
                needed,
            )

    def check_pins(self, settings: GraphSettings, nodes: int, edges: int, pin_bytes: int) -> None:
        """A graph must fit together with all its pins."""
        needed = self.peak_bytes(settings, nodes, edges) + pin_bytes
        if needed > self.memory:
            raise TooLargeError(
                f"The graph and its pins would need about {needed / 1e6:,.0f} MB, the pins "
                f"{pin_bytes / 1e6:,.0f} MB of that, and this server's budget is "
                f"{self.memory / 1e6:,.0f} MB. Nothing was changed. Delete a pin, or raise "
                "EIGENSTREAM_MEMORY_BUDGET.",
                code="pins_too_large",
            )

    def too_large(self, subject: str, needed: int) -> TooLargeError:
        return TooLargeError(
            f"{subject} would need about {needed / 1e6:,.0f} MB, and this server's budget is "
            f"{self.memory / 1e6:,.0f} MB. Nothing was changed. Lower k, track fewer operators, "
            "raise EIGENSTREAM_MEMORY_BUDGET, or give --spill-dir.",
            code="graph_too_large",
        )


def counts_of(graph: Graph) -> tuple[int, int, int, int]:
    """What a graph's memory follows from, in the order that `check_size` takes."""
    return graph.node_count, graph.edge_count, graph.contribution_count, graph.attributes.nbytes


def default_memory_budget() -> int:
    total = psutil.virtual_memory().total
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return int(DEFAULT_BUDGET_SHARE * total)
