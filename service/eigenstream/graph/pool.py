"""The compiled loops of an `Adjacency`.

Room for a row comes in sizes at most an eighth apart, so that what one row leaves fits the next.
The vacant rooms of each size form a list: `vacancies` has the first one's start, and each room
has the next one's in place of its first weight.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.keys import LOW_BITS
from eigenstream.graph.sparse import Rows
from eigenstream.jit import kernel

NO_ROOM = -1
SIZES_PER_DOUBLING = 8
# Distinct rows and columns, as int32 in row-major order, and their weights. One of 0 deletes.
NewEntries = tuple[Ints, Ints, Floats]


def no_vacancies() -> Ints:
    return np.full(SIZES_PER_DOUBLING * 32, NO_ROOM)


@kernel
def read(start: Ints, stop: Ints, columns: Ints, weights: Floats, keys: Ints) -> Floats:
    found = np.zeros(len(keys))
    for edge in range(len(keys)):
        row, column = keys[edge] >> 32, keys[edge] & LOW_BITS
        place = _place_of(columns, start[row], stop[row], column)
        if place < stop[row] and columns[place] == column:
            found[edge] = weights[place]
    return found


@kernel
def plan(start: Ints, stop: Ints, columns: Ints, entries: NewEntries) -> tuple[Ints, Ints, int]:
    """The rows that some entries touch, the lengths that they will have, and the room for those."""
    rows, new_columns, new_weights = entries
    touched, counts = np.empty((2, min(len(rows), len(start))), np.int64)
    last = -1
    for entry in range(len(rows)):
        row, column = rows[entry], np.int64(new_columns[entry])
        if not entry or row != rows[entry - 1]:
            last += 1
            touched[last], counts[last] = row, stop[row] - start[row]
        place = _place_of(columns, start[row], stop[row], column)
        is_there = place < stop[row] and columns[place] == column
        counts[last] += int(new_weights[entry] != 0) - int(is_there)
    needed = 0
    for count in counts[: last + 1]:
        needed += _room_for(count)[1]
    return touched[: last + 1].copy(), counts[: last + 1].copy(), needed


@kernel
def rewrite(
    matrix: Rows,
    degrees: Floats,
    room: tuple[Ints, int, Ints, int],
    entries: NewEntries,
    touched: Ints,
    counts: Ints,
) -> tuple[int, Ints]:
    """Merge the entries into copies of their rows.

    Returns how much of the pool is used, and the start and length of each row that a view may see.
    """
    start, stop, columns, weights = matrix
    vacancies, used, written_at, now = room
    rows, new_columns, new_weights = entries
    left, left_count, entry = np.empty((len(touched), 2), np.int64), 0, 0
    for index in range(len(touched)):
        row = touched[index]
        kind, size = _room_for(counts[index])
        first = vacancies[kind]
        if first == NO_ROOM:
            first = used
            used += size
        else:
            vacancies[kind] = int(weights[first])
        old, new = start[row], first
        while entry < len(rows) and rows[entry] == row:
            column = np.int64(new_columns[entry])
            place = _place_of(columns, old, stop[row], column)
            new = _copy(columns, weights, old, place, columns, weights, new)
            old = place + (place < stop[row] and columns[place] == column)
            if new_weights[entry] != 0:
                columns[new], weights[new] = column, new_weights[entry]
                new += 1
            entry += 1
        new = _copy(columns, weights, old, stop[row], columns, weights, new)
        left[left_count, 0], left[left_count, 1] = start[row], stop[row] - start[row]
        if written_at[row] == now:
            vacate(vacancies, weights, left[left_count : left_count + 1])
        else:
            left_count += 1
        start[row], stop[row], written_at[row] = first, new, now
        degrees[row] = _total(weights[first:new])
    return used, left[:left_count]


@kernel
def vacate(vacancies: Ints, weights: Floats, rooms: Ints) -> None:
    for room in range(len(rooms)):
        if rooms[room, 1]:
            kind = _room_for(rooms[room, 1])[0]
            weights[rooms[room, 0]], vacancies[kind] = vacancies[kind], rooms[room, 0]


@kernel
def side_by_side(start: Ints, stop: Ints) -> tuple[Ints, int]:
    """Where the rows would start in a pool with no gaps, and where the last one's room ends."""
    new_start, used = np.empty_like(start), 0
    for row in range(len(start)):
        new_start[row], used = used, used + _room_for(stop[row] - start[row])[1]
    return new_start, used


@kernel
def move(old: Rows, new_start: Ints, new_columns: Ints, new_weights: Floats) -> None:
    start, stop, columns, weights = old
    for row in range(len(start)):
        _copy(columns, weights, start[row], stop[row], new_columns, new_weights, new_start[row])


@kernel
def _room_for(count: int) -> tuple[int, int]:
    """The number of the size that holds so many entries, and that size."""
    shift = 0
    while (count - 1) >> shift >= 2 * SIZES_PER_DOUBLING:
        shift += 1
    units = ((count - 1) >> shift) + 1
    return SIZES_PER_DOUBLING * shift + units, units << shift


@kernel
def _place_of(columns: Ints, low: int, high: int, column: int | np.int64) -> int:
    """Where the column stands in a row, or would."""
    while low < high:
        middle = (low + high) >> 1
        if columns[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _copy(
    columns: Ints, weights: Floats, low: int, high: int, to: Ints, to_weights: Floats, at: int
) -> int:
    """Returns where the copy ends. Unsigned indices let the loop be vectorised."""
    source, target = np.uint64(low), np.uint64(at)
    for step in range(high - low):
        to[target + np.uint64(step)] = columns[source + np.uint64(step)]
        to_weights[target + np.uint64(step)] = weights[source + np.uint64(step)]
    return at + high - low


@kernel
def _total(weights: Floats) -> float:
    total = 0.0
    for place in range(len(weights)):
        total += weights[place]
    return total
