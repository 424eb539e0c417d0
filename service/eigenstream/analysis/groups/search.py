"""All dense groups. One that is stronger than |λₖ| has the largest rows of some served vector."""

from collections.abc import Iterable

import numpy as np

from eigenstream.analysis.groups.finder import MIN_SHARE, Finder, Group
from eigenstream.analysis.groups.overlap import Sets
from eigenstream.analysis.groups.small import small_groups, small_groups_of
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.spectrum import Spectrum

# Rows taken from each vector. A larger group is grown from those of its members that are here.
CANDIDATES = 256
# Neighbours of the largest row that join them, in case one side of a group fills them all.
NEIGHBOURS = 64
ROWS_AT_ONCE = 16_384
# Groups of equal strength can share their vectors, so that one vector leads to several.
GROUPS_PER_VECTOR = 4
# A vector is carried by the rows that have this share of its largest. In a small graph all vectors
# have the same candidates, and one loose set among those would hide every group.
CARRYING_SHARE = 0.3


def dense_groups(finder: Finder, known: Iterable[list[str]] = ()) -> list[Group]:
    """Strongest first, and then the small ones. `known` groups are judged where they were."""
    groups = _by_vectors(finder)
    small = small_groups(finder) if finder.wants_small else []
    found = Sets[str]()
    for number, group in enumerate(groups + small):
        found.add(number, group.nodes)
    unseen = [nodes for nodes in known if not found.same_as(nodes)]
    groups += filter(None, (_group_at(finder, nodes) for nodes in unseen))
    return distinct(groups, small + small_groups_of(finder, unseen if finder.wants_small else []))


def distinct(*kinds: Iterable[Group]) -> list[Group]:
    """Kind by kind, strongest first, and each only once."""
    kept = Sets[str]()
    ranked = (group for kind in kinds for group in sorted(kind, key=lambda one: -one.strength))
    return [group for number, group in enumerate(ranked) if kept.add_if_new(number, group.nodes)]


def _group_at(finder: Finder, nodes: list[str]) -> Group | None:
    stop_if_cancelled()
    slots = finder.slots_of(nodes)
    group = finder.group_around(slots)[0] if len(slots) else None
    if group is None and 0 < len(slots) <= 2 * CANDIDATES and len(core := finder.core_of(slots)):
        return finder.group_around(core)[0]
    return group


def _by_vectors(finder: Finder) -> list[Group]:
    """It takes one pass over them."""
    graph, spectrum = finder.graph, finder.spectrum
    if not graph.edge_count or not len(spectrum.values):
        return []
    groups: list[Group] = []
    is_grouped, *were_tried = np.zeros((3, graph.slot_count), bool)

    def search(candidates: Ints, is_tried: Bools) -> None:
        for _ in range(GROUPS_PER_VECTOR):
            core = finder.core_of(candidates := candidates[~is_grouped[candidates]])
            if is_tried[core].all():
                return
            is_tried[core] = True
            group, members = finder.group_around(core)
            if group is None:
                return
            is_grouped[members] = True
            groups.append(group)

    for column, slots in enumerate(_largest_rows(spectrum, graph.slot_count)):
        stop_if_cancelled()
        near = graph.neighbours(slots[:1]).columns.astype(np.int64)
        entries = np.abs(spectrum.stored[near] @ spectrum.rotation[:, column])
        search(np.union1d(slots, near[largest(entries, NEIGHBOURS)]), were_tried[0])
        entries = np.abs(spectrum.stored[slots] @ spectrum.rotation[:, column])
        is_no_hub = MIN_SHARE * graph.degrees_of(slots) <= 2 * abs(spectrum.values[column])
        if len(carriers := slots[(entries >= CARRYING_SHARE * entries[0]) & is_no_hub]) > 2:
            search(np.sort(carriers), were_tried[1])
    return groups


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
