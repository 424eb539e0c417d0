"""A public graph whose last edges arrive as a stream, and a group to plant in it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.options import Options
from eigenstream import Tracker
from eigenstream.arrays import Ints

GRAPHS = ("mathoverflow", "askubuntu", "tech", "epinions")
BATCH_EDGES = 10
DENSITY = 0.7
# The planted group's eigenvalue, over |λₖ|.
STRENGTH = 1.3
COVER_EDGES = 10


def streams(
    options: Options, batches: int, graphs: Sequence[str] = GRAPHS
) -> Iterator[tuple[str, Ints, list[Ints]]]:
    """Each graph's name, its first edges, and the others in batches."""
    for name, schedule in options.schedules(graphs, ["quick-by-time"]).items():
        edges = schedule.edges
        start = len(edges) - batches * BATCH_EDGES
        yield name, edges[:start], np.split(edges[start:], batches)


def tracker_of(options: Options, edges: Ints, **settings: Any) -> Tracker:
    tracker = Tracker(edges, k=options.settings.k, **settings)
    tracker.events()
    return tracker


def plant(
    nodes: Ints, weakest_value: float, random: np.random.Generator, *, two_sided: bool
) -> tuple[set[str], Ints]:
    """Some of the nodes, and their new edges in random order, with those that give them cover."""
    side = math.ceil(STRENGTH * weakest_value / DENSITY)
    members = random.choice(nodes, 2 * side if two_sided else side + 1, replace=False)
    low, high = np.triu_indices(len(members), 1)
    possible = (low < side) & (high >= side) if two_sided else np.ones(len(low), bool)
    drawn = possible & (random.random(len(low)) < DENSITY)
    inside = np.column_stack([members[low[drawn]], members[high[drawn]]])
    covered = np.repeat(members, COVER_EDGES)
    cover = np.column_stack([covered, random.choice(nodes, len(covered))])
    edges = np.concatenate([inside, cover[cover[:, 0] != cover[:, 1]]])
    return set(map(str, members)), random.permutation(edges)
