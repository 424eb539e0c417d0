"""What the edges and the vectors say about pairs of nodes, linked or not."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eigenstream.analysis.embedding import unit_rows
from eigenstream.analysis.links import (
    edge_counts,
    entries_of,
    links_of,
    places_of,
    shared,
    slots_at,
    slots_of,
    stored_rows,
)
from eigenstream.analysis.polish import polished
from eigenstream.analysis.recommendations import scores_for
from eigenstream.analysis.similarity import cosines_of, pair_weights
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.keys import edge_keys
from eigenstream.graph.views import GraphView
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.view import VersionView

# A longer row is taken as it is served: its error is small beside it, and polishing it is dear.
MOST_POLISHED_EDGES = 4096
# Pairs are taken in blocks whose ends have about this many edges, which bounds the memory.
BLOCK_EDGES = 2**17

Columns = dict[str, NDArray[Any]]


class Ends(NamedTuple):
    """The distinct nodes of some pairs, as one version of a graph has them."""

    nodes: list[str]
    pairs: Ints  # (2, pairs): where in `nodes` the sources and the targets are
    slots: Ints
    edges: Ints  # the number for each node

    @classmethod
    def of(cls, graph: GraphView, pairs: list[tuple[str, str]]) -> Self:
        numbers = dict[str, int]()
        ends = [numbers.setdefault(node, len(numbers)) for node in chain.from_iterable(pairs)]
        slots = slots_of(graph, nodes := list(numbers))
        return cls(
            nodes, np.array(ends, np.int64).reshape(-1, 2).T, slots, edge_counts(graph, slots)
        )


def pair_scores(view: VersionView, pairs: list[tuple[str, str]], ends: Ends) -> Columns:
    """An array for each figure of the read `scores`, with NaN where there is none."""
    graph, (nodes, (sources, targets), slots, degrees) = view.graph, ends
    places = places_of(graph, nodes, slots)
    known = (places[sources] >= 0) & (places[targets] >= 0)
    leaving = stored_rows(graph, slots[0])
    if graph.directed:
        degrees = degrees - (entries_of(leaving, np.arange(len(nodes)), slots[1]) != 0)
    weights = entries_of(leaving, sources, slots[-1, targets])

    times = np.full(len(pairs), np.nan)
    if graph.keeps_times and (linked := weights != 0).any():
        keys = edge_keys(slots[0, sources[linked]], slots[-1, targets[linked]])
        times[linked] = graph.latest_times(keys)
    common, (adamic_adar, cosines, expected) = np.zeros(len(pairs), int), np.zeros((3, len(pairs)))
    for block in _blocks(degrees[sources] + degrees[targets]):
        ones, others = sources[block], targets[block]
        common[block], adamic_adar[block] = _in_common(graph, slots, places, ones, others)
        cosines[block], expected[block] = _by_vectors(view, slots[0, ones], slots[-1, others])
    return {
        "known": known,
        "weight": weights * graph.weight_factor,
        "reverse_weight": entries_of(leaving, targets, slots[-1, sources]) * graph.weight_factor,
        "time": times,
        "source_degree": degrees[sources],
        "target_degree": degrees[targets],
        "common_neighbors": common,
        "adamic_adar": adamic_adar,
        "similarity": np.where(known, cosines, np.nan),
        "expected_weight": expected,
        "score": _recommended(view, pairs, np.flatnonzero(known), slots[-1, targets]),
    }


def _blocks(edges: Ints) -> Iterator[slice]:
    totals, start = edges.cumsum(), 0
    while start < len(totals):
        stop_if_cancelled()
        stop = int(totals.searchsorted(totals[start] + BLOCK_EDGES, side="right"))
        yield slice(start, stop)
        start = stop


def _in_common(
    graph: GraphView, slots: Ints, places: Ints, ones: Ints, others: Ints
) -> tuple[Ints, Floats]:
    """The number of common neighbours, and Σ 1 / log(their degree)."""
    count, (used, rows) = len(ones), _numbered(np.concatenate([ones, others]))
    pairs, middles = shared(links_of(graph, slots[:, used]), rows[:count], rows[count:])
    is_third = (middles != places[ones][pairs]) & (middles != places[others][pairs])
    if not is_third.any():
        return np.zeros(count, int), np.zeros(count)
    pairs, (middles, which) = pairs[is_third], _numbered(middles[is_third])
    degrees = _plain_degrees(graph, slots_at(graph, middles))
    # Only a node that is paired with itself can have a common neighbour with one edge.
    shares = 1 / np.log(np.where(degrees > 1, degrees, np.inf))
    sums = np.asarray(np.bincount(pairs, shares[which], count), float)
    return np.bincount(pairs, minlength=count), sums


def _plain_degrees(graph: GraphView, slots: Ints) -> Ints:
    """As NetworkX counts them with direction ignored: a self-loop has two ends."""
    degrees = edge_counts(graph, slots)
    if graph.directed and (has_both := (slots >= 0).all(axis=0)).any():
        degrees[has_both] = links_of(graph, slots[:, has_both]).counts
    loops = entries_of(stored_rows(graph, slots[0]), np.arange(len(degrees)), slots[-1])
    return np.asarray(degrees + (loops != 0))


def _by_vectors(view: VersionView, sources: Ints, targets: Ints) -> tuple[Floats, Floats]:
    """The cosines of the polished rows, weighted as for similar nodes, and the entries of XΛXᵀ."""
    spectrum, (slots, rows) = view.spectrum("adjacency"), _numbered(np.append(sources, targets))
    ones, others = rows.reshape(2, -1)
    counts, values = stored_rows(view.graph, slots).counts, spectrum.values
    served = np.zeros((len(slots), len(values)))
    served[counts > 0] = spectrum.rows(slots[counts > 0])
    # A directed graph's rows are those of (u; v)/√2.
    expected = (served[ones] * served[others]) @ values * (1 + view.graph.directed)
    is_short = (counts > 0) & (counts <= MOST_POLISHED_EDGES)
    served[is_short] = polished(view, "adjacency", slots[is_short], served[is_short], None)
    served *= pair_weights(values, "adjacency")
    units = unit_rows(served)
    return cosines_of(np.einsum("ij,ij->i", units[ones], units[others])), expected


def _numbered(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values and the place of each among them. One pair is not worth the sort."""
    if len(values) <= 2:
        return values, np.arange(len(values))
    return np.unique(values, return_inverse=True)


def _recommended(
    view: VersionView, pairs: list[tuple[str, str]], known: Ints, targets: Ints
) -> Floats:
    """It takes one walk for each source."""
    scores = np.full(len(pairs), np.nan)
    if "normalized_laplacian" in view.settings.operators:
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row in known.tolist():
            rows_of[pairs[row][0]].append(row)
        for source, rows in rows_of.items():
            stop_if_cancelled()
            scores[rows] = scores_for(view, source, targets[rows])
    return scores
