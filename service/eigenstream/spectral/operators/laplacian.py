"""The Laplacian D − A, tracked as A − D."""

import math

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.jacobi import Jacobi
from eigenstream.spectral.linalg.kernels import multiply, row_sums
from eigenstream.spectral.operators.base import LEAST_SCALE, SCALE_FLOOR, LocalChange, Matrix
from eigenstream.spectral.operators.smoothness import SmoothnessOperator, laplacian_guard_rules

# Tuned: preconditioning pays once the spectrum's end is this many mean degrees away.
STIFFNESS = 6


class Laplacian(SmoothnessOperator):
    guard_rules = laplacian_guard_rules(ceiling=0.0)
    takes_light_steps = suits_cluster = False

    def local(self, change: Change) -> LocalChange:
        nodes, delta = change.nodes, change.delta
        rows = self.graph.rows(nodes).with_entries(nodes, -self.graph.degrees[nodes])
        return LocalChange(change, rows, _less_degrees(delta, row_sums(delta)))

    def matrix(self) -> Matrix:
        rows, degrees = self.graph.rows(), self.graph.degrees
        # Merris's bound, degree plus the neighbours' mean degree, is half Gershgorin's at a hub.
        around = multiply(rows, degrees[:, None])[:, 0] / np.where(degrees > 0, degrees, 1)
        bound, mean_degree = float((degrees + around).max()), self.graph.mean_degree
        jacobi = Jacobi(rows, degrees, mean_degree) if bound > STIFFNESS * mean_degree else None
        return Matrix(_less_degrees(rows, degrees), bound, jacobi)

    def submatrix(self, nodes: Ints) -> Matrix:
        rows, degrees = self.graph.among(nodes), self.graph.degrees[nodes]
        jacobi = Jacobi(rows, degrees, self.graph.mean_degree)
        return Matrix(_less_degrees(rows, degrees), math.inf, jacobi)

    def scales(self, values: Floats, k: int) -> Floats:
        last = self.served_values(values)[:k][-1]
        return np.full(len(values), max(last, SCALE_FLOOR * self.graph.mean_degree, LEAST_SCALE))

    def paper_shift(self) -> float:
        return 2 * float(self.graph.degrees.max(initial=0))

    def null_masses(self) -> Floats:
        return self.graph.nodes.alive.astype(float)


def _less_degrees(adjacency: Sparse, degrees: Floats) -> Sparse:
    return adjacency.with_entries(np.arange(adjacency.height), -degrees)
