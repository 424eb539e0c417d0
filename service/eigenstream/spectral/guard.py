"""Finding leading pairs that the tracked subspace cannot see.

A small residual shows that the pairs are eigenpairs, not that they lead. Two searches look for
stronger ones: a scout near the recent changes, at a cost like a step's, and a probe of the whole
graph, when the scout finds something or enough has changed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.graph.growth import with_room
from eigenstream.spectral.basis import Basis, Journal
from eigenstream.spectral.lanczos import untracked_extremes
from eigenstream.spectral.operators import Matrix, Operator

# In tolerances above the last served eigenvalue: what is taken in, and what must never hide.
ADMITTED = 0.4
HIDDEN = 0.9
# The searches hold X in float32, which blurs differences below this share of the largest value.
RESOLUTION = 1e-5
# The whole graph is probed whenever this share of its weight, times the tolerance, has changed.
PROBE_SHARE = 0.2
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
SCOUT_MAX_PENDING = 256


class Levels(NamedTuple):
    """Strengths to compare an untracked eigenvalue with."""

    admitted: float
    hidden: float

    @classmethod
    def above(cls, operator: Operator, values: Floats, k: int, tolerance: float) -> "Levels":
        last = operator.strength(values)[:k][-1]
        step = tolerance * operator.scales(values, k)[:k][-1]
        size = abs(values).max() if operator.two_sided else operator.scales(values, k).max()
        step = max(step, RESOLUTION * size)
        return cls(float(last + ADMITTED * step), float(last + HIDDEN * step))


@dataclass(frozen=True, slots=True)
class Guard:
    """What has happened since the last probe."""

    rest: float  # the strongest untracked eigenvalue that it found
    growth: Floats  # (slots,): how much each node's sum of squared weights has grown
    most_growth: float
    changed: float  # the sum of the changes to the matrix's entries, by magnitude
    pending: Ints  # nodes touched since the last scout
    pending_norm: float  # bounds the norm of the change since the last scout

    @classmethod
    def after_probe(cls, rest: float, slots: int) -> "Guard":
        return cls(rest, np.zeros(slots), 0.0, 0.0, np.zeros(0, np.int64), 0.0)

    def noting(self, change: Change, basis: Basis, journal: Journal) -> "Guard":
        """Add a change, which `basis` has taken in."""
        nodes, steps, rows = change.nodes, change.delta.weights, change.delta.row_of_entries()
        loads = np.bincount(rows, abs(steps), len(nodes))
        squares = np.bincount(rows, abs(steps * (2 * change.weights - steps)), len(nodes))
        # What grows within the tracked subspace is seen by the residual.
        tracked = basis.unit_rows(nodes)
        outside = 1 - np.einsum("ij,ij->i", tracked, tracked)
        growth = with_room(self.growth, nodes[-1] + 1)
        grown = growth[nodes] + squares * outside
        journal.write(growth, nodes, grown)
        return Guard(
            self.rest,
            growth,
            max(self.most_growth, float(grown.max())),
            self.changed + float(loads.sum()),
            np.concatenate([self.pending, nodes]),
            self.pending_norm + float(loads.max()),
        )

    def probe_due(self, operator: Operator, levels: Levels, tolerance: float) -> bool:
        if self.changed >= PROBE_SHARE * tolerance * operator.graph.totals.volume:
            return True
        if not operator.two_sided:
            return self.rest > levels.hidden
        # A growing star, which no small region holds, adds to its eigenvalue's square.
        return self.rest**2 + self.most_growth > levels.hidden**2

    def scout_due(self, operator: Operator, levels: Levels) -> bool:
        """By Weyl's inequality, no eigenvalue moves further than the norm of the change."""
        if not operator.two_sided or len(self.pending) > SCOUT_MAX_PENDING:
            return True
        return self.rest + self.pending_norm > levels.hidden

    def after_scout(self) -> "Guard":
        return replace(self, pending=self.pending[:0], pending_norm=0.0)


def probe(operator: Operator, matrix: Matrix, basis: Basis, start: Floats, hidden: float) -> float:
    """The strongest untracked eigenvalue, by enough steps to reveal one of strength `hidden`."""
    edge = float(operator.strength(basis.values).min())
    center = 0.0 if operator.two_sided else (edge - matrix.bound) / 2
    gap = max((hidden - center) / max(edge - center, 1e-6 * abs(hidden), 1e-300) - 1, 1e-12)
    # The Chebyshev bound: the start's part along one eigenvector is about 1/√N, or unluckily less.
    growth = np.sqrt(len(start) / min(gap, 1)) / PROBE_MISS
    steps = np.clip(np.log(growth) / np.arccosh(1 + gap), MIN_STEPS, MAX_STEPS)
    steps = max(steps, min(SPARE_WORK / (len(start) * basis.width), SPARE_STEPS))
    vectors = basis.unit_vectors(len(start), np.float32)
    found = untracked_extremes(matrix.rows, vectors, basis.values, center, start, int(steps))
    return float(operator.strength(found).max())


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
