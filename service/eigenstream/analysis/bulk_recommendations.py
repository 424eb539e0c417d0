"""The lists of `recommendations.py` for many nodes, with the same arithmetic done in blocks."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from eigenstream.analysis import recommendations as single
from eigenstream.analysis.ranking import best_first_by_row, largest
from eigenstream.analysis.recommendations import CLOSURE, Recommended
from eigenstream.analysis.walk import MAX_HOP_EDGES, spread
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.readable import ALL
from eigenstream.graph.sparse import Rows
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.parallel import map_row_blocks, stop_if_cancelled
from eigenstream.spectral.view import VersionView

# Preparing for this many slots takes as long as one list saves.
SLOTS_PER_LIST = 5000
# The vectors of a block's shortlists have about this many rows, and so stay in the cache.
BLOCK_CANDIDATES = 8192


class Factors(NamedTuple):
    """The formula's powers of each slot's degree."""

    evidence: Floats
    peer: Floats
    candidate: Floats


class BulkRecommender:
    """Making one costs a pass over the nodes."""

    def __init__(
        self, view: VersionView, *, top: int, exclude: list[str], where: Where | None
    ) -> None:
        self._view, self._top, self._exclude, self._where = view, top, exclude, where
        graph = view.graph
        self._rows, self._size = graph.stored_rows(ALL), single.shortlist_size(graph, top)
        degrees = np.where(graph.degrees > 0, graph.degrees, np.inf)
        with np.errstate(divide="ignore"):  # A slot with no edge is never reached.
            peer = single.peer_weights(graph, ALL) if graph.edge_count else degrees
        self._factors = Factors(
            degrees**-single.EVIDENCE_POWER, peer, degrees**-single.CANDIDATE_POWER
        )
        self._wanted = graph.passing(where) if where else np.ones(graph.slot_count, bool)
        excluded = graph.side("target").find(exclude)
        self._wanted[excluded[excluded >= 0]] = False

    def lists(self, nodes: list[str]) -> list[list[Recommended]]:
        """On all cores."""
        if not (block := BLOCK_CANDIDATES // self._size):  # Such long lists gain nothing.
            return list(map(self._alone, nodes))
        blocks = map_row_blocks(lambda rows: self._block(nodes[rows]), len(nodes), block=block)
        return [one for lists in blocks for one in lists]

    def _block(self, nodes: list[str]) -> list[list[Recommended]]:
        """What is out of the ordinary goes one by one: a huge row, or a walk that finds little."""
        graph, targets = self._view.graph, self._view.graph.side("target")
        own = graph.side("source").slots(nodes)
        (usual,) = (own >= 0).nonzero()
        usual = usual[self._rows.rows(own[usual]).counts <= single.MAX_EVIDENCE_ROWS]
        matrix = self._rows[:], graph.weight_factor, not graph.directed
        ends = own[usual], targets.find(nodes)[usual]
        slots, walked, counts = shortlists(
            *matrix, self._factors[:], self._wanted, *ends, self._size, MAX_HOP_EDGES
        )
        enough = counts >= (single.ENOUGH_PER_PLACE * self._top if self._where else 1)
        found: dict[int, list[Recommended]] = {}
        if enough.any():
            usual, slots = usual[enough], slots[enough]
            scores = self._scores(own[usual], slots, walked[enough])
            for place, best in zip(
                usual.tolist(),
                best_first_by_row(scores, slots, targets.ids, self._top),
                strict=True,
            ):
                found[place] = list(map(Recommended, *best))
        return [found.get(place) or self._alone(node) for place, node in enumerate(nodes)]

    def _scores(self, own: Ints, slots: Ints, walked: Floats) -> Floats:
        graph = self._view.graph
        spectrum = self._view.spectrum("normalized_laplacian", "target")

        def stretch(slots: Ints) -> Floats:
            roots = np.sqrt(graph.degrees[slots])
            return roots if spectrum.row_scale is None else roots * spectrum.row_scale[slots]

        _, stop, targets, weights = self._rows.rows(own).packed()
        amounts = weights * graph.weight_factor * self._factors.evidence[targets] * stretch(targets)
        evidence = csr_array((amounts, np.arange(len(targets)), np.append(0, stop)))
        coordinates = evidence @ spectrum.stored[targets] @ spectrum.rotation
        column_weights = (coordinates * single.gains(graph, spectrum)) @ spectrum.rotation.T
        rows = spectrum.stored[slots.ravel()].reshape(*slots.shape, -1)
        along = (rows @ column_weights[:, :, None]).ravel() * stretch(slots.ravel())
        scores = (walked + along.reshape(slots.shape)) * self._factors.candidate[slots]
        return np.where(walked > 0, scores, -np.inf)

    def _alone(self, node: str) -> list[Recommended]:
        stop_if_cancelled()
        return single.recommend(
            self._view, node, top=self._top, exclude=self._exclude, among=None, where=self._where
        )


@kernel
def shortlists(
    rows: Rows,
    weight_factor: float,
    is_symmetric: bool,
    factors: tuple[Floats, Floats, Floats],
    wanted: Bools,
    as_source: Ints,
    as_target: Ints,
    size: int,
    hop_edges: int,
) -> tuple[Ints, Floats, Ints]:
    """For each node, a row of slots, the walk's amounts there (then zeros), and their number."""
    start, stop, columns, weights = rows
    evidence_factors, peer_factors, discounts = factors
    slots, walked = np.zeros((len(as_source), size), np.int64), np.zeros((len(as_source), size))
    counts = np.zeros(len(as_source), np.int64)
    first, second = np.zeros(len(start)), np.zeros(len(start))
    for row, own in enumerate(as_source):
        targets = columns[start[own] : stop[own]]
        amounts = weights[start[own] : stop[own]] * weight_factor * evidence_factors[targets]
        leaving = start[targets], stop[targets], columns, weights
        peers = spread(leaving, weight_factor * amounts, hop_edges, first)
        first[own], peers = 0, peers[peers != own]
        amounts = first[peers] * peer_factors[peers]
        leaving = start[peers], stop[peers], columns, weights
        reached = spread(leaving, weight_factor * amounts, hop_edges, second)
        if is_symmetric and len(reached):
            ours, theirs = first[peers], second[peers]
            closure = CLOSURE * np.minimum(ours / ours.sum(), theirs / second[reached].sum()).sum()
            if closure > 0:
                reached = np.concatenate((reached, peers[theirs == 0]))
                second[peers] = theirs + closure * ours
        first[peers], second[targets] = 0, 0
        if as_target[row] >= 0:
            second[as_target[row]] = 0

        amounts, scores, count = np.empty(len(reached)), np.empty(len(reached)), 0
        for slot in reached.view(np.uint64):  # Unsigned, as in `spread`.
            amount, second[slot], kept = second[slot], 0, np.uint64(count)
            reached[kept], amounts[kept], scores[kept] = slot, amount, amount * discounts[slot]
            count += (amount > 0) & wanted[slot]
        for place in largest(scores[:count], size):
            slots[row, counts[row]], walked[row, counts[row]] = reached[place], amounts[place]
            counts[row] += 1
    return slots, walked, counts
