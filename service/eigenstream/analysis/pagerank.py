"""PageRank by power iteration on the graph itself, started from the last answer."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from eigenstream.analysis.centrality import CentralNode
from eigenstream.analysis.choices import Direction
from eigenstream.analysis.ranking import best_first, places_of
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.readable import ALL
from eigenstream.graph.side import Side
from eigenstream.graph.views import GraphView
from eigenstream.jit import kernel
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.view import VersionView

# Bounds on the sum of all nodes' errors. A small graph is cheap to take to rounding error, so
# that nodes which tie do so wherever the iteration started.
TOLERANCE = 1e-8
SMALL_TOLERANCE = 1e-14
SMALL_EDGES = 10_000
_RANKS = Kind[Floats](most=4, nbytes=lambda ranks: ranks.nbytes)


def pagerank(
    view: VersionView, damping: float, starts: Mapping[str, float], direction: Direction = "out"
) -> Floats:
    """The share of its time that a random walk spends at each of `graph.members`, by place.

    The walk follows an edge with the chance `damping`. Otherwise, and where no edge leaves, it
    restarts at one of `starts`, by their weights, or at any node if there are none.
    """
    graph = view.graph
    if graph.negative_count:
        raise InvalidInputError(
            "measure: PageRank follows edges in proportion to their weights, and this graph has "
            "negative ones. Remove those edges, or choose another measure.",
            code="negative_weight",
        )
    restart = np.zeros(len(graph.members.alive))
    if starts:
        restart[graph.members.slots(starts)] = list(starts.values())
    else:
        restart[graph.members.alive] = 1
    if not graph.node_count:
        return restart
    restart /= restart.sum()
    tolerance = SMALL_TOLERANCE if graph.edge_count <= SMALL_EDGES else TOLERANCE

    def solve(last: Floats | None) -> Floats:
        moves = _transitions(graph, direction)
        start = restart if last is None else _carried_over(last, moves, restart)
        return iterate(moves, restart, start, damping, tolerance)[0]

    return view.derived.get(_RANKS, (damping, frozenset(starts.items()), direction), solve)


def iterate(
    moves: "csr_array[np.float64]", restart: Floats, ranks: Floats, damping: float, tolerance: float
) -> tuple[Floats, int]:
    """The ranks, and the rounds that they took. Each round shrinks the error by `damping`."""
    arrivals, rounds = moves.T, 0
    error = 2.0  # No two distributions are farther apart.
    while error > tolerance:
        stop_if_cancelled()
        following = damping * (arrivals @ ranks)
        following += (1 - following.sum()) * restart
        change = float(np.abs(following - ranks).sum())
        error = damping * min(error, change / (1 - damping))
        ranks, rounds = following, rounds + 1
    return ranks, rounds


def top_by_rank(
    graph: GraphView, ranks: Floats, top: int, where: Where | None = None
) -> list[CentralNode]:
    """Best first. Ties come in the order of their ids."""
    members = graph.members
    places, values = best_first(_listed(graph, ranks, where), members.ids, top)
    return _described(members.ids(places), values, ranks)


def placed_by_rank(
    graph: GraphView, ranks: Floats, nodes: list[str], where: Where | None = None
) -> list[tuple[CentralNode, int]]:
    """Some nodes, each with its position from 1 in the list of `top_by_rank`."""
    members = graph.members
    listed = _listed(graph, ranks, where)
    positions, values = places_of(listed, members.ids, members.slots(nodes))
    return list(zip(_described(nodes, values, ranks), (positions + 1).tolist(), strict=True))


def _listed(graph: GraphView, ranks: Floats, where: Where | None) -> Floats:
    alive = graph.members.alive
    return np.where(alive & graph.attributes.passing(where) if where else alive, ranks, -np.inf)


def _described(nodes: list[str], values: Floats, ranks: Floats) -> list[CentralNode]:
    best = float(ranks.max(initial=0))
    return [
        CentralNode(node, value / best, math.log(value) if value > 0 else None)
        for node, value in zip(nodes, values.tolist(), strict=True)
    ]


def _transitions(graph: GraphView, direction: Direction) -> "csr_array[np.float64]":
    """Row i has the chances of going from the member in place i to each other one."""
    moves = _weights_from(graph, "target" if direction == "in" else "source")
    if graph.directed and direction == "both":
        moves = moves + _weights_from(graph, "target")
    moves.data /= np.repeat(moves.sum(axis=1), np.diff(moves.indptr))
    return moves


def _weights_from(graph: GraphView, side: Side) -> "csr_array[np.float64]":
    """Row i has the edges that the member in place i has on one side."""
    size = len(graph.members.alive)
    if graph.directed:
        place_of, slots = graph.places_of(ALL), graph.side(side).live_slots()
        slots = slots[place_of[slots].argsort()]
        rows, counts = graph.neighbours(slots), np.zeros(size, np.int64)
        counts[place_of[slots]] = rows.counts
        columns = place_of[rows.columns]
    else:
        rows = graph.neighbours(ALL)
        counts, columns = rows.counts, rows.columns
    return csr_array((rows.weights, columns, np.append(0, counts.cumsum())), shape=(size, size))


def _carried_over(last: Floats, moves: "csr_array[np.float64]", restart: Floats) -> Floats:
    """An earlier answer as a start. What the walk can no longer reach gets exactly nothing."""
    start = np.zeros(len(restart))
    start[: len(last)] = last[: len(start)]
    if not restart.all():
        start *= reachable(
            moves.indptr.astype(np.int64), moves.indices.astype(np.int32), restart > 0
        )
    return start / start.sum() if start.any() else restart


@kernel
def reachable(offsets: Ints, columns: Ints, origins: Bools) -> Bools:
    """SciPy's searches would hold the interpreter's lock, and so hold up writes."""
    reached, waiting = origins.copy(), list(origins.nonzero()[0])
    while waiting:
        row = waiting.pop()
        for column in columns[offsets[row] : offsets[row + 1]]:
            if not reached[column]:
                reached[column] = True
                waiting.append(column)
    return reached
