"""The singular triples of a directed graph, as the positive eigenpairs of [[0, A], [Aᵀ, 0]].

A triple (σ, u, v) is tracked as the eigenvector x = (u; v)/√2 of σ. A step treats it as any other.
Work on the whole graph must know of the mirror images too, and does so by the matrix's `Sides`.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.bidiagonal import deflated_triples
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.lanczos import Deflated
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.linalg.sides import SIDE_LENGTH, Sides, leading_triples
from eigenstream.spectral.operators.adjacency import AdjacencyOperator, symmetric_interval
from eigenstream.spectral.operators.base import Matrix, Operator, Served
from eigenstream.spectral.operators.normalized import NormalizedLaplacian


class Singular(Operator):
    """What turns an operator of the graph of slots into that of the directed graph."""

    order = Order.LARGEST

    def sides(self, slots: Ints | slice) -> Sides:
        assert self.graph.signs is not None
        return Sides(self.graph.signs[slots])

    def matrix(self) -> Matrix:
        return super().matrix()._replace(sides=self.sides(slice(None)))  # type: ignore[safe-super]

    def submatrix(self, nodes: Ints) -> Matrix:
        return super().submatrix(nodes)._replace(sides=self.sides(nodes))  # type: ignore[safe-super]

    def serve(
        self, values: Floats, norms: Floats, k: int, tolerance: float, mirrored: bool
    ) -> Served:
        """Between solves, a singular value of 0 may come out a little negative."""
        columns = (-values).argsort(kind="stable")[:k]
        values, norms = values[columns], norms[columns]
        if values[-1] < 0:
            values, norms = np.maximum(values, 0), norms - np.minimum(values, 0)
        return Served.of(columns, self.served_values(values), norms / self.scales(values, k))

    def is_mirrored(self) -> bool:
        return False

    def filter_interval(
        self, values: Floats, norms: Floats, weakest: float, target: float
    ) -> Interval:
        """The filter may lift the mirror images too: the projection by side makes use of them."""
        return symmetric_interval(values, norms, weakest, target)

    def dense_pairs(self, nodes: Ints, count: int) -> tuple[Floats, Floats]:
        sources, targets = self.sides(nodes).split()
        between = self.submatrix(nodes).rows.rows(sources).to_scipy(len(nodes)).toarray()
        left, right = leading_triples(between[:, targets], count)
        vectors = np.empty((len(nodes), len(left.values)))
        vectors[sources], vectors[targets] = left.coefficients, right
        return left.values, vectors * SIDE_LENGTH

    def deflated(self, matrix: Matrix, vectors: Floats, shifts: Floats, center: float) -> Deflated:
        return deflated_triples(matrix.rows, matrix.scale, matrix.sides.signs, vectors, shifts)

    def covered(self, unit_rows: Floats) -> Floats:
        """The mirror images cover as much again."""
        return unit_rows / SIDE_LENGTH

    def search_center(self, edge: float, bound: float) -> float:
        return 0.0


class DirectedAdjacency(Singular, AdjacencyOperator):
    """The triples of A."""

    def serve(
        self, values: Floats, norms: Floats, k: int, tolerance: float, mirrored: bool
    ) -> Served:
        """Positive values rank as magnitudes do, for which there is compiled code."""
        kind = AdjacencyOperator if values.min() > 0 else Singular
        return kind.serve(self, values, norms, k, tolerance, mirrored)


class DirectedNormalized(Singular, NormalizedLaplacian):
    """The triples of (D_out + τ)^-½ A (D_in + τ)^-½, served as 1 − σ."""
