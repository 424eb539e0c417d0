"""The guard's search near the recent changes, at a cost like a step's."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.graph import Graph
from eigenstream.graph.keys import distinct
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard.bounds import Guard, Levels
from eigenstream.spectral.guard.search import Search
from eigenstream.spectral.operators import Matrix, Operator

# Up to this many nodes, probing the whole graph costs little more than scouting a region.
ALWAYS_PROBED = 2000
# The scout's region is the touched nodes and, twice over, this many of their closest neighbours.
SCOUT_RING = 96
# The walk follows at most this many edges for each node of a ring.
WALK_EDGES = 32
SCOUT_STEPS = 12
# A node with more neighbours is left to the probe.
SCOUT_MAX_DEGREE = 1024


class Watch(NamedTuple):
    guard: Guard
    probe_near: Ints | None  # if the whole graph must be probed, the nodes to start from


def watch(
    operator: Operator, basis: Basis, guard: Guard, levels: Levels, tolerance: float
) -> Watch:
    """Scout if the recent changes call for it, and decide whether to probe."""
    if guard.probe_due(operator, levels, tolerance):
        return Watch(guard, guard.pending)
    if not guard.scout_due(operator, levels):
        return Watch(guard, None)
    if operator.graph.node_count <= ALWAYS_PROBED:
        return Watch(guard, guard.pending)
    strength, region = _scout(operator, basis, levels, guard.pending)
    suspect = strength > (guard.rest + levels.hidden) / 2
    return Watch(guard.after_scout(), region if suspect else None)


def _scout(operator: Operator, basis: Basis, levels: Levels, seeds: Ints) -> tuple[float, Ints]:
    """The strongest untracked eigenvalue of a region around the seeds, and that region."""
    region = _region(operator.graph, seeds)
    if not len(region) or levels.unbeatable(operator):
        return -np.inf, region
    search = Search(
        Matrix(operator.submatrix(region), 1.0),  # Only the normalized Laplacian reads the bound.
        basis.unit_rows(region).astype(np.float32),
        basis.values,
        np.ones(basis.width, bool),
        float(operator.strength(basis.values).min()),
        levels,
        # Mostly positive, as a dense group's vector is, with enough variety for a bipartite one.
        0.5 + np.sin(region * region.astype(float)),
        SCOUT_STEPS if operator.two_sided else 2 * SCOUT_STEPS,
    )
    if operator.name == "laplacian":
        return search.scaled(operator.graph.degrees[region]).strength, region
    return search.plain(operator.two_sided).strength, region


def _region(graph: Graph, seeds: Ints) -> Ints:
    """The seeds, and the nodes where a short random walk from them most often arrives."""
    adjacency = graph.adjacency
    region = ring = distinct(seeds[graph.nodes.alive[seeds]])
    size = max(SCOUT_RING, len(region) // 8)
    for _ in range(2):
        rows = adjacency.rows(ring)
        # The walk leaves a node of high degree along any one edge too rarely to count.
        rows = rows.rows(rows.counts.argsort(kind="stable"))
        ring, arrivals = _walk(*rows, region, WALK_EDGES * size)
        if len(ring) > size:
            ring = ring[arrivals >= np.partition(arrivals, -size)[-size]][:size]
        region = np.concatenate([region, ring])
    return np.sort(region[adjacency.rows(region).counts <= SCOUT_MAX_DEGREE])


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
