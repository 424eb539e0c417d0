"""One hop of a walk from some slots, at a cost that no hub can raise."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Rows
from eigenstream.graph.views import GraphView
from eigenstream.jit import kernel

# A hop reads at most this many edges, which takes under a millisecond.
MAX_HOP_EDGES = 100_000
# Each round lowers the sampling threshold towards the one that would use all of that allowance.
THRESHOLD_ROUNDS = 4


class Spread(NamedTuple):
    """A sparse vector: amounts on distinct slots."""

    slots: Ints
    amounts: Floats

    def times(self, factors: Floats | float) -> "Spread":
        return Spread(self.slots, self.amounts * factors)

    def only(self, kept: Bools | Ints) -> "Spread":
        return Spread(self.slots[kept], self.amounts[kept])

    def without(self, slots: Ints) -> "Spread":
        """A slot of −1 stands for none."""
        wanted = np.ones(max(self.slots.max(initial=0), slots.max(initial=0)) + 2, bool)
        wanted[slots] = False
        return self.only(wanted[self.slots])

    def at(self, slots: Ints) -> "Spread":
        """The amounts on these slots, with 0 where there is none."""
        return Spread(slots, self._dense(slots)[slots])

    def plus(self, other: "Spread") -> "Spread":
        totals = self._dense(other.slots)
        new = other.slots[(totals[other.slots] == 0) & (other.amounts > 0)]
        totals[other.slots] += other.amounts
        slots = np.concatenate([self.slots, new])
        return Spread(slots, totals[slots])

    def _dense(self, covering: Ints) -> Floats:
        dense = np.zeros(max(self.slots.max(initial=0), covering.max(initial=0)) + 1)
        dense[self.slots] = self.amounts
        return dense


def hop(graph: GraphView, start: Spread) -> Spread:
    """A · start, for a graph with no negative weights.

    It is exact if the slots have at most `MAX_HOP_EDGES` edges. Otherwise the rows with the least
    to pass along each edge are read at even intervals, and each edge read stands for those skipped.
    """
    totals = np.zeros(graph.slot_count)
    rows, amounts = graph.stored_rows(start.slots), graph.weight_factor * start.amounts
    slots = spread(rows[:], amounts, MAX_HOP_EDGES, totals)
    return Spread(slots, totals[slots])


@kernel
def spread(rows: Rows, amounts: Floats, most: int, totals: Floats) -> Ints:
    """Add up in `totals`, and return the slots reached."""
    start, stop, columns, weights = rows
    threshold = _threshold(start, stop, amounts, most)
    reached, count = np.empty(len(totals) + 1, np.int64), 0
    # Carried from row to row, so that many short rows are sampled as one long one.
    phase = 0.5
    for row in range(len(start)):
        length = stop[row] - start[row]
        if amounts[row] >= threshold:
            amount, taken, first, stride = amounts[row], length, 0.0, 1.0
        else:
            amount, stride = threshold, threshold / amounts[row]
            due = length / stride
            taken, first = int(np.ceil(due - phase)), phase * stride
            phase += taken - due
        # Unsigned indices spare each access its test for a negative one, which is most of the work.
        begin = np.uint64(start[row])
        for step in range(taken):
            place = step if stride == 1 else min(int(first + step * stride), length - 1)
            entry = begin + np.uint64(place)
            column = np.uint32(columns[entry])
            before = totals[column]
            after = totals[column] = before + amount * weights[entry]
            reached[np.uint64(count)] = column
            count += (before == 0) & (after > 0)
    return reached[:count]


@kernel
def _threshold(start: Ints, stop: Ints, amounts: Floats, most: int) -> float:
    """A t for which reading the share min(1, amount / t) of each row takes at most `most` edges."""
    edges = 0
    for row in range(len(start)):
        edges += stop[row] - start[row]
    if edges <= most:
        return 0.0
    threshold = np.inf
    for _ in range(THRESHOLD_ROUNDS):
        left, sampled = most, 0.0
        for row in range(len(start)):
            if amounts[row] > threshold:
                left -= stop[row] - start[row]
            else:
                sampled += amounts[row] * (stop[row] - start[row])
        if left <= 0 or sampled == 0:
            break
        threshold = sampled / left
    return threshold
