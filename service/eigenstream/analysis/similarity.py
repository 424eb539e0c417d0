"""The nodes nearest to one node, by the cosine between their vectors. Every node is compared."""

from typing import NamedTuple, cast

import numpy as np

from eigenstream.analysis.embedding import NEGLIGIBLE_ROW, served_dims, tracked_spectrum
from eigenstream.analysis.ranking import best_first, check_top
from eigenstream.arrays import Floats
from eigenstream.spectral.parallel import map_row_blocks
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.tracked_graph import TrackedGraph

# Eigenvalues under this share of the graph's scale are zeros, whose vectors are arbitrary.
NEGLIGIBLE_EIGENVALUE = 1e-10
# A Laplacian's last vector counts exp(−1.5) of its first, so that many rough vectors do not
# drown the few smooth ones.
HEAT_DECAY = 1.5
# Past this, digits of a cosine are rounding error, which would hide ties at zero.
COSINE_DIGITS = 12


class SimilarNode(NamedTuple):
    """A node, and the cosine between its vector and the given node's."""

    node: str
    similarity: float


def similar_nodes(
    graph: TrackedGraph,
    node: str,
    *,
    top: int = 10,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
) -> list[SimilarNode]:
    """The `top` other nodes, nearest first. A node whose vector is zero has none."""
    check_top(top)
    nodes = graph.graph.nodes
    (slot,) = nodes.slots([node])
    spectrum = tracked_spectrum(graph, operator)
    values = spectrum.values[: served_dims(graph, dims)]
    linked = graph.graph.neighbour_counts > 0
    if not linked[slot]:
        return []

    # A cosine does not depend on the rows' lengths, so the row scale is left out.
    rotation = spectrum.rotation[:, : len(values)] * pair_weights(values, operator)
    floors = np.broadcast_to(NEGLIGIBLE_ROW, len(linked))
    if spectrum.row_scale is not None:
        floors = floors / np.where(linked, spectrum.row_scale, 1.0)
    query = spectrum.stored[slot] @ rotation
    if np.linalg.norm(query) <= floors[slot]:
        return []
    query /= np.linalg.norm(query)
    cosines = np.zeros(len(linked))

    def compare(block: slice) -> None:
        rows = spectrum.stored[block] @ rotation
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        placed = linked[block] & (lengths > floors[block])
        np.divide(rows @ query, lengths, out=cosines[block], where=placed)
        cosines[block] = cosines[block].round(COSINE_DIGITS).clip(-1, 1)

    map_row_blocks(compare, len(cosines))
    cosines[~nodes.alive] = cosines[slot] = -np.inf
    slots, best = best_first(cosines, nodes.names, top)
    return [
        SimilarNode(cast(str, nodes.names[other]), cosine + 0.0)
        for other, cosine in zip(slots.tolist(), best.tolist(), strict=True)
    ]


def pair_weights(values: Floats, operator: OperatorName) -> Floats:
    """How much each pair counts, at most 1: |λ|^½, or for a Laplacian a heat kernel.

    Unweighted, the rows of a graph with at most k nodes would all be orthogonal.
    """
    if operator == "adjacency":
        sizes = np.abs(values) / (np.abs(values).max(initial=0) or 1)
        return np.sqrt(np.where(sizes > NEGLIGIBLE_EIGENVALUE, sizes, 0.0))
    if not len(values) or np.ptp(values) <= NEGLIGIBLE_EIGENVALUE * max(values.max(), 0):
        return np.ones(len(values))
    return np.asarray(np.exp(-HEAT_DECAY * (values - values.min()) / np.ptp(values)))
