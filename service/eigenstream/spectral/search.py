"""The guard's two searches for an untracked eigenvalue: the probe and the scout."""

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.graph import Graph
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard import Levels
from eigenstream.spectral.lanczos import untracked_extremes
from eigenstream.spectral.operators import Matrix, Operator

# About how often a probe from a uniform start misses an eigenvalue that only just must not hide.
PROBE_MISS = 0.02
MIN_STEPS, MAX_STEPS = 8, 600
# A small graph gets more steps than that, as many as take half a millisecond.
SPARE_WORK, SPARE_STEPS = 1e6, 60
# The scout's region is the touched nodes and, twice over, this many of their closest neighbours.
SCOUT_RING = 96
SCOUT_STEPS = 12
# A node with more neighbours is left to the probe.
SCOUT_MAX_DEGREE = 1024


def probe(
    operator: Operator, matrix: Matrix, basis: Basis, norms: Floats, levels: Levels, start: Floats
) -> float:
    """The strongest untracked eigenvalue of the whole graph. `norms` are the pairs' residuals."""
    vectors = basis.unit_vectors(len(start), np.float32)
    strengths = operator.strength(basis.values)

    def search(deflated: Bools) -> float:
        edge = float(strengths[~deflated].max(initial=strengths.min()))
        center = 0.0 if operator.two_sided else (edge - matrix.bound) / 2
        radius = max(edge - center, 1e-6 * abs(levels.hidden), 1e-300)
        steps = _probe_steps(len(start), basis.width, (levels.hidden - center) / radius - 1)
        values = np.where(deflated, basis.values, center)
        found = untracked_extremes(matrix.rows, vectors, values, center, start, steps)
        return float(operator.strength(found).max())

    found = search(np.ones(basis.width, bool))
    # A rough extra vector may hold part of a missing one, which then looks weaker by up to this.
    extra = strengths < levels.last
    masking = np.zeros(basis.width)
    masking[extra] = norms[extra] ** 2 / (levels.hidden - strengths[extra])
    rough = masking > levels.hidden - levels.admitted
    if found <= levels.admitted and found + masking.max() > levels.hidden and rough.any():
        return search(~rough)
    return found


def _probe_steps(nodes: int, width: int, gap: float) -> int:
    """The Chebyshev bound: the start's part along one eigenvector is 1/√N, or unluckily less."""
    gap = max(gap, 1e-12)
    steps = np.log(np.sqrt(nodes / min(gap, 1)) / PROBE_MISS) / np.arccosh(1 + gap)
    spare = min(SPARE_WORK / (nodes * width), SPARE_STEPS)
    return int(min(max(steps, spare, MIN_STEPS), MAX_STEPS))


def scout(operator: Operator, basis: Basis, seeds: Ints) -> tuple[float, Ints]:
    """A lower bound on the strongest untracked eigenvalue, from a region around the seeds."""
    region = _region(operator.graph, seeds)
    if not len(region):
        return -np.inf, region
    matrix = operator.submatrix(region)
    center, steps = 0.0, SCOUT_STEPS
    if not operator.two_sided:
        steps *= 2
        lowest = -1.0 if operator.weighted else -2 * operator.graph.degrees[region].max()
        center = (basis.values.min() + min(lowest, 2 * basis.values.min())) / 2
    vectors = basis.unit_rows(region).astype(np.float32)
    # Mostly positive, as a dense group's vector is, with enough variety to show a bipartite one.
    start = 0.5 + np.sin(region * region.astype(float))
    found = untracked_extremes(matrix, vectors, basis.values, center, start, steps)
    return float(operator.strength(found).max()), region


def _region(graph: Graph, seeds: Ints) -> Ints:
    """The seeds, and the nodes where a short random walk from them most often arrives."""
    adjacency = graph.adjacency

    def modest(nodes: Ints) -> Ints:
        chosen: Ints = nodes[adjacency.rows(nodes).counts <= SCOUT_MAX_DEGREE]
        return chosen

    region = ring = modest(np.unique(seeds[graph.nodes.alive[seeds]]))
    size = max(SCOUT_RING, len(region) // 8)
    for _ in range(2):
        rows = adjacency.rows(ring)
        # The walk leaves a node of high degree along any one edge too rarely to count.
        order = rows.counts.argsort(kind="stable")
        rows = rows.rows(order[rows.counts[order].cumsum() <= 32 * size]).packed()
        reached, place = np.unique(rows.columns, return_inverse=True)
        if not len(reached):
            break
        owner, weights = rows.row_of_entries(), abs(rows.weights)
        arrivals = np.bincount(place, weights / np.bincount(owner, weights)[owner])
        known = region[np.minimum(region.searchsorted(reached), len(region) - 1)] == reached
        arrivals[known] = 0
        best = (-arrivals).argsort(kind="stable")[:size]
        ring = modest(reached[best[arrivals[best] > 0]].astype(np.int64))
        region = np.sort(np.concatenate([region, ring]))
    return region
