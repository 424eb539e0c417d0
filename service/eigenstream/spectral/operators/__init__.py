"""The matrices that can be tracked. `Operator` is all that the engine knows of them."""

from eigenstream.graph.readable import ReadableGraph
from eigenstream.spectral.operators.adjacency import AdjacencyOperator
from eigenstream.spectral.operators.base import LocalChange, Matrix, Operator, Served
from eigenstream.spectral.operators.directed import DirectedAdjacency, DirectedNormalized
from eigenstream.spectral.operators.laplacian import Laplacian
from eigenstream.spectral.operators.normalized import NormalizedLaplacian
from eigenstream.spectral.settings import GraphSettings, OperatorName

__all__ = [
    "OPERATORS",
    "LocalChange",
    "Matrix",
    "Operator",
    "Served",
    "allow_negative_weights",
    "operator_class",
    "operator_of",
]

OPERATORS: dict[OperatorName, type[Operator]] = {
    "adjacency": AdjacencyOperator,
    "normalized_laplacian": NormalizedLaplacian,
    "laplacian": Laplacian,
}
DIRECTED_OPERATORS: dict[OperatorName, type[Operator]] = {
    "adjacency": DirectedAdjacency,
    "normalized_laplacian": DirectedNormalized,
}


def operator_class(graph: ReadableGraph, name: OperatorName) -> type[Operator]:
    return (DIRECTED_OPERATORS if graph.directed else OPERATORS)[name]


def operator_of(graph: ReadableGraph, name: OperatorName, settings: GraphSettings) -> Operator:
    """An operator of the graph, with the τ that the settings ask for now."""
    kind = operator_class(graph, name)
    return kind(graph, kind.wanted_tau(graph, settings))


def allow_negative_weights(settings: GraphSettings) -> bool:
    return all(OPERATORS[name].allows_negative_weights for name in settings.operators)
