"""Edges as single integers, which sort and compare quickly."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Ints
from eigenstream.jit import kernel

LOW_BITS = 0xFFFFFFFF


def edge_keys(sources: Ints, targets: Ints) -> Ints:
    """One int64 for each edge, the same in both directions."""
    keys: Ints = np.minimum(sources, targets) << 32 | np.maximum(sources, targets)
    return keys


def keys_of(slots: Ints, edges: Ints) -> Ints:
    """The same for a batch's edges, (m, 2), given the slot of each of its names."""
    return _pair_keys(slots.take(edges))


def ends_of(keys: Ints) -> Ints:
    """(m, 2): the slots of some edges, the lower first."""
    return np.column_stack([keys >> 32, keys & LOW_BITS])


def distinct(values: Ints) -> Ints:
    """As np.unique, which hashes integers and takes several times as long."""
    values = np.sort(values)
    first = np.ones(len(values), bool)
    first[1:] = values[1:] != values[:-1]
    return values[first]


def last_mentions(keys: Ints) -> Ints:
    """Where each distinct key stands last, in the keys' sorted order."""
    return _last_of_runs(keys, keys.argsort())


def first_mentions(keys: Ints) -> Ints:
    """Where each distinct key stands first, in the keys' sorted order."""
    return len(keys) - 1 - last_mentions(keys[::-1].copy())


class Entries(NamedTuple):
    """Where some edges stand in the matrix, in row-major order."""

    rows: Ints
    columns: Ints
    edges: Ints  # each entry's place among the edges


def both_ways(keys: Ints) -> Entries:
    """The entries of sorted, distinct edges."""
    mirrors = _mirrors(keys)
    mirrors.sort()
    return Entries(*_interleave(keys, mirrors))


@kernel
def _pair_keys(ends: Ints) -> Ints:
    keys = np.empty(len(ends), np.int64)
    for edge in range(len(ends)):
        keys[edge] = min(ends[edge, 0], ends[edge, 1]) << 32 | max(ends[edge, 0], ends[edge, 1])
    return keys


@kernel
def _last_of_runs(keys: Ints, order: Ints) -> Ints:
    last, count = np.empty(len(order), np.int64), 0
    for place in order:
        if count and keys[last[count - 1]] == keys[place]:
            last[count - 1] = max(last[count - 1], place)
        else:
            last[count], count = place, count + 1
    return last[:count]


@kernel
def _mirrors(keys: Ints) -> Ints:
    """The entries below the diagonal, each as its row and then its edge's place."""
    mirrors, count = np.empty(len(keys), np.int64), 0
    for place in range(len(keys)):
        mirrors[count] = (keys[place] & LOW_BITS) << 32 | place
        count += keys[place] >> 32 != keys[place] & LOW_BITS
    return mirrors[:count]


@kernel
def _interleave(keys: Ints, mirrors: Ints) -> tuple[Ints, Ints, Ints]:
    size = len(keys) + len(mirrors)
    rows, columns = np.empty(size, np.int32), np.empty(size, np.int32)
    edges = np.empty(size, np.int32)
    above = below = 0
    for entry in range(size):
        if below < len(mirrors) and (
            above == len(keys) or mirrors[below] >> 32 <= keys[above] >> 32
        ):
            edge = mirrors[below] & LOW_BITS
            rows[entry], columns[entry] = mirrors[below] >> 32, keys[edge] >> 32
            below += 1
        else:
            edge = above
            rows[entry], columns[entry] = keys[edge] >> 32, keys[edge] & LOW_BITS
            above += 1
        edges[entry] = edge
    return rows, columns, edges
