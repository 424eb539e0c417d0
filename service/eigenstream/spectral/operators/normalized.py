"""The regularized, normalized Laplacian I − (D + τ)^-½ A (D + τ)^-½, tracked as (A, D + τ)."""

import numpy as np
from scipy.sparse import diags_array

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.readable import ReadableGraph
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import row_sums
from eigenstream.spectral.operators.base import SCALE_FLOOR, LocalChange, Matrix
from eigenstream.spectral.operators.smoothness import SmoothnessOperator, laplacian_guard_rules
from eigenstream.spectral.settings import GraphSettings


class NormalizedLaplacian(SmoothnessOperator):
    guard_rules = laplacian_guard_rules(ceiling=1.0)
    is_regularized = True
    scales_with_weights = False

    @classmethod
    def wanted_tau(cls, graph: ReadableGraph, settings: GraphSettings) -> float:
        """In the unit of the stored weights, which a half-life shrinks."""
        if settings.regularization == "auto":
            return graph.mean_degree
        return settings.regularization / graph.clock.decay

    def root_mass(self, slots: Ints | slice) -> Floats:
        return root_mass(self.graph.degrees[slots], self.tau)

    def matrix(self) -> Matrix:
        return Matrix(self._all_rows(), 1.0, root_mass=self.root_mass(slice(None)))

    def submatrix(self, nodes: Ints) -> Matrix:
        rows, root = self.graph.among(nodes), self.root_mass(nodes)
        divisors = np.repeat(root, rows.counts) * root[rows.columns]
        return Matrix(rows._replace(weights=rows.weights / divisors), 1.0)

    def scales(self, values: Floats, k: int) -> Floats:
        last = self.served_values(values)[:k][-1]
        scales: Floats = np.maximum(np.minimum(last, abs(values)), SCALE_FLOOR)
        return scales

    def paper_shift(self) -> float:
        return 1.0

    def standard_change(self, change: Change, old_tau: float) -> LocalChange:
        """A new degree reaches the node's neighbours, and a new τ reaches all nodes."""
        graph = self.graph
        nodes: Ints = np.arange(graph.slot_count)
        if old_tau == self.tau:
            nodes = np.union1d(change.nodes, graph.neighbours(change.nodes).columns)
        place = nodes.searchsorted(change.nodes)
        entries = place[change.delta.row_of_entries()], place[change.delta.columns]
        step = Sparse.from_entries(*entries, change.delta.weights, len(nodes))

        rows = graph.neighbours(nodes)
        new = rows.within(nodes, graph.slot_count).to_scipy(len(nodes))
        new_root = self.root_mass(nodes)
        after = diags_array(1 / new_root)
        before = diags_array(1 / root_mass(graph.degrees[nodes] - row_sums(step), old_tau))
        old = new - step.to_scipy(len(nodes))
        difference = (after @ new @ after - before @ old @ before).tocsr()
        delta = Sparse.from_offsets(difference.indptr, difference.indices, difference.data)

        born, died = np.zeros((2, len(nodes)), bool)
        born[place], died[place] = change.born, change.died
        divisors = np.repeat(new_root, rows.counts) * self.root_mass(rows.columns)
        rows = rows._replace(weights=rows.weights / divisors)
        return LocalChange(Change(nodes, step, change.weights, born, died), rows, delta)

    def null_masses(self) -> Floats | None:
        return None if self.tau > 0 else self.graph.degrees


def root_mass(degrees: Floats, tau: float) -> Floats:
    """(d + τ)^½, or 1 where that is 0: a node with no edges then has the eigenvalue 1."""
    mass = degrees + tau
    return np.sqrt(np.where(mass > 0, mass, 1.0))
