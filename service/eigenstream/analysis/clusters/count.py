"""How many clusters a graph has: a clear gap in the spectrum, or else the shortest description."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from eigenstream.analysis.clusters.block_model import BlockModel
from eigenstream.analysis.clusters.merging import by_affinity, merges
from eigenstream.analysis.clusters.network import Network
from eigenstream.analysis.clusters.partition import Division, Partitioner, side_by_side
from eigenstream.arrays import Floats, Ints

# A gap this many times as wide as any other settles the count alone.
DECISIVE_RATIO = 2.0
# Eigenvalues lie in [0, 2], and differences under this are rounding error.
NEGLIGIBLE_GAP = 1e-7
# The search merges this many pieces, then twice as many, and so on.
FEWEST_PIECES = 8
# Two clusters are halves of one if they share more weight than by chance, and this many times as
# much as other pairs do. Cutting a compact group in two would otherwise always save a little.
HALVES_RATIO = 10.0

Merit: TypeAlias = Callable[[BlockModel], float]


def most_clusters(values: Floats) -> int:
    """Only a vector with an eigenvalue under 1 is more alike along edges than across them."""
    return max(int(np.count_nonzero(values < 1 - NEGLIGIBLE_GAP)), 1)


def evident_count(values: Floats) -> int | None:
    """The count, if the normalized Laplacian's smallest eigenvalues leave no doubt."""
    most = most_clusters(values)
    # The first gap is wide whenever clusters are faint, so it says nothing of their number.
    gaps = np.diff(np.minimum(values, 1))[1:]
    if most <= 2 or gaps.max() <= NEGLIGIBLE_GAP:
        return most
    widest = int(gaps.argmax())
    decisive = gaps[widest] >= DECISIVE_RATIO * np.delete(gaps, widest).max(initial=0)
    return widest + 2 if decisive else None


def best_division(partitioner: Partitioner, most: int) -> Division:
    """The division that saves the most, among those into 2 to `most` that merging passes by.

    If that one says nothing, it is the one of the highest modularity.
    """
    network, rule = partitioner.network, by_affinity(partitioner.volume)
    counts = [min(FEWEST_PIECES, most)]
    while counts[-1] < most:
        counts.append(min(2 * counts[-1], most))
    sources = [partitioner.pieces(count) for count in counts]

    def best_of(merit: Merit, source: tuple[Ints, Floats]) -> Division:
        (pieces, links), ranks = source, {}
        model, counted = network.evidence(pieces)
        for owners, inside, volumes, closest in merges(links, rule):
            merged, count = model.merged(counted, owners), len(volumes)
            across = BlockModel(inside, volumes, merged.sizes, network.mean_weight).across()
            distinct = closest <= max(1, HALVES_RATIO * across)
            ranks[count] = 2 <= count <= most, distinct, merit(merged)
        return partitioner.merged(pieces, links, rule, max(ranks, key=ranks.__getitem__))

    def best(merit: Merit) -> Division:
        def rank(one: Division) -> tuple[bool, float]:
            return 2 <= one.count <= most, merit(network.evidence(one.labels)[0])

        return max(side_by_side(partial(best_of, merit), sources), key=rank)

    shortest = best(BlockModel.saving)
    return best(BlockModel.modularity) if says_nothing(network, shortest) else shortest


def says_nothing(network: Network, division: Division) -> bool:
    """Where no division saves anything, the one that loses least leaves most nodes together."""
    return division.model.is_lopsided() and network.saving(division.labels) <= 0
