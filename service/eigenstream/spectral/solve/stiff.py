"""What a Laplacian needs beyond polynomial filters.

Its spectrum reaches up to the highest degree, while the wanted eigenvalues lie near 0. A
polynomial needs a degree like the root of that ratio, hundreds on a graph with hubs. Dividing the
rows by their degrees (Jacobi) removes the ratio.
"""

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.csgraph import connected_components

from eigenstream.arrays import Floats
from eigenstream.spectral.linalg.chebyshev import Interval, corrections
from eigenstream.spectral.operators import Matrix, Operator, mean_degree

# Scaling pays once the spectrum's end is this many mean degrees away.
STIFFNESS = 6
# The shift σ, as a share of the last served eigenvalue. Less is more exact, and takes longer.
SHIFT_SHARE = 0.3
MIN_DEGREE, MAX_DEGREE = 4, 64


def is_stiff(operator: Operator, matrix: Matrix) -> bool:
    return operator.name == "laplacian" and matrix.bound > STIFFNESS * mean_degree(operator.graph)


def relaxed(operator: Operator, residuals: Floats, scale: float) -> tuple[Floats, int]:
    """About (L + σI)⁻¹·residuals, and the number of products that it took."""
    graph, shift = operator.graph, SHIFT_SHARE * scale
    slack = shift / mean_degree(graph)
    degree = int(np.clip(np.sqrt(2 / slack), MIN_DEGREE, MAX_DEGREE))
    divisors, rows = graph.degrees + shift, graph.rows().packed()
    walk = rows._replace(weights=rows.weights / np.repeat(divisors, rows.counts))
    residuals *= (divisors.min() / divisors).astype(residuals.dtype)[:, None]
    positions = np.full(residuals.shape[1], 1 + min(slack, 2 / degree**2))
    return corrections(walk, 1.0, residuals, positions, Interval(0, 1), degree, None), degree


def null_vectors(operator: Operator, most: int, dtype: DTypeLike) -> Floats:
    """Known eigenvectors of the eigenvalue 0: one for each component, the largest first."""
    graph = operator.graph
    if operator.two_sided or operator.tau > 0:
        return np.zeros((graph.slot_count, 0), dtype)
    mass = graph.degrees if operator.weighted else graph.nodes.alive.astype(float)
    _, labels = connected_components(graph.matrix(), directed=False)
    totals = np.bincount(labels, mass)
    chosen = np.argsort(-totals, kind="stable")[: min(most, int(np.count_nonzero(totals)))]
    column = np.full(len(totals), -1)
    column[chosen] = np.arange(len(chosen))
    rows = (column[labels] >= 0).nonzero()[0]
    vectors = np.zeros((graph.slot_count, len(chosen)), dtype)
    vectors[rows, column[labels[rows]]] = np.sqrt(mass[rows] / totals[labels[rows]])
    return vectors
