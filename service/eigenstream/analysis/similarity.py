"""The nodes nearest to one node, by the cosine between their vectors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.embedding import (
    LEAST_SHARE,
    NEGLIGIBLE_ROW,
    rotate,
    row_lengths,
    served_dims,
    tracked_spectrum,
)
from eigenstream.analysis.polish import linked_row, polished_rows
from eigenstream.analysis.ranking import best_first, contenders
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import OPPOSITE, Side
from eigenstream.graph.views import ArrayView
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# Eigenvalues under this share of the graph's scale are zeros, whose vectors are arbitrary.
NEGLIGIBLE_EIGENVALUE = 1e-10
# A Laplacian's last vector counts exp(−1.5) of its first, so that many rough vectors do not
# drown the few smooth ones.
HEAT_DECAY = 1.5
# Past this, digits of a cosine are rounding error, which would hide ties at zero.
COSINE_DIGITS = 12
# A product with this few columns costs little more than reading the rows.
BOUND_DIRECTIONS = 8
# The nodes with the highest bounds are compared first, to set a bar that rules out most others.
SHORTLIST = 2000
# So many nodes past the list's end are polished too, since polishing may move them into it.
POLISHED_RUNNERS_UP = 100
# Far above a bound's rounding error.
BOUND_SLACK = 1e-6
# Walking a component up to this size costs little beside the search itself.
SMALL_COMPONENT = 500


class SimilarNode(NamedTuple):
    """A node, and the cosine between its vector and the given node's."""

    node: str
    similarity: float


def similar_nodes(
    view: VersionView,
    node: str | list[str],
    *,
    top: int = 10,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
    polish: bool = False,
    side: Side = "source",
    where: Where | None = None,
) -> list[SimilarNode]:
    """The `top` other nodes, nearest first. A node that no vector reaches has none.

    A list of ids stands for a node that is not in the graph and has unit edges to those.
    With `polish`, the nearest by their served rows are compared again by their polished ones.
    In a directed graph, only the nodes on one side are compared.
    """
    nodes, is_known = view.graph.side(side), isinstance(node, str)
    names = [node] if isinstance(node, str) else node
    origin = view.graph.side(side if is_known else OPPOSITE[side]).slots(names)
    origin = np.unique(origin[origin >= 0])
    listed = nodes.alive & view.graph.passing(where) if where else nodes.alive
    spectrum = tracked_spectrum(view, operator, side)
    dims = served_dims(view, dims)
    weights = pair_weights(spectrum.values[:dims], operator)
    linked = view.graph.neighbour_counts > 0
    if not linked[origin].any() or _out_of_reach(view, view.spectrum(operator), origin, dims):
        return []

    def served(slots: Ints) -> Floats:
        rows = rotate(spectrum.stored[slots], rotation)
        return rows if spectrum.row_scale is None else rows * spectrum.row_scale[slots][:, None]

    def polished(slots: Ints) -> Floats:
        return polished_rows(view, operator, slots, dims, side) * weights

    def cosines_by(rows_of: Callable[[Ints], Floats], slots: Ints) -> Floats:
        parts = map_row_blocks(lambda block: _unit(rows_of(slots[block])) @ query, len(slots))
        cosines = np.concatenate(parts).round(COSINE_DIGITS).clip(-1, 1)
        return np.where(linked[slots], cosines, 0.0)

    rotation = spectrum.rotation[:, :dims] * weights
    if is_known:
        (query,) = _unit(polished(origin) if polish else served(origin))
    else:
        (query,) = _unit(linked_row(view, operator, names, dims, side) * weights)
    if not query.any():
        return []

    # A cosine does not depend on the rows' lengths, so the bounds leave the row scale out.
    bounds = _upper_bounds(spectrum.stored, rotation, query)
    bounds[~listed] = -np.inf
    if is_known:
        bounds[origin] = -np.inf
    wanted = top + POLISHED_RUNNERS_UP if polish else top
    likely = contenders(bounds, wanted + SHORTLIST)
    bar = np.sort(cosines_by(served, likely))[-wanted:].min(initial=1)
    possible = np.flatnonzero(bounds >= bar - BOUND_SLACK)
    cosines = np.full(len(bounds), -np.inf)
    cosines[possible] = cosines_by(served, possible)
    if polish:
        nearest = contenders(cosines, wanted)
        cosines[possible] = -np.inf
        cosines[nearest] = cosines_by(polished, nearest)

    slots, best = best_first(cosines, nodes.ids, top)
    return list(map(SimilarNode, nodes.ids(slots), (best + 0.0).tolist()))


def _unit(rows: Floats) -> Floats:
    """The rows at length 1, or zero where they have no direction."""
    lengths = row_lengths(rows)
    rows /= np.where(lengths > NEGLIGIBLE_ROW, lengths, np.inf)[:, None]
    return rows


def _out_of_reach(view: VersionView, spectrum: Spectrum, slots: Ints, dims: int) -> bool:
    """Whether the nodes are in small components whose rows hold only the solver's error."""
    members = frontier = slots
    while len(frontier):
        frontier = np.setdiff1d(view.graph.neighbours(frontier).columns, members)
        members = np.concatenate([members, frontier])
        if len(members) > SMALL_COMPONENT:
            return False
    # A repeated eigenvalue's vector may be spread thinly over many equal components.
    even_share = len(members) / view.graph.row_count
    return bool(np.square(spectrum.rows(members, dims)).sum() < LEAST_SHARE * even_share)


def _upper_bounds(stored: ArrayView, rotation: Floats, query: Floats) -> Floats:
    """What each row's cosine with the unit `query` cannot exceed, in one cheap pass.

    Projecting a row on a few directions that include the query keeps its product with the query,
    and can only shorten it.
    """
    frame = np.linalg.qr(np.column_stack([query, np.eye(len(query), BOUND_DIRECTIONS - 1)]))[0]
    frame[:, 0] = query  # QR may have turned it round.
    thin = rotation @ frame
    bounds = np.zeros(len(stored))

    def fill(block: slice) -> None:
        rows = stored.apply(lambda rows: rotate(rows, thin), block)
        lengths = row_lengths(rows)
        np.divide(np.maximum(rows[:, 0], 0), lengths, out=bounds[block], where=lengths > 0)

    map_row_blocks(fill, len(bounds))
    return bounds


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
