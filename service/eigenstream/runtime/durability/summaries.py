"""What the head says of a graph, so that describing it needs no load."""

from typing import Any

from eigenstream.runtime.cache.live_graph import Loaded
from eigenstream.runtime.results import GraphInfo
from eigenstream.spectral.settings import GraphSettings


def summarize(
    settings: GraphSettings, nodes: int, edges: int, residual: float, converged: bool
) -> dict[str, Any]:
    return {
        "node_count": nodes,
        "edge_count": edges,
        "residual": float(residual),
        "converged": bool(converged),
        "settings": settings.__dict__,
    }


def describe(graph_id: str, version: int, summary: dict[str, Any]) -> GraphInfo:
    fields = summary.copy()
    fields["settings"] = GraphSettings.model_validate(summary["settings"])
    return GraphInfo(graph_id, version, **fields)


def describe_loaded(graph_id: str, loaded: Loaded) -> GraphInfo:
    tracked = loaded.tracked
    return GraphInfo(
        graph_id,
        tracked.version,
        tracked.graph.node_count,
        tracked.graph.edge_count,
        tracked.residual,
        tracked.converged,
        loaded.tracking.own,
    )
