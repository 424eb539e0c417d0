"""How many clusters a graph has: gaps in the spectrum propose, and modularity decides."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from eigenstream.arrays import Floats, Ints

# A gap this many times as wide as any other settles the count alone.
DECISIVE_RATIO = 2.0
# The widest gaps whose counts are tried when none is decisive.
CANDIDATES = 4
# Another count replaces the previous one only if its modularity is this much higher.
CLEARLY_BETTER = 0.03
# Eigenvalues lie in [0, 2], and differences under this are rounding error.
NEGLIGIBLE_GAP = 1e-7


def choose_count(values: Floats, previous: int | None, quality: Callable[[int], float]) -> int:
    """The number of clusters, from the normalized Laplacian's smallest eigenvalues.

    `quality` gives the modularity of a division into so many clusters. It is costly, and is
    not called when the spectrum is clear.
    """
    # Only a vector with an eigenvalue under 1 is more alike along edges than across them.
    most = int(np.count_nonzero(values < 1 - NEGLIGIBLE_GAP))
    if most < 2:
        return 1
    # The first gap is wide whenever clusters are faint, so it says nothing of their number.
    gaps = np.diff(np.minimum(values, 1))[1:]
    widest = np.argsort(-gaps, kind="stable")[:CANDIDATES]
    counts = [int(place) + 2 for place in widest if gaps[place] > NEGLIGIBLE_GAP]
    if not counts:
        return most
    decisive = len(counts) == 1 or gaps[widest[0]] >= DECISIVE_RATIO * gaps[widest[1]]
    if decisive or counts[0] == previous:
        return counts[0]

    if previous is not None and 2 <= previous <= most and previous not in counts:
        counts.append(previous)
    return max(sorted(counts), key=lambda n: quality(n) + CLEARLY_BETTER * (n == previous))


def modularity(matrix: sparse.csr_array, labels: Ints) -> float:
    """The share of weight inside clusters, less the share expected from the degrees alone."""
    sources = np.repeat(labels, np.diff(matrix.indptr))
    volumes = np.bincount(sources, matrix.data)
    inside = matrix.data.sum(where=sources == labels[matrix.indices])
    return float(inside / volumes.sum() - np.square(volumes / volumes.sum()).sum())
