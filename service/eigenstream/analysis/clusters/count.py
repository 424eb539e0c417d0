"""How many clusters a graph has: a clear gap in the spectrum, or else the shortest description."""

import numpy as np

from eigenstream.analysis.clusters.block_model import BlockModel
from eigenstream.analysis.clusters.merging import by_affinity, merges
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
    """The division that saves the most, among those into 2 to `most` that merging passes by."""
    edges, mean_weight = partitioner.network.effective_edges, partitioner.network.mean_weight
    rule = by_affinity(partitioner.volume)

    def best_of(source: tuple[Ints, Floats]) -> Division:
        pieces, links = source
        sizes = np.bincount(pieces + 1)[1:]
        merits = {}
        for owners, inside, volumes, closest in merges(links, rule):
            merged_sizes = np.bincount(owners, sizes).astype(np.int64)
            model, count = BlockModel(inside, volumes, merged_sizes, mean_weight), len(volumes)
            distinct = closest <= max(1, HALVES_RATIO * model.across())
            merits[count] = 2 <= count <= most, distinct, model.saving(edges)
        return partitioner.merged(pieces, links, rule, max(merits, key=merits.__getitem__))

    counts = [min(FEWEST_PIECES, most)]
    while counts[-1] < most:
        counts.append(min(2 * counts[-1], most))
    found = side_by_side(best_of, [partitioner.pieces(count) for count in counts])
    return max(found, key=lambda one: (2 <= one.count <= most, one.model.saving(edges)))
