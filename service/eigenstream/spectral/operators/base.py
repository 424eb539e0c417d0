"""What the engine asks of a tracked matrix.

Each is a pencil (C, diag(m)) of couplings C and masses m, whose eigenvalues are called θ:

    operator               C        m       leading θ    served eigenvalue
    adjacency              A        1       by size      θ
    normalized_laplacian   A        d + τ   the largest  1 − θ
    laplacian              A − D    1       the largest  −θ

A batch changes C and m on the touched nodes alone, whereas it would change whole rows of the
standard form M = m^-½ C m^-½. The pencil's vectors are Y, and the standard form's are X = m^½ Y.

The defaults here are those of an undirected graph. `directed.py` has what direction changes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.readable import ReadableGraph
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.chebyshev import Interval, Walk
from eigenstream.spectral.linalg.jacobi import Jacobi
from eigenstream.spectral.linalg.lanczos import Deflated
from eigenstream.spectral.linalg.ritz import Order, leading_pairs
from eigenstream.spectral.linalg.sides import ONE_SIDE, Sides
from eigenstream.spectral.settings import GraphSettings

# Tuned, and part of the contract: no residual is judged against less than this share of the
# operator's typical size. A value near 0 is no yardstick.
SCALE_FLOOR = 0.01
# Derived: nor against less than this, whose square fits a float64. It spares a zero matrix 0/0.
LEAST_SCALE = 1e-150
# Tuned: up to this many edges, a copy of the matrix takes little memory.
PACKED_EDGES = 2_000_000


class LocalChange(NamedTuple):
    """A change to C, on the t touched nodes."""

    change: Change
    rows: Sparse  # (t, slots): the touched rows of the new C
    delta: Sparse  # (t, t): the new C less the old


class Matrix(NamedTuple):
    """The standard form M = m^-½·rows·m^-½, or a part. Its eigenvalues lie within ±`bound`."""

    rows: Sparse
    bound: float
    preconditioner: Jacobi | None = None  # if the spectrum is too wide for polynomials
    sides: Sides = ONE_SIDE
    root_mass: Floats | None = None  # None if m is 1, as in a part

    def walk(self, factor: float) -> Walk:
        """factor·m⁻¹·rows, whose eigenvectors are the pencil's."""
        return Walk(self.rows, self.to_pencil(self.to_pencil(np.full(self.rows.height, factor))))

    def to_pencil(self, entries: Floats) -> Floats:
        """Times m^-½, along the last axis."""
        return entries if self.root_mass is None else entries / self.root_mass

    @property
    def scale(self) -> Floats:
        """m^-½, or empty for ones."""
        return np.zeros(0) if self.root_mass is None else 1 / self.root_mass


class Served(NamedTuple):
    """The tracked pairs that users see, in their order."""

    columns: Ints  # of the basis
    values: Floats
    residuals: Floats  # relative to the operator's scales
    residual: float  # the largest of those

    @classmethod
    def of(cls, columns: Ints, values: Floats, residuals: Floats) -> "Served":
        return cls(columns, values, residuals, float(residuals.max(initial=0)))


class GuardRules(NamedTuple):
    """How closely the guard must watch an operator."""

    ceiling: float  # no eigenvalue is stronger than this
    probe_share: float  # probe when this share of the weight, times the tolerance, has changed
    scout_steps: int  # of Lanczos
    outlasts_refinement: bool  # whether what the last probe found still holds after a refinement


