"""The most central nodes, from the adjacency's eigenpairs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.choices import Measure
from eigenstream.analysis.embedding import served_dims, tracked_spectrum
from eigenstream.analysis.exponential import NEGLIGIBLE_ENTRY, Exponential, column_sums
from eigenstream.analysis.ranking import best_first
from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# β·λ is itself the logarithm that is served, so it must fit a float64.
MAX_EXPONENT = 1e300
# Eigenvalues this close, relatively, are one repeated value. A Ritz value is off by about its
# residual squared, which chooses within this range.
REPEAT_RANGE = (1e-10, 1e-6)

_Scored = Iterator[tuple[int, float, float | None]]


class CentralNode(NamedTuple):
    """`score` is relative to the best node. `log_score` is None unless the value is positive."""

    node: str
    score: float
    log_score: float | None


def central_nodes(
    graph: VersionView,
    *,
    top: int = 100,
    measure: Measure = "subgraph",
    dims: int | None = None,
    beta: float = 1.0,
) -> list[CentralNode]:
    """The `top` nodes, best first. Ties come in the order of their ids."""
    spectrum = tracked_spectrum(graph, "adjacency")
    dims = served_dims(graph, dims)
    if not graph.graph.node_count:
        return []

    if measure == "eigenvector":
        scored = _by_eigenvector(graph, spectrum, top)
    elif beta * float(np.abs(spectrum.values).max()) > MAX_EXPONENT:
        raise InvalidInputError(
            f"beta: {beta} times the largest eigenvalue passes {MAX_EXPONENT}. Give a smaller one."
        )
    else:
        exponential = Exponential.of(spectrum, dims, beta, diagonal=measure == "subgraph_diagonal")
        scored = _by_exponential(graph, exponential, top)
    found = list(scored)
    ids = graph.graph.nodes.ids(np.array([slot for slot, _, _ in found], np.int64))
    return [CentralNode(node, score, log) for node, (_, score, log) in zip(ids, found, strict=True)]


def _by_exponential(graph: VersionView, exponential: Exponential, top: int) -> _Scored:
    """Rank in one pass. Only if that leaves the list short, look closely at the faint nodes."""
    nodes, shift = graph.graph.nodes, exponential.shift
    linked = graph.graph.neighbour_counts > 0
    excess, faint = exponential.scaled_excess()
    excess[~linked] = 0
    slots, strong = best_first(excess, nodes.ids, top, above=faint)
    scaled = strong + math.exp(-shift)
    logs = np.logaddexp(0, shift + np.log(strong))
    yield from zip(slots.tolist(), (scaled / scaled[:1]).tolist(), logs.tolist(), strict=True)
    if len(slots) == min(top, graph.graph.node_count):
        return

    keys = np.where(nodes.alive, 0.0, -np.inf)
    rest = np.flatnonzero(linked & (excess <= faint))
    keys[rest] = exponential.log_excess(rest)
    if not _is_signed(graph):  # Then no true value is under 1, though a truncated one may be.
        keys[rest] = np.maximum(keys[rest], 0)
    keys[slots] = -np.inf
    slots, keys = best_first(keys, nodes.ids, top - len(slots))
    signed_logs = [_sign_and_log(key) for key in keys.tolist()]
    best = float(logs[0]) if len(logs) else signed_logs[0][1]
    ceiling = float(scaled[-1] / scaled[0]) if len(logs) else 1.0
    for slot, (sign, log) in zip(slots.tolist(), signed_logs, strict=True):
        score = sign * math.exp(min(log - best, math.log(MAX_EXPONENT)))
        yield slot, min(score, ceiling), log if sign > 0 else None


def _sign_and_log(key: float) -> tuple[int, float]:
    """The sign of the value 1 + e and the logarithm of its size, given sign(e) · log(1 + |e|)."""
    if key >= 0:
        return 1, key
    share = 1 + 2 * math.expm1(key)  # the value, over exp(−key)
    if share == 0:
        return 0, 0.0
    return (1 if share > 0 else -1), math.log(abs(share)) - key


def _by_eigenvector(graph: VersionView, spectrum: Spectrum, top: int) -> _Scored:
    nodes = graph.graph.nodes
    if graph.graph.edge_count:
        vector = _leading_vector(graph, spectrum)
    else:
        vector = np.full(len(nodes.alive), graph.graph.node_count**-0.5)
    vector[~nodes.alive] = -np.inf
    slots, values = best_first(vector, nodes.ids, top)
    for slot, value in zip(slots.tolist(), values.tolist(), strict=True):
        yield slot, value / float(values[0]), math.log(value) if value > 0 else None


def _leading_vector(graph: VersionView, spectrum: Spectrum) -> Floats:
    """The unit vector nearest to all ones in the eigenspace of the largest eigenvalue.

    Power iteration from all ones ends there too. It fixes the sign, and treats equal
    components equally whichever basis the solver holds.
    """
    values = spectrum.values
    margin = np.clip(spectrum.residual**2, *REPEAT_RANGE) * np.abs(values).max()
    if values.max() < -margin and len(values) < graph.graph.node_count:
        raise InvalidInputError(
            f"measure: the {len(values)} eigenvalues of largest magnitude are all negative, so "
            "the largest eigenvalue is not among them. Raise the graph's k."
        )
    weights = np.where(values >= values.max() - margin, column_sums(spectrum), 0.0)
    balanced = not weights.any()
    if balanced:
        weights[np.argmax(values)] = 1
    vector = spectrum.combine(weights / np.linalg.norm(weights))
    if not _is_signed(graph):
        np.abs(vector, out=vector)
        vector[graph.graph.neighbour_counts == 0] = 0
        vector[vector < NEGLIGIBLE_ENTRY] = 0
        return vector
    vector[np.abs(vector) < NEGLIGIBLE_ENTRY] = 0
    if balanced:  # The entries sum to zero, so the largest of them decides the sign.
        (largest,), _ = best_first(np.abs(vector), graph.graph.nodes.ids, 1, above=0)
        vector *= np.sign(vector[largest])
    return vector + 0.0


def _is_signed(graph: VersionView) -> bool:
    return graph.graph.negative_count > 0
