"""What the guard remembers between its searches for leading pairs that are not tracked.

A small residual shows that the pairs are eigenpairs, not that they lead. Two searches look for
stronger ones: a scout near the recent changes, at a cost like a step's, and a probe of the whole
graph, when the scout finds something or enough has changed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.operators import Operator

# In tolerances above the last served eigenvalue: what is taken in, and what must never hide.
ADMITTED = 0.4
HIDDEN = 0.9
# The searches hold X in float32, which blurs differences below this share of the largest value.
RESOLUTION = 1e-5


class Levels(NamedTuple):
    """Strengths to compare an untracked eigenvalue with."""

    last: float  # the last served
    admitted: float
    hidden: float

    @classmethod
    def above(cls, operator: Operator, values: Floats, k: int, tolerance: float) -> "Levels":
        last = operator.order.strength(values)[:k][-1]
        step = tolerance * operator.scales(values, k)[:k][-1]
        step = max(step, RESOLUTION * operator.search_size(values, k))
        return cls(float(last), float(last + ADMITTED * step), float(last + HIDDEN * step))

    def unbeatable(self, operator: Operator) -> bool:
        """Whether no eigenvalue can be strong enough to be taken in."""
        return self.admitted >= operator.guard_rules.ceiling


@dataclass(frozen=True, slots=True)
class Guard:
    """What has happened since the last probe."""

    rest: float  # the strongest untracked eigenvalue that it found
    growth: Floats  # (slots,): how much each node's sum of squared weights has grown
    most_growth: float
    changed: float  # the sum of the changes to the matrix's entries, by magnitude
    steps: int
    pending: Ints  # nodes touched since the last scout, with repeats
    pending_loads: Floats  # the sum of the changes in each one's row, by magnitude
    pending_norm: float  # about the norm of the change since the last scout

    @classmethod
    def after_probe(cls, rest: float, slots: int) -> "Guard":
        return cls(rest, np.zeros(slots), 0.0, 0.0, 0, np.zeros(0, np.int64), np.zeros(0), 0.0)

    def noting(self, change: Change, basis: Basis, journal: Journal) -> "Guard":
        """Add a change, which `basis` has taken in."""
        nodes = change.nodes
        growth = with_room(self.growth, nodes[-1] + 1)
        grown = growth[nodes]
        loads, norm = _weigh(
            *change.delta,
            change.weights,
            nodes,
            basis.unit_rows(nodes),
            self.pending,
            self.pending_loads,
            grown,
        )
        journal.write(growth, nodes, grown)
        return Guard(
            self.rest,
            growth,
            max(self.most_growth, float(grown.max())),
            self.changed + float(loads.sum()),
            self.steps + 1,
            np.concatenate([self.pending, nodes]),
            np.concatenate([self.pending_loads, loads]),
            max(self.pending_norm, norm),
        )

    def after_scout(self) -> "Guard":
        return replace(self, pending=self.pending[:0], pending_loads=np.zeros(0), pending_norm=0.0)


@kernel
def _weigh(
    start: Ints,
    stop: Ints,
    columns: Ints,
    steps: Floats,
    weights: Floats,
    nodes: Ints,
    tracked: Floats,
    pending: Ints,
    pending_loads: Floats,
    growth: Floats,
) -> tuple[Floats, float]:
    """Add to `growth`. Returns the rows' loads, and the largest √(load·load) over changed edges.

    That bounds a matrix's norm. Here it leaves out earlier edges whose ends have gained load.
    """
    loads, totals = np.zeros(len(nodes)), np.zeros(len(nodes))
    for row in range(len(nodes)):
        outside = 1.0  # What grows within the tracked subspace shows in the residual.
        for column in range(tracked.shape[1]):
            outside -= tracked[row, column] ** 2
        for entry in range(start[row], stop[row]):
            loads[row] += abs(steps[entry])
            growth[row] += outside * abs(steps[entry] * (2 * weights[entry] - steps[entry]))
        totals[row] = loads[row]
        for place in range(len(pending)):
            if pending[place] == nodes[row]:
                totals[row] += pending_loads[place]
    square = 0.0
    for row in range(len(nodes)):
        for entry in range(start[row], stop[row]):
            square = max(square, totals[row] * totals[columns[entry]])
    return loads, np.sqrt(square)
