"""The three tracked matrices, behind one form.

Each is a pencil (K, diag(m)) whose wanted eigenvalues are the largest:

    operator               K        m       served eigenvalue
    adjacency              A        1       θ, by magnitude
    normalized_laplacian   A        d + τ   1 − θ
    laplacian              A − D    1       −θ

A batch changes K and m on the touched nodes alone, whereas it would change whole rows of the
standard form M = m^-½ K m^-½.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.settings import GraphSettings, OperatorName

# No residual is judged against less than this share of the operator's typical size.
SCALE_FLOOR = 0.01


class LocalChange(NamedTuple):
    """A change to K, on the t touched nodes."""

    change: Change
    rows: Sparse  # (t, slots): the touched rows of the new K
    delta: Sparse  # (t, t): the new K less the old


class Matrix(NamedTuple):
    """The standard form M, whose eigenvalues all lie within ±`bound`."""

    rows: Sparse
    bound: float


@dataclass(frozen=True, slots=True)
class Operator:
    """One operator of a graph as the graph now is."""

    graph: Graph
    name: OperatorName
    tau: float = 0.0

    @property
    def two_sided(self) -> bool:
        """Whether both ends of the spectrum lead."""
        return self.name == "adjacency"

    @property
    def weighted(self) -> bool:
        """Whether m differs from 1."""
        return self.name == "normalized_laplacian"

    def strength(self, values: Floats) -> Floats:
        """What eigenvalues are ranked by."""
        return abs(values) if self.two_sided else values

    def served(self, values: Floats) -> Floats:
        if self.two_sided:
            return values
        return ((1.0 if self.weighted else 0.0) - values).clip(min=0)

    def scales(self, values: Floats, k: int) -> Floats:
        """What each pair's residual norm is divided by, when the first k are served."""
        if self.two_sided:
            scales: Floats = np.maximum(abs(values), SCALE_FLOOR * abs(values).max())
        else:
            last = self.served(values)[:k][-1]
            if self.weighted:
                scales = np.maximum(np.minimum(last, abs(values)), SCALE_FLOOR)
            else:
                scales = np.full(len(values), max(last, SCALE_FLOOR * mean_degree(self.graph)))
        return np.maximum(scales, 1e-150)  # an all-zero matrix has residuals of 0, not 0/0

    def root_mass(self, slots: Ints | slice) -> Floats:
        """m^½ of the normalized Laplacian."""
        return root_mass(self.graph.degrees[slots], self.tau)

    def local(self, change: Change) -> LocalChange:
        rows, delta = self.graph.adjacency.rows(change.nodes), change.delta
        if self.name == "laplacian":
            rows = rows.with_entries(change.nodes, -self.graph.degrees[change.nodes])
            delta = delta.with_entries(np.arange(delta.height), -row_sums(delta))
        return LocalChange(change, rows, delta)

    def submatrix(self, nodes: Ints) -> Sparse:
        """M on some sorted slots."""
        rows = self.graph.adjacency.rows(nodes).within(nodes, self.graph.slot_count)
        return self._standard(rows, nodes)

    def matrix(self) -> Matrix:
        rows, degrees = self.graph.rows(), self.graph.degrees
        if self.weighted:
            return Matrix(self._standard(rows.packed(), slice(None)), 1.0)
        if self.two_sided:
            if self.graph.negative_count:
                degrees = row_sums(rows._replace(weights=abs(rows.weights)), len(degrees))
            return Matrix(rows, float(degrees.max()))
        # Merris's bound, degree plus the neighbours' mean degree, is half Gershgorin's at a hub.
        around = multiply(rows, degrees[:, None])[:, 0] / np.where(degrees > 0, degrees, 1)
        return Matrix(self._standard(rows, slice(None)), float((degrees + around).max()))

    def _standard(self, rows: Sparse, nodes: Ints | slice) -> Sparse:
        if self.weighted:
            root = self.root_mass(nodes)
            divisors = np.repeat(root, rows.counts) * root[rows.columns]
            return rows._replace(weights=rows.weights / divisors)
        if self.name == "laplacian":
            return rows.with_entries(np.arange(rows.height), -self.graph.degrees[nodes])
        return rows


def root_mass(degrees: Floats, tau: float) -> Floats:
    """(d + τ)^½, or 1 where that is 0: a node with no edges then has the eigenvalue 1."""
    mass = degrees + tau
    return np.sqrt(np.where(mass > 0, mass, 1.0))


def row_sums(matrix: Sparse, width: int | None = None) -> Floats:
    return multiply(matrix, np.ones((width or matrix.height, 1)))[:, 0]


def mean_degree(graph: Graph) -> float:
    return graph.totals.volume / max(graph.node_count, 1)


def wanted_tau(graph: Graph, name: OperatorName, settings: GraphSettings) -> float:
    if name != "normalized_laplacian":
        return 0.0
    return mean_degree(graph) if settings.regularization == "auto" else settings.regularization
