"""All dense groups. One that is stronger than |λₖ| has the largest rows of some served vector."""

from collections.abc import Iterable

import numpy as np

from eigenstream.analysis.groups.finder import Finder, Group
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.spectrum import Spectrum

# Rows taken from each vector. A larger group is grown from those of its members that are here.
CANDIDATES = 256
# Neighbours of the largest row that join them, in case one side of a group fills them all.
NEIGHBOURS = 64
ROWS_AT_ONCE = 16_384
# Groups of equal strength can share their vectors, so that one vector leads to several.
GROUPS_PER_VECTOR = 4
# Two sets are one group if they share this part of the smaller.
SAME_SHARE = 0.5


def dense_groups(finder: Finder) -> list[Group]:
    """Strongest first. It takes one pass over the vectors."""
    graph, spectrum = finder.graph, finder.spectrum
    if not graph.edge_count or not len(spectrum.values):
        return []
    groups: list[Group] = []
    is_grouped, is_tried = np.zeros((2, graph.slot_count), bool)
    for column, slots in enumerate(_largest_rows(spectrum, graph.slot_count)):
        stop_if_cancelled()
        near = graph.neighbours(slots[:1]).columns.astype(np.int64)
        entries = np.abs(spectrum.stored[near] @ spectrum.rotation[:, column])
        candidates = np.union1d(slots, near[largest(entries, NEIGHBOURS)])
        for _ in range(GROUPS_PER_VECTOR):
            core = finder.core_of(candidates := candidates[~is_grouped[candidates]])
            if is_tried[core].all():
                break
            is_tried[core] = True
            group, members = finder.group_around(core)
            if group is None:
                break
            is_grouped[members] = True
            groups.append(group)
    return distinct(groups)


def distinct(groups: Iterable[Group]) -> list[Group]:
    """Strongest first, and each only once."""
    kept: list[Group] = []
    for group in sorted(groups, key=lambda group: -group.strength):
        nodes = set(group.nodes)
        if not any(is_same_group(nodes, other.nodes) for other in kept):
            kept.append(group)
    return kept


def is_same_group(nodes: set[str], others: list[str]) -> bool:
    return len(nodes.intersection(others)) > SAME_SHARE * min(len(nodes), len(others))


def largest(values: Floats, count: int) -> Ints:
    """The places of the largest along the last axis, in no order."""
    if values.shape[-1] <= count:
        return np.broadcast_to(np.arange(values.shape[-1]), values.shape)
    return np.argpartition(values, -count)[..., -count:]


def _largest_rows(spectrum: Spectrum, slot_count: int) -> Ints:
    """(k, CANDIDATES): each vector's slots, by falling magnitude."""
    slots, entries = [], []
    for start in range(0, slot_count, ROWS_AT_ONCE):
        block = np.abs(spectrum.rotation.T @ spectrum.stored[start : start + ROWS_AT_ONCE].T)
        places = largest(block, CANDIDATES)
        slots.append(start + places)
        entries.append(np.take_along_axis(block, places, axis=1))
    order = np.argsort(-np.hstack(entries), axis=1, kind="stable")[:, :CANDIDATES]
    return np.take_along_axis(np.hstack(slots), order, axis=1)
