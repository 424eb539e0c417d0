"""Rows worked out from their neighbours' rows, by the operator's own eigen-equation.

Row i of that equation reads divisor · x_i = Σ_j coupling_ij · x_j, for each eigenvalue λ:

    operator               coupling                       divisor
    adjacency              a_ij                           λ
    normalized_laplacian   a_ij / √((d_i + τ)(d_j + τ))   1 − λ
    laplacian              a_ij                           d_i − λ

In a directed graph, λ is σ and the neighbours are on the opposite side. A served row misses it
by that row's residual, which may be much of a short row.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.side import OPPOSITE, Side
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.operators.base import LEAST_SCALE, SCALE_FLOOR
from eigenstream.spectral.operators.normalized import root_mass
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView

# Dividing by d − λ multiplies the neighbours' mean error by d / (d − λ). This keeps that under 2.
LEAST_SHARE_OF_DEGREE = 0.5
# Up to so many edges, a neighbour's row is fetched for each: sorting out repeats would take longer.
FEW_EDGES = 4096


def polished_rows(
    view: VersionView, operator: OperatorName, slots: Ints, dims: int, side: Side | None = "source"
) -> Floats:
    """Rows of the first `dims` vectors of `view.spectrum`, at the cost of the nodes' neighbours."""
    spectrum = view.spectrum(operator, side)
    rows = np.empty((len(slots), dims))

    def fill(block: slice) -> None:
        served = spectrum.rows(slots[block], dims)
        rows[block] = polished(view, operator, slots[block], served, side)

    if len(slots):
        map_row_blocks(fill, len(slots))
    return rows


def polished(
    view: VersionView, operator: OperatorName, slots: Ints, served: Floats, side: Side | None
) -> Floats:
    """The same for one block, whose served rows are at hand."""
    edges = view.graph.neighbours(slots)
    return _solve_rows(view, operator, side, edges, edges.sums(), served)


def linked_row(
    view: VersionView, operator: OperatorName, linked: list[str], dims: int, side: Side
) -> Floats:
    """The row, (1, dims), of a node that is not in the graph and has unit edges to some that are.

    In a directed graph a new source has edges to them, and a new target has edges from them.
    """
    slots = view.graph.side(OPPOSITE[side]).slots(dict.fromkeys(linked))
    present = np.sort(slots[slots >= 0])
    edges = Sparse.from_offsets(np.array([0, len(present)]), present, np.ones(len(present)))
    return _solve_rows(
        view, operator, side, edges, np.full(1, float(len(slots))), np.zeros((1, dims))
    )


def _solve_rows(
    view: VersionView,
    operator: OperatorName,
    side: Side | None,
    edges: Sparse,
    degrees: Floats,
    start: Floats,
) -> Floats:
    """The rows of nodes with these packed `edges`.

    Where a divisor is under its floor, the equation says little of that entry and much of its
    neighbours' errors. The entry then stays the nearer to `start`, the nearer to 0 the divisor is.
    """
    spectrum = view.spectrum(operator, None if side is None else OPPOSITE[side])
    values, degrees = spectrum.values[: start.shape[1]], degrees[:, None]
    neighbours, places = edges.columns.astype(np.int64), np.arange(len(edges.columns))
    if len(neighbours) > FEW_EDGES:
        neighbours, places = np.unique(neighbours, return_inverse=True)
    factors: Floats = np.ones(len(neighbours))
    if spectrum.row_scale is not None:
        factors = spectrum.row_scale[neighbours]

    own_factors: Floats | float = 1.0
    floors: Floats | float
    if operator == "adjacency":
        divisors, floors = values, SCALE_FLOOR * np.abs(spectrum.values).max(initial=LEAST_SCALE)
    elif operator == "normalized_laplacian":
        tau = spectrum.regularization or 0.0
        factors /= root_mass(view.graph.degrees_of(neighbours), tau)
        own_factors = 1 / root_mass(degrees, tau)
        divisors, floors = 1 - values, SCALE_FLOOR
    else:
        divisors = degrees - values
        floors = np.where(degrees > 0, LEAST_SHARE_OF_DEGREE * degrees, np.inf)

    weights = edges.weights * factors[places]
    couplings = Sparse(edges.start, edges.stop, places.astype(np.int32), weights)
    sums = multiply(couplings, spectrum.stored[neighbours], dtype=float)
    sums = sums @ spectrum.rotation[:, : len(values)]
    sizes = np.maximum(np.abs(divisors), floors)
    trust = divisors / sizes  # ±1 above the floor
    sums *= own_factors * trust / sizes
    sums += start * (1 - trust**2)
    return sums
