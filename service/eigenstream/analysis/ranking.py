"""The best few of many values, with ties in a fixed order."""

import bisect
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel

# Values that agree in this many bits (ten digits) differ by rounding error alone, and are tied.
TIE_BITS = 33
# The best of every 64th value bound the best of all, which spares partitioning them all.
PROBE_STRIDE = 64
# With so many of a sample above a floor, it is seldom wrong by half about how many of all are.
SAMPLED_ABOVE_FLOOR = 24


def best_first(
    values: Floats, ids: Callable[[Ints], list[str]], top: int, *, above: float = -np.inf
) -> tuple[Ints, Floats]:
    """The slots of the `top` largest values that exceed `above`, and those values.

    Tied nodes come in the order of their ids and share one value, so a short list is always
    the start of a longer one.
    """
    slots = contenders(values, top, above=above)
    if not len(slots):
        return slots, values[slots]
    slots = slots[np.argsort(-values[slots])]
    ends = np.append(np.flatnonzero(np.diff(_rounded(values[slots]))) + 1, len(slots))
    starts = np.append(0, ends[:-1])
    shared = np.repeat(values[slots[starts]], ends - starts)

    tied = (ends - starts > 1) & (starts < top)
    for start, end in zip(starts[tied].tolist(), ends[tied].tolist(), strict=True):
        group = slots[start:end]
        first = heapq.nsmallest(top - start, range(len(group)), key=ids(group).__getitem__)
        slots[start : start + len(first)] = group[first]
    return slots[:top], shared[:top]


def best_first_by_row(
    values: Floats, slots: Ints, ids: Callable[[Ints], list[str]], top: int
) -> Iterator[tuple[list[str], list[float]]]:
    """The ids and values that `best_first` gives for each row of values, which are of `slots`."""
    order = np.argsort(-values, axis=1)[:, : top + 1]
    best, best_slots = np.take_along_axis(values, order, 1), np.take_along_axis(slots, order, 1)
    keys = _rounded(best)
    is_plain = (keys[:, 1:] != keys[:, :-1]).all(axis=1) & (best[:, -1] > -np.inf)
    for row, has_no_tie in enumerate(is_plain.tolist()):
        if has_no_tie:
            yield ids(best_slots[row, :top]), best[row, :top].tolist()
        else:
            places, shared = best_first(values[row], ids_at(slots[row], ids), top)
            yield ids(slots[row, places]), shared.tolist()


def ids_at(slots: Ints, ids: Callable[[Ints], list[str]]) -> Callable[[Ints], list[str]]:
    """Gives the ids for places among some slots."""
    return lambda places: ids(slots[places])


@kernel
def largest(values: Floats, count: int) -> Ints:
    """The places of the `count` largest values, in order. Of equal ones, the first are taken."""
    if len(values) <= count:
        return np.arange(len(values))
    # A sample gives a floor that about twice `count` reach, so that few have to be put in order.
    sample = values[:: max(1, 2 * count // SAMPLED_ABOVE_FLOOR)].copy()
    floor = _at_rank(sample, SAMPLED_ABOVE_FLOOR) if count > SAMPLED_ABOVE_FLOOR else -np.inf
    high = np.flatnonzero(values >= floor)
    if len(high) < count:
        high = np.arange(len(values))
    bar = _at_rank(values[high], count)
    places, taken, equal = np.empty(count, np.int64), 0, count - (values[high] > bar).sum()
    for place in high:
        if values[place] > bar or (values[place] == bar and equal > 0):
            equal -= values[place] == bar
            places[taken], taken = place, taken + 1
    return places[:taken]


@kernel
def _at_rank(values: Floats, rank: int) -> float:
    """The value in this place from the largest, or the least if there are fewer."""
    heap = list(values[:rank])
    heapq.heapify(heap)
    for value in values[rank:]:
        if value > heap[0]:
            heapq.heapreplace(heap, value)
    return float(heap[0])


def places_of(
    values: Floats, ids: Callable[[Ints], list[str]], slots: Ints, *, above: float = -np.inf
) -> tuple[Ints, Floats]:
    """The places, from 0, that `best_first` gives some slots above `above`, and their values."""
    listed = np.flatnonzero(values > above)
    keys, own_keys = _rounded(values[listed]), _rounded(values[slots])
    places = len(keys) - np.sort(keys).searchsorted(own_keys, side="right")
    shared = values[slots]

    tied: dict[float, list[int]] = defaultdict(list)
    near = np.isin(keys, own_keys)
    for key, slot in zip(keys[near].tolist(), listed[near].tolist(), strict=True):
        tied[key].append(slot)
    groups = {key: (sorted(ids(np.array(one))), values[one].max()) for key, one in tied.items()}
    for row, (key, node) in enumerate(zip(own_keys.tolist(), ids(slots), strict=True)):
        names, shared[row] = groups[key]
        places[row] += bisect.bisect_left(names, node)
    return places, shared


def contenders(values: Floats, top: int, *, above: float = -np.inf) -> Ints:
    """The slots of the `top` largest values, and of all that may tie with the last of them."""
    bound = max(above, _just_under_rank(values[::PROBE_STRIDE], top))
    slots = np.flatnonzero(values > bound)
    return slots[values[slots] > _just_under_rank(values[slots], top)]


def _rounded(values: Floats) -> Floats:
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(np.ldexp(fraction, TIE_BITS)), exponent - TIE_BITS))


def _just_under_rank(values: Floats, rank: int) -> float:
    if len(values) <= rank:
        return -np.inf
    value = float(np.partition(values, -rank)[-rank])
    return math.nextafter(value - abs(value) * 2.0 ** (2 - TIE_BITS), -math.inf)