@dataclass(frozen=True)
class Operator(ABC):
    """One operator of a graph, as the graph now is."""

    graph: ReadableGraph
    tau: float

    order: ClassVar[Order]
    guard_rules: ClassVar[GuardRules]
    allows_negative_weights: ClassVar[bool] = False
    is_regularized: ClassVar[bool] = False  # whether the matrix depends on τ
    scales_with_weights: ClassVar[bool] = True  # whether doubling them and τ doubles the matrix
    # Whether Cy/(θm) is a better row than y. Not so where C's diagonal outweighs θ.
    takes_light_steps: ClassVar[bool] = True
    # Whether polynomials are enough to solve it. A preconditioner runs in this process alone.
    suits_cluster: ClassVar[bool] = True

    # The matrix

    @classmethod
    def wanted_tau(cls, graph: ReadableGraph, settings: GraphSettings) -> float:
        return 0.0

    def root_mass(self, slots: Ints | slice) -> Floats | None:
        """m^½, or None if m is always 1."""
        return None

    def sides(self, slots: Ints | slice) -> Sides:
        return ONE_SIDE

    def local(self, change: Change) -> LocalChange:
        return LocalChange(change, self.graph.rows(change.nodes), change.delta)

    def _all_rows(self) -> Sparse:
        """Edits scatter the rows, and many passes over them are a third faster if they are not."""
        rows = self.graph.rows()
        return rows.packed() if self.graph.edge_count <= PACKED_EDGES else rows

    @abstractmethod
    def matrix(self) -> Matrix:
        """All of M."""

    @abstractmethod
    def submatrix(self, nodes: Ints) -> Matrix:
        """M on some sorted slots."""

    # Order and scale

    @abstractmethod
    def served_values(self, values: Floats) -> Floats:
        """The eigenvalues that users see, from the pencil's."""

    @abstractmethod
    def scales(self, values: Floats, k: int) -> Floats:
        """What each pair's residual norm is divided by, when the first k are served."""

    def serve(
        self, values: Floats, norms: Floats, k: int, tolerance: float, mirrored: bool
    ) -> Served:
        """The first k of some pairs, given their residual norms."""
        columns = np.argsort(-values, kind="stable")[:k]
        values, norms = values[columns], norms[columns]
        return Served.of(columns, self.served_values(values), norms / self.scales(values, k))

    def is_mirrored(self) -> bool:
        """Whether the leading eigenvalues come in ± pairs. It may pass over the graph."""
        return False

    # Steps

    def negligible_singular_value(self, values: Floats, k: int, tolerance: float) -> float:
        """The singular value of the new nodes' columns up to which a direction may be left out."""
        return 0.0

    @abstractmethod
    def paper_shift(self) -> float:
        """The paper's α, which makes the wanted eigenvalues the largest in magnitude."""

    def standard_change(self, change: Change, old_tau: float) -> LocalChange:
        """The change to M, on which the paper's own step works."""
        return self.local(change)

    # Solves

    @abstractmethod
    def filter_interval(
        self, values: Floats, norms: Floats, weakest: float, target: float
    ) -> Interval:
        """Where the unwanted eigenvalues of M / bound lie, beyond the `weakest` known strength."""

    @abstractmethod
    def rounding_size(self, values: Floats) -> float:
        """What a product's rounding error is relative to, for M / bound with these eigenvalues."""

    def start_weights(self) -> Floats:
        """How large the leading vectors are likely to be in each slot."""
        return self.graph.nodes.alive.astype(np.float32)

    def known_vectors(self, most: int) -> Floats:
        """Leading eigenvectors that need no solve."""
        return np.zeros((self.graph.slot_count, 0))

    def dense_pairs(self, nodes: Ints, count: int) -> tuple[Floats, Floats]:
        """The leading values and vectors of M on a few sorted slots."""
        whole = self.submatrix(nodes).rows.to_scipy(len(nodes)).toarray()
        return leading_pairs(whole, count, self.order)[:2]

    # The guard

    def deflated(self, matrix: Matrix, vectors: Floats, shifts: Floats, center: float) -> Deflated:
        """The matrix with the eigenvalues of these vectors lowered by `shifts`."""
        return Deflated(matrix.rows, matrix.scale, vectors, shifts, center)

    def covered(self, unit_rows: Floats) -> Floats:
        """Rows whose squared lengths are the shares of their nodes that tracked pairs cover."""
        return unit_rows

    @abstractmethod
    def search_center(self, edge: float, bound: float) -> float:
        """The middle of the untracked spectrum, which is no stronger than `edge`."""

    @abstractmethod
    def strongest_star(self, untracked: float, growth: float) -> float:
        """How strong `untracked` can become as one node's squared weights grow by `growth`."""

    @abstractmethod
    def largest_lift(self, change_norm: float) -> float:
        """How far a change to the adjacency of this norm can lift an eigenvalue."""
