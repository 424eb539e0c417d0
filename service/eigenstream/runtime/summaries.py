"""What the head says of a graph, so that describing it needs no load."""

from typing import Any

from eigenstream.graph.aging import next_tick
from eigenstream.graph.graph import Graph
from eigenstream.graph.offsets import Offsets
from eigenstream.runtime.results import GraphInfo
from eigenstream.spectral.settings import GraphSettings


def summarize(
    settings: GraphSettings,
    graph: Graph,
    residual: float,
    converged: bool,
    offsets: Offsets,
    updated: float | None,
) -> dict[str, Any]:
    clock = graph.clock.time
    return {
        **({} if clock is None else {"time": clock, "next_tick": next_tick(graph)}),
        "node_count": graph.node_count,
        "edge_count": graph.edge_count,
        "residual": float(residual),
        "converged": bool(converged),
        "settings": settings.__dict__,
        "offsets": offsets,
        "updated": updated,
    }


def describe(graph_id: str, version: int, summary: dict[str, Any]) -> GraphInfo:
    absent: dict[str, Any] = {"time": None, "offsets": {}}
    return GraphInfo(graph=graph_id, version=version, **absent | summary)
