"""What the guard remembers between its searches for leading pairs that are not tracked.

A small residual shows that the pairs are eigenpairs, not that they lead. Two searches look for
stronger ones: a scout near the recent changes, at a cost like a step's, and a probe of the whole
graph, when the scout finds something or enough has changed.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal
from eigenstream.graph.sparse import Rows
from eigenstream.jit import kernel
from eigenstream.spectral.operators import Operator

# Tuned, in tolerances above the last served eigenvalue: what is taken in, and what must never hide.
# The contract allows 1. The room between the two lets a search stop before it has converged.
ADMITTED = 0.4
HIDDEN = 0.9
# Tuned: the searches hold X in float32, which blurs differences under this share of the largest.
RESOLUTION = 1e-5


class Levels(NamedTuple):
    """Strengths to compare an untracked eigenvalue with."""

    last: float  # the last served
    admitted: float
    hidden: float

    @classmethod
    def above(cls, operator: Operator, values: Floats, k: int, tolerance: float) -> "Levels":
        """For some tracked eigenvalues, of which the k strongest are served."""
        ends = np.sort(operator.order.strength(values))[[-1, -min(k, len(values))]]
        first_scale, last_scale = operator.scales(ends, 2).tolist()
        last, step = float(ends[1]), max(tolerance * last_scale, RESOLUTION * first_scale)
        return cls(last, last + ADMITTED * step, last + HIDDEN * step)

    def unbeatable(self, operator: Operator) -> bool:
        """Whether no eigenvalue can be strong enough to be taken in."""
        return self.admitted >= operator.guard_rules.ceiling


class Guard(NamedTuple):
    """What has happened since the last probe."""

    untracked: float  # the strongest eigenvalue that it found outside the tracked pairs
    growth: Floats  # (slots,): how much each node's sum of squared weights has grown
    most_growth: float
    changed: float  # the sum of the changes to the matrix's entries, by magnitude
    steps: int
    pending: Ints  # nodes touched since the last scout, with repeats
    pending_loads: Floats  # the sum of the changes in each one's row, by magnitude
    pending_norm: float  # about the norm of the change since the last scout

    @classmethod
    def after_probe(cls, untracked: float, slots: int) -> "Guard":
        return cls(untracked, np.zeros(slots), 0.0, 0.0, 0, np.zeros(0, np.int64), np.zeros(0), 0.0)

    def noting(
        self, change: Change, unit_rows: Floats, weights: Floats, journal: Journal
    ) -> "Guard":
        """Add a change. Its touched nodes have these tracked rows, and carry these weights."""
        nodes = change.nodes
        growth = with_room(self.growth, nodes[-1] + 1)
        grown, pending, loads, most_growth, changed, norm = _weigh(
            change.delta[:],
            change.weights,
            nodes,
            unit_rows,
            weights,
            self.untracked,
            (self.pending, self.pending_loads, growth),
        )
        journal.write(growth, nodes, grown)
        return Guard(
            self.untracked,
            growth,
            max(self.most_growth, most_growth),
            self.changed + changed,
            self.steps + 1,
            pending,
            loads,
            max(self.pending_norm, norm),
        )

    def awaiting_probe(self, operator: Operator, slots: int) -> "Guard":
        """Start counting again. Until the probe's result comes, assume the worst."""
        untracked = operator.strongest_star(self.untracked, self.most_growth)
        return self._replace(
            untracked=untracked, growth=np.zeros(slots), most_growth=0.0, changed=0.0, steps=0
        )

    def after_step_on(self, nodes: Ints, weakest: float, journal: Journal) -> "Guard":
        """These nodes are whole components, none of whose untracked pairs beats the `weakest`."""
        growth, others = with_room(self.growth, nodes[-1] + 1), ~np.isin(self.pending, nodes)
        journal.write(growth, nodes, np.zeros(len(nodes)))
        return self._replace(
            untracked=max(self.untracked, weakest),
            growth=growth,
            most_growth=float(growth.max()),
            pending=self.pending[others],
            pending_loads=self.pending_loads[others],
            pending_norm=self.pending_norm * bool(others.any()),
        )

    def after_scout(self) -> "Guard":
        return self._replace(pending=self.pending[:0], pending_loads=np.zeros(0), pending_norm=0.0)


@kernel
def _weigh(
    delta: Rows,
    weights: Floats,
    nodes: Ints,
    tracked: Floats,
    carried: Floats,
    untracked: float,
    before: tuple[Ints, Floats, Floats],
) -> tuple[Floats, Ints, Floats, float, float, float]:
    """The touched nodes' growth; the pending nodes and loads; and three of `Guard`'s figures.

    The largest √(load·load) over changed edges bounds a matrix's norm. Here it leaves out earlier
    edges whose ends have gained load. A node that carries less weight than the `untracked`
    eigenvalue only passes on that share of its neighbours' entries, and its edges count for that.
    """
    start, stop, columns, steps = delta
    waiting, waiting_loads, growth = before
    count, known = len(nodes), len(waiting)
    pending, loads = np.empty(known + count, np.int64), np.zeros(known + count)
    for place in range(known):
        pending[place], loads[place] = waiting[place], waiting_loads[place]

    shares, grown, totals = np.ones(count), np.empty(count), np.empty(count)
    most_growth = changed = square = 0.0
    for row in range(count):
        outside = 1.0  # What grows within the tracked subspace shows in the residual.
        for column in range(tracked.shape[1]):
            outside -= tracked[row, column] * tracked[row, column]
        grown[row], load = growth[nodes[row]], 0.0
        for entry in range(start[row], stop[row]):
            load += abs(steps[entry])
            grown[row] += outside * abs(steps[entry] * (2 * weights[entry] - steps[entry]))
        most_growth, changed = max(most_growth, grown[row]), changed + load
        if carried[row] + load < untracked:
            shares[row] = (carried[row] + load) / untracked
    for row in range(count):
        pending[known + row] = nodes[row]
        for entry in range(start[row], stop[row]):
            loads[known + row] += abs(steps[entry]) * min(shares[row], shares[columns[entry]])
        totals[row] = loads[known + row]
        for place in range(known):
            if waiting[place] == nodes[row]:
                totals[row] += waiting_loads[place]
    for row in range(count):
        for entry in range(start[row], stop[row]):
            square = max(square, totals[row] * totals[columns[entry]])
    return grown, pending, loads, most_growth, changed, math.sqrt(square)
