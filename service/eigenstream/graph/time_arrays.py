"""A graph's clock and contributions as arrays. The names here are part of the storage format."""

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Arrays, Floats
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT
from eigenstream.graph.graph import Graph
from eigenstream.graph.keys import LOW_BITS
from eigenstream.graph.time.clock import HALF_LIVES_PER_EPOCH, Clock, Lifetime
from eigenstream.graph.time.dating import EARLIEST_TIME
from eigenstream.graph.time.ledger import Contributions, Ledger
from eigenstream.graph.views import GraphView

# The arrays of `Contributions`, with their types.
COLUMNS: dict[str, DTypeLike] = {
    "contribution_edges": np.int64,
    "contribution_times": np.float64,
    "contribution_weights": np.float64,
}
# A running sum may differ from the sum of its terms by this share of their sizes.
AGREEMENT = 1e-6


def export_times(graph: GraphView) -> Arrays:
    arrays: Arrays = {}
    if (clock := graph.clock).time is not None:
        arrays["clock"] = np.array([clock.time, clock.epoch, clock.follows_wall_clock], np.float64)
    if (contributions := graph.contributions()) is not None:
        arrays |= zip(COLUMNS, contributions, strict=True)
    return arrays


def restore_times(graph: Graph, arrays: Arrays, lifetime: Lifetime, *, validate: bool) -> None:
    """For a graph that has its edges. Raises ValueError if the arrays do not fit them."""
    graph.clock = Clock(lifetime)
    if "clock" in arrays:
        time, epoch, follows = map(float, arrays["clock"].tolist())
        graph.clock = clock = Clock(lifetime, time, epoch, bool(follows))
        sound = EARLIEST_TIME <= epoch <= time <= -EARLIEST_TIME
        _require(sound and clock.half_lives <= HALF_LIVES_PER_EPOCH, "the clock is out of range")
    if lifetime.horizon is None:
        return
    known = Contributions(*(np.array(arrays[name], kind) for name, kind in COLUMNS.items()))
    _require({column.shape for column in known} == {(len(known.keys),)}, "the times are cut short")
    lower, upper = known.keys >> 32, known.keys & LOW_BITS
    ends_exist = ((lower >= 0) & (lower <= upper) & (upper < graph.slot_count)).all()
    _require(ends_exist and graph.nodes.alive[[lower, upper]].all(), "a time has no such edge")
    graph.ledger = Ledger(known, graph.slot_count)
    if validate:
        _check_contributions(graph, graph.ledger, known)


def _check_contributions(graph: Graph, ledger: Ledger, known: Contributions) -> None:
    clock, sizes = graph.clock, abs(known.weights)
    latest = -np.inf if clock.time is None else clock.time
    _require(
        ((known.times > clock.cutoff) & (known.times <= latest)).all(), "a time is out of range"
    )
    _require(((sizes >= MIN_WEIGHT) & (sizes <= MAX_WEIGHT)).all(), "a weight is out of range")
    if (signs := graph.signs) is not None:
        crossing = signs[known.keys >> 32] != signs[known.keys & LOW_BITS]
        _require(crossing.all(), "an edge stays on one side")
    keys, sums = ledger.weigh_all(clock)
    terms: Floats = sums
    if ledger.negative_count:
        terms = Ledger(known._replace(weights=sizes), graph.slot_count).weigh_all(clock)[1]
    stored = graph.adjacency.read(keys)
    agree = (abs(stored - sums) <= AGREEMENT * terms).all()
    _require(
        agree and np.count_nonzero(stored) == graph.edge_count, "the times do not fit the edges"
    )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
