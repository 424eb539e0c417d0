"""The adjacency matrix A, whose eigenvalues lead by magnitude."""

import math

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.kernels import row_sums
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.operators.base import (
    LEAST_SCALE,
    SCALE_FLOOR,
    GuardRules,
    Matrix,
    Operator,
    Served,
)
from eigenstream.spectral.operators.mirrored import is_bipartite, matched_sizes

# Tuned: magnitudes within their errors and this share of the tolerance are a ± pair.
TIE = 1e-4


class AdjacencyOperator(Operator):
    order = Order.MAGNITUDE
    # Tuned: at the default tolerance, a probe is due when 2.5% of the weight has changed.
    guard_rules = GuardRules(math.inf, probe_share=0.5, scout_steps=12, outlasts_refinement=True)
    allows_negative_weights = True

    def matrix(self) -> Matrix:
        rows, degrees = self._all_rows(), self.graph.degrees
        if self.graph.negative_count:
            degrees = row_sums(rows._replace(weights=abs(rows.weights)), len(degrees))
        return Matrix(rows, float(degrees.max()))

    def submatrix(self, nodes: Ints) -> Matrix:
        return Matrix(self.graph.among(nodes), math.inf)

    def served_values(self, values: Floats) -> Floats:
        return values

    def scales(self, values: Floats, k: int) -> Floats:
        sizes = abs(values)
        scales: Floats = np.maximum(sizes, max(SCALE_FLOOR * sizes.max(), LEAST_SCALE))
        return scales

    def serve(
        self, values: Floats, norms: Floats, k: int, tolerance: float, mirrored: bool
    ) -> Served:
        """The two of a ± pair get one magnitude, and the positive comes first."""
        sizes = matched_sizes(values, norms) if mirrored else abs(values)
        return Served.of(
            *_by_magnitude(values, sizes, norms, k, 0.0 if mirrored else TIE * tolerance)
        )

    def is_mirrored(self) -> bool:
        return is_bipartite(self.graph)

    def negligible_singular_value(self, values: Floats, k: int, tolerance: float) -> float:
        """New nodes get Δ₂ᵀx/λ, which leaves a residual of at most σ²/λ² at their neighbours."""
        return float(np.sqrt(tolerance) * abs(values[:k]).min())

    def paper_shift(self) -> float:
        return 0.0

    def filter_interval(
        self, values: Floats, norms: Floats, weakest: float, target: float
    ) -> Interval:
        return symmetric_interval(values, norms, weakest, target)

    def rounding_size(self, values: Floats) -> float:
        return float(abs(values).max())

    def start_weights(self) -> Floats:
        """Leading vectors are large where the degree is."""
        graph, weights = self.graph, super().start_weights()
        weights *= np.minimum(1 + graph.neighbour_counts, 1 + 8 * graph.edge_count**0.25)
        return weights

    def search_center(self, edge: float, bound: float) -> float:
        return 0.0

    def strongest_star(self, untracked: float, growth: float) -> float:
        """A star's eigenvalue is the root of its squared weights."""
        return math.sqrt(untracked**2 + max(growth, 0))

    def largest_lift(self, change_norm: float) -> float:
        """Weyl's inequality."""
        return change_norm


def symmetric_interval(values: Floats, norms: Floats, weakest: float, target: float) -> Interval:
    """`Operator.filter_interval`, where the unwanted eigenvalues are those nearest to 0."""
    # A mix of the +λ and −λ eigenvectors has a Rayleigh quotient near 0, so the edge is ‖Mx‖.
    if norms[-1] > abs(values[-1]) / 2:
        weakest = np.hypot(values, norms).min()
    return Interval(0.0, max(weakest, 1e-3 * target * abs(values).max(), 1e-30))


@kernel
def _by_magnitude(
    values: Floats, sizes: Floats, norms: Floats, k: int, tie_share: float
) -> tuple[Ints, Floats, Floats]:
    """The fields of `Served`, for pairs that are to be served with these magnitudes."""
    width, k, largest, error = len(values), min(k, len(values)), 0.0, 0.0
    for size in sizes:
        largest = max(largest, size)
    floor = max(SCALE_FLOOR * largest, LEAST_SCALE)
    for column in range(k):
        error = max(error, norms[column] / max(abs(values[column]), floor) * norms[column])

    # The values are nearly in order already, so sorting by insertion is quick.
    columns, ranks = np.empty(width, np.int64), np.empty(width)
    for column in range(width):
        tie = 1e-12 * largest + min(tie_share * sizes[column], error)
        rank, place = sizes[column] + (tie if values[column] > 0 else 0.0), column
        while place and ranks[place - 1] < rank:
            columns[place], ranks[place] = columns[place - 1], ranks[place - 1]
            place -= 1
        columns[place], ranks[place] = column, rank

    served, residuals, size = np.empty(k), np.empty(k), 0.0
    for place in range(width - 1, -1, -1):
        column = columns[place]
        size = max(size, sizes[column])
        if place < k:
            served[place] = math.copysign(size, values[column])
            # A residual is normal to its vector, so a shifted value adds to it in squares.
            norm = math.hypot(norms[column], served[place] - values[column])
            residuals[place] = norm / max(size, floor)
    return columns[:k], served, residuals
