"""The nodes nearest to one node, by the cosine between their vectors."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.embedding import (
    LEAST_SHARE,
    rotate,
    row_lengths,
    served_dims,
    tracked_spectrum,
    unit_rows,
)
from eigenstream.analysis.polish import linked_row, polished_rows
from eigenstream.analysis.ranking import best_first, contenders, ids_at
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import OPPOSITE, Side
from eigenstream.graph.views import ArrayView
from eigenstream.spectral.linalg.parallel import fill_row_blocks, map_row_blocks, stop_if_cancelled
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
# From so many lists on, it pays to work out all rows once.
MANY_NODES = 32
# The products of a block of nodes with all rows take 32 MB, where the blocks can be that small.
BLOCK_PRODUCTS = 2**22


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
    return Search(view, top, operator, dims, polish, side, where).nearest(node)


def own_side(view: VersionView, nodes: list[str]) -> list[Side]:
    """For each node the side on which it has edges, and the source side if it has both or none."""
    graph = view.graph
    is_target = (graph.side("source").find(nodes) < 0) & (graph.side("target").find(nodes) >= 0)
    return ["target" if only else "source" for only in is_target.tolist()]


class Search:
    """The nodes on one side that may be listed, and how they are compared."""

    def __init__(
        self,
        view: VersionView,
        top: int,
        operator: OperatorName,
        dims: int | None,
        polish: bool,
        side: Side,
        where: Where | None,
        exclude: Iterable[str] = (),
    ) -> None:
        self._view, self._top, self._operator = view, top, operator
        self._polish, self._side, self._nodes = polish, side, view.graph.side(side)
        self._listed = self._nodes.alive & (view.graph.passing(where) if where else True)
        excluded = self._nodes.find(exclude)
        self._listed[excluded[excluded >= 0]] = False
        self._spectrum, self._dims = tracked_spectrum(view, operator, side), served_dims(view, dims)
        self._weights = pair_weights(self._spectrum.values[: self._dims], operator)
        self._rotation = self._spectrum.rotation[:, : self._dims] * self._weights
        self._linked = view.graph.neighbour_counts > 0
        # Where a filter leaves few, all are compared in full.
        self._are_few = bool(where) and np.count_nonzero(self._listed) <= SHORTLIST
        runners_up = SHORTLIST if self._are_few else POLISHED_RUNNERS_UP
        self._wanted = top + runners_up if polish else top

    def nearest(self, node: str | list[str]) -> list[SimilarNode]:
        """See `similar_nodes`."""
        stop_if_cancelled()
        view, listed = self._view, self._listed.copy()
        if isinstance(node, str):
            origin = self._nodes.slots([node])
        else:
            origin = np.unique(view.graph.side(OPPOSITE[self._side]).slots(node))
        if not self._is_reached(origin := origin[origin >= 0]):
            return []
        if isinstance(node, str):
            (query,), listed[origin] = self._rows(origin, polish=self._polish), False
        else:
            row = linked_row(view, self._operator, node, self._dims, self._side)
            (query,) = unit_rows(row * self._weights)
        if not query.any():
            return []
        possible = np.flatnonzero(listed) if self._are_few else self._possible(query, listed)
        cosines = self._cosines(possible, query, polish=False)
        if self._polish:
            possible = possible[contenders(cosines, self._wanted)]
            cosines = self._cosines(possible, query, polish=True)
        return self._best(possible, cosines)

    def nearest_to_each(self, nodes: list[str], count: int) -> list[list[SimilarNode]]:
        """The same for some of `count` nodes in all. Many are compared by block products."""
        slots, origins = np.flatnonzero(self._listed), self._nodes.slots(nodes)
        if count < MANY_NODES or not len(slots):
            return list(map(self.nearest, nodes))
        served = self._all_served
        polished = (
            self._all_polished if self._polish and count * self._wanted > len(slots) else None
        )
        found: list[list[SimilarNode]] = [[] for _ in nodes]
        places = np.flatnonzero([self._is_reached(one[one >= 0]) for one in origins[:, None]])

        def finish(products: Floats, query: Floats) -> list[SimilarNode]:
            bar = products[contenders(products, self._wanted)].min(initial=1)
            (near,) = (products >= bar - BOUND_SLACK).nonzero()
            cosines = cosines_of(products[near])
            if self._polish:
                near = near[contenders(cosines, self._wanted)]
                if polished is None:
                    cosines = self._cosines(slots[near], query, polish=True)
                else:
                    cosines = cosines_of(polished[near] @ query)
            return self._best(slots[near], cosines)

        def fill(block: slice) -> None:
            queries = self._rows(origins[places[block]], polish=self._polish)
            for place, query, products in zip(
                places[block].tolist(), queries, queries @ served.T, strict=True
            ):
                if self._listed[origins[place]]:
                    products[slots.searchsorted(origins[place])] = -np.inf
                found[place] = finish(products, query) if query.any() else []

        if len(places):
            map_row_blocks(fill, len(places), block=max(1, BLOCK_PRODUCTS // len(slots)))
        return found

    @cached_property
    def _all_served(self) -> Floats:
        return self._all_rows(polish=False)

    @cached_property
    def _all_polished(self) -> Floats:
        return self._all_rows(polish=True)

    def _all_rows(self, *, polish: bool) -> Floats:
        slots = np.flatnonzero(self._listed)
        rows = np.empty((len(slots), self._dims))
        return fill_row_blocks(rows, lambda block: self._rows(slots[block], polish=polish))

    def _is_reached(self, origin: Ints) -> bool:
        spectrum = self._view.spectrum(self._operator)
        is_linked = bool(self._linked[origin].any())
        return is_linked and not _out_of_reach(self._view, spectrum, origin, self._dims)

    def _rows(self, slots: Ints, *, polish: bool) -> Floats:
        """Weighted, and of length 1 or 0."""
        if polish:
            rows = polished_rows(self._view, self._operator, slots, self._dims, self._side)
            rows *= self._weights
        else:
            rows = rotate(self._spectrum.stored[slots], self._rotation)
            if self._spectrum.row_scale is not None:
                rows *= self._spectrum.row_scale[slots][:, None]
        rows[~self._linked[slots]] = 0
        return unit_rows(rows)

    def _cosines(self, slots: Ints, query: Floats, *, polish: bool) -> Floats:
        parts = map_row_blocks(
            lambda block: self._rows(slots[block], polish=polish) @ query, len(slots)
        )
        return cosines_of(np.concatenate(parts))

    def _possible(self, query: Floats, listed: Bools) -> Ints:
        """The listed slots that a cheap bound does not rule out."""
        # A cosine does not depend on the rows' lengths, so the bounds leave the row scale out.
        bounds = _upper_bounds(self._spectrum.stored, self._rotation, query)
        bounds[~listed] = -np.inf
        likely = contenders(bounds, self._wanted + SHORTLIST)
        bar = np.sort(self._cosines(likely, query, polish=False))[-self._wanted :].min(initial=1)
        return np.flatnonzero(bounds >= bar - BOUND_SLACK)

    def _best(self, slots: Ints, cosines: Floats) -> list[SimilarNode]:
        ids = ids_at(slots, self._nodes.ids)
        places, best = best_first(cosines, ids, self._top)
        return list(map(SimilarNode, ids(places), (best + 0.0).tolist()))


def cosines_of(products: Floats) -> Floats:
    return products.round(COSINE_DIGITS).clip(-1, 1)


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
