"""The best few of many values, with ties in a fixed order."""

import bisect
import heapq
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from eigenstream.arrays import Floats, Ints

# Values that agree in this many bits (ten digits) differ by rounding error alone, and are tied.
TIE_BITS = 33
# The best of every 64th value bound the best of all, which spares partitioning them all.
PROBE_STRIDE = 64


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
