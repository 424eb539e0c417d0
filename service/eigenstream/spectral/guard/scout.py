"""The guard's search near the recent changes, at a cost like a step's."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.keys import distinct
from eigenstream.graph.readable import ReadableGraph
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard import schedule
from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.guard.search import Search
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.reason import Reason

# Tuned, as the next two are, for a scout to cost about a step. Its region is the touched nodes and,
# twice over, this many of their closest neighbours.
SCOUT_RING = 96
# The walk follows at most this many edges for each node of a ring.
WALK_EDGES = 32
# A node with more neighbours is left to the probe.
SCOUT_MAX_DEGREE = 1024


class Scouted(NamedTuple):
    guard: Guard
    probe_reason: Reason | None = None  # why the whole graph must be probed
    suspects: Ints | None = None  # the nodes to start that probe from


def scout(
    operator: Operator,
    basis: Basis,
    guard: Guard,
    levels: Levels,
    tolerance: float,
    *,
    scheduled: bool = True,
) -> Scouted:
    """Scout if the recent changes call for it, and say whether a probe must follow.

    Without `scheduled`, the amount of change alone is no reason: a probe is under way.
    """
    if scheduled and schedule.probe_is_scheduled(operator, guard, tolerance):
        return Scouted(guard, Reason.PROBE_SCHEDULED, guard.pending)
    if reason := schedule.probe_without_scout(operator, guard, levels):
        return Scouted(guard, reason, guard.pending)
    if not schedule.scout_is_due(operator, guard, levels):
        return Scouted(guard)
    strength, region = _search_near(operator, basis.orthonormal(), levels, guard.pending)
    return Scouted(guard.after_scout(), schedule.probe_after_scout(strength, guard, levels), region)


def components_of(graph: ReadableGraph, seeds: Ints, most: int) -> Ints:
    """The sorted slots that the seeds are connected to; none if they are more than `most`."""
    nodes = ring = distinct(seeds[graph.nodes.alive[seeds]])
    while len(ring):
        if len(nodes) > most or graph.rows(ring).counts.max() > most:
            return nodes[:0]
        ring = np.setdiff1d(graph.neighbours(ring).columns, nodes)
        nodes = np.concatenate([nodes, ring])
    return np.sort(nodes)


def _search_near(
    operator: Operator, basis: Basis, levels: Levels, seeds: Ints
) -> tuple[float, Ints]:
    """The strongest untracked eigenvalue of a region around the seeds, and that region."""
    region = _region(operator.graph, seeds)
    if not len(region) or levels.unbeatable(operator):
        return -np.inf, region
    search = Search(
        operator.submatrix(region),
        basis.unit_rows(region).astype(np.float32),
        basis.values,
        np.ones(basis.width, bool),
        float(operator.order.strength(basis.values).min()),
        levels,
        # Mostly positive, as a dense group's vector is, with enough variety for a bipartite one.
        0.5 + np.sin(region * region.astype(float)),
        operator.guard_rules.scout_steps,
    )
    return search.run(operator).strength, region


def _region(graph: ReadableGraph, seeds: Ints) -> Ints:
    """The seeds, and the nodes where a short random walk from them most often arrives."""
    region = ring = distinct(seeds[graph.nodes.alive[seeds]])
    size = max(SCOUT_RING, len(region) // 8)
    for _ in range(2):
        rows = graph.rows(ring)
        # The walk leaves a node of high degree along any one edge too rarely to count.
        rows = rows.rows(rows.counts.argsort(kind="stable"))
        ring, arrivals = _walk(*rows, region, WALK_EDGES * size)
        if len(ring) > size:
            ring = ring[arrivals >= np.partition(arrivals, -size)[-size]][:size]
        region = np.concatenate([region, ring])
    return np.sort(region[graph.rows(region).counts <= SCOUT_MAX_DEGREE])


@kernel
def _walk(
    start: Ints, stop: Ints, columns: Ints, weights: Floats, known: Ints, budget: int
) -> tuple[Ints, Floats]:
    """One step from the first rows that fit the budget: the new nodes, and how much arrives."""
    size = 64
    while size < 2 * (budget + len(known)):
        size *= 2
    table = np.zeros(size, np.int32)  # open addressing; places in `nodes`, from 1
    nodes, arrivals = np.zeros(budget + len(known) + 1, np.int64), np.zeros(budget + len(known) + 1)
    count = 0
    for row in range(-1, len(start)):  # Row −1 enters the known nodes.
        first, last, total = 0, len(known), 0.0
        if row >= 0:
            first, last = start[row], stop[row]
            budget -= last - first
            if budget < 0:
                break
            for entry in range(first, last):
                total += abs(weights[entry])
        for entry in range(first, last):
            node = columns[entry] if row >= 0 else known[entry]
            cell = (node * 2654435761 >> 8) & (size - 1)
            while table[cell] and nodes[table[cell]] != node:
                cell = (cell + 1) & (size - 1)
            if not table[cell]:
                count += 1
                table[cell], nodes[count] = count, node
            if row >= 0:
                arrivals[table[cell]] += abs(weights[entry]) / total
    return nodes[len(known) + 1 : count + 1], arrivals[len(known) + 1 : count + 1]
