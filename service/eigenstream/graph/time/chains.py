"""The compiled loops of a `Ledger`.

A row is one contribution. Rows that count are in two indexes:

- A hash table by edge. Each bucket is a doubly linked chain of rows, the newest first.
- A binary heap by time and then by row. A row that is cancelled stays in it until it is on top.

A loop that starts or ends rows lists them in `trail`, those that it ends as ~row, and returns their
count. No result depends on the hash, or on how the heap came to be.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.keys import LOW_BITS
from eigenstream.graph.weights import CANCELLATION
from eigenstream.jit import kernel

Rows = NDArray[Any]
ROW = np.dtype(
    [
        *[("key", "i8"), ("time", "f8"), ("weight", "f8")],
        *[("newer", "i4"), ("older", "i4"), ("counts", "?"), ("queued", "?")],
        ("first_older", "i4"),  # `older` when the row came. It never changes, so views follow it
    ]
)
NO_ROW = -1
# The places in `state`: counts of rows, and the hash's multiplier.
USED, LIVE, NEGATIVE, QUEUED, SALT = range(5)

# An edge with at most this many contributions is summed anew at each change. One with more keeps a
# running sum, until that falls to a lower power of `BAND`: its rounding errors would then show.
FEW = 32
BAND = 256.0
# A decayed contribution stays this large, so that an edge in the window keeps a weight.
LEAST_STORED = 1e-120


@kernel
def enter(
    rows: Rows,
    buckets: Ints,
    held: Ints,
    heap: Floats,
    state: Ints,
    trail: Ints,
    keys: Ints,
    times: Floats,
    weights: Floats,
    replacing: int,
) -> int:
    """Add contributions. The first `replacing` of them end all that their edges have."""
    count = 0
    for place in range(len(keys)):
        key = keys[place]
        bucket = _bucket(buckets, state, key)
        row = np.int64(buckets[bucket]) if place < replacing else NO_ROW
        while row != NO_ROW:
            if rows[row]["key"] == key:
                _toggle(rows, buckets, held, heap, state, row)
                trail[count], count = ~row, count + 1
            row = np.int64(rows[row]["older"])
        if weights[place] != 0:
            row = state[USED]
            state[USED] += 1
            new = rows[row]
            new["key"], new["time"], new["weight"] = key, times[place], weights[place]
            new["newer"], new["older"], new["first_older"] = (
                NO_ROW,
                buckets[bucket],
                buckets[bucket],
            )
            _toggle(rows, buckets, held, heap, state, row)
            trail[count], count = row, count + 1
    return count


@kernel
def expire(
    rows: Rows, buckets: Ints, held: Ints, heap: Floats, state: Ints, trail: Ints, cutoff: float
) -> int:
    """End the contributions made up to `cutoff`."""
    count = 0
    while state[QUEUED]:
        row = int(heap[0, 1])
        if rows[row]["counts"]:
            if heap[0, 0] > cutoff:
                break
            _toggle(rows, buckets, held, heap, state, row)
            trail[count], count = ~row, count + 1
        rows[row]["queued"] = False
        state[QUEUED] -= 1
        size, place, child = state[QUEUED], 0, 1
        while child < size:
            child += child + 1 < size and _precedes(heap, child + 1, child)
            if not _precedes(heap, child, size):
                break
            heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
            place, child = child, 2 * child + 1
        heap[place, 0], heap[place, 1] = heap[size, 0], heap[size, 1]
    return count


@kernel
def take_back(
    rows: Rows, buckets: Ints, held: Ints, heap: Floats, state: Ints, trail: Ints
) -> None:
    """An ended row still knows its neighbours, so in reverse order each finds its place again."""
    for place in range(len(trail) - 1, -1, -1):
        _toggle(rows, buckets, held, heap, state, np.int64(max(trail[place], ~trail[place])))


@kernel
def buckets_of(buckets: Ints, state: Ints, keys: Ints) -> Ints:
    found = np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        found[place] = _bucket(buckets, state, keys[place])
    return found


@kernel
def rows_ever(rows: Rows, newest: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """Each edge's place, with each of its rows that may count, from its bucket's `newest`."""
    places, found = [0][:0], [0][:0]
    for place in range(len(keys)):
        row = np.int64(newest[place])
        while row != NO_ROW:
            if rows[row]["key"] == keys[place]:
                places.append(place)
                found.append(int(row))
            row = np.int64(rows[row]["first_older"])
    return np.array(places, np.int64), np.array(found, np.int64)


@kernel
def count_due(heap: Floats, size: int, cutoff: float, most: int) -> int:
    """How many queued rows were made up to `cutoff`. The count stops soon after `most`."""
    due = np.zeros(most + 2, np.int64)
    count, seen = int(size > 0 and heap[0, 0] <= cutoff), 0
    while seen < count <= most:
        for child in range(2 * due[seen] + 1, min(2 * due[seen] + 3, size)):
            due[count] = child
            count += heap[child, 0] <= cutoff
        seen += 1
    return count


@kernel
def weigh(
    rows: Rows,
    buckets: Ints,
    state: Ints,
    trail: Ints,
    keys: Ints,
    before: Floats,
    epoch: float,
    half_life: float,
) -> tuple[Ints, Floats]:
    """The distinct edges of a trail that is sorted by edge, and their new stored weights.

    `keys` and `before` hold the edge and its old weight for each item of the trail.
    """
    edges, after = np.empty(len(keys), np.int64), np.empty(len(keys))
    count = place = 0
    while place < len(keys):
        key, running, peak = keys[place], before[place], abs(before[place])
        while place < len(keys) and keys[place] == key:
            one = rows[max(trail[place], ~trail[place])]
            step = _stored(one["weight"], one["time"], epoch, half_life)
            running += step if trail[place] >= 0 else -step
            peak, place = max(peak, abs(running)), place + 1
        sound = running != 0 and (
            math.floor(math.log(abs(running)) / math.log(BAND))
            == math.floor(math.log(peak) / math.log(BAND))
        )
        total, size, terms = 0.0, 0.0, 0
        row = buckets[_bucket(buckets, state, key)]
        while row != NO_ROW and not (sound and terms > FEW):
            if rows[row]["key"] == key:
                term = _stored(rows[row]["weight"], rows[row]["time"], epoch, half_life)
                total, size, terms = total + term, size + abs(term), terms + 1
            row = rows[row]["older"]
        if sound and terms > FEW:
            total = running
        elif abs(total) <= CANCELLATION * size:
            total = 0.0
        edges[count], after[count], count = key, total, count + 1
    return edges[:count], after[:count]


@kernel
def _stored(weight: float, time: float, epoch: float, half_life: float) -> float:
    """A half-life of 0 stands for none."""
    if half_life == 0:
        return weight
    size = abs(weight) * 2.0 ** ((time - epoch) / half_life)
    return math.copysign(max(size, LEAST_STORED), weight)


@kernel
def _toggle(
    rows: Rows, buckets: Ints, held: Ints, heap: Floats, state: Ints, row: int | np.int64
) -> None:
    """End a row that counts, or else make it count, between the neighbours that it names."""
    one = rows[row]
    starts, newer, older = not one["counts"], one["newer"], one["older"]
    one["counts"] = starts
    if newer == NO_ROW:
        buckets[_bucket(buckets, state, one["key"])] = row if starts else older
    else:
        rows[newer]["older"] = row if starts else older
    if older != NO_ROW:
        rows[older]["newer"] = row if starts else newer
    step = 1 if starts else -1
    held[one["key"] >> 32] += step
    held[one["key"] & LOW_BITS] += step
    state[LIVE] += step
    state[NEGATIVE] += step * (one["weight"] < 0)
    if starts and not one["queued"]:
        one["queued"], place = True, state[QUEUED]
        state[QUEUED] += 1
        heap[place, 0], heap[place, 1] = one["time"], row
        while place > 0:
            parent = (place - 1) >> 1
            if not _precedes(heap, place, parent):
                break
            heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
            heap[parent, 0], heap[parent, 1], place = one["time"], row, parent


@kernel
def _precedes(heap: Floats, one: int, other: int) -> bool:
    if heap[one, 0] != heap[other, 0]:
        return bool(heap[one, 0] < heap[other, 0])
    return bool(heap[one, 1] < heap[other, 1])


@kernel
def _bucket(buckets: Ints, state: Ints, key: int) -> int:
    mixed = key * state[SALT]
    return int(((mixed ^ mixed >> 32 & LOW_BITS) * state[SALT] >> 32) & (len(buckets) - 1))
