"""The ± pairs of a bipartite graph's adjacency."""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.readable import ReadableGraph
from eigenstream.jit import kernel


def matched_sizes(values: Floats, norms: Floats) -> Floats:
    """A bipartite spectrum is symmetric, but the errors of its two halves are not."""
    sizes = abs(values)
    order = np.argsort(-sizes, kind="stable")
    above, below = order[values[order] > 0], order[values[order] < 0]
    above, below = above[: len(below)], below[: len(above)]
    larger = np.maximum(sizes[above], sizes[below])
    errors = (
        np.minimum(norms[above], norms[below]) / 2
        + (norms[above] ** 2 + norms[below] ** 2) / larger
    )
    same = abs(sizes[above] - sizes[below]) <= errors
    sizes[above[same]] = sizes[below[same]] = larger[same]
    return sizes


def is_bipartite(graph: ReadableGraph) -> bool:
    return _two_colourable(*graph.rows()[:3])


@kernel
def _two_colourable(start: Ints, stop: Ints, columns: Ints) -> bool:
    side = np.zeros(len(start), np.int8)
    queue = np.empty(len(start), np.int64)
    head = tail = 0
    for root in range(len(start)):
        if side[root] == 0:
            side[root], queue[tail] = 1, root
            tail += 1
        while head < tail:
            node = queue[head]
            head += 1
            for entry in range(start[node], stop[node]):
                other = columns[entry]
                if side[other] == side[node]:
                    return False
                if side[other] == 0:
                    side[other], queue[tail] = -side[node], other
                    tail += 1
    return True
