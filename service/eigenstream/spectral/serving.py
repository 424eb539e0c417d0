"""Which tracked pairs are served, in what order, and with what residual."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel
from eigenstream.spectral.operators import Operator

# In any graph, magnitudes within their errors and this share of the tolerance are a ± pair.
TIE = 1e-4


class Served(NamedTuple):
    columns: Ints  # of the basis
    values: Floats
    residuals: Floats  # relative to the operator's scales

    @property
    def residual(self) -> float:
        return float(self.residuals.max(initial=0))


def serve(
    operator: Operator, values: Floats, norms: Floats, k: int, tolerance: float, bipartite: bool
) -> Served:
    """The first k pairs. The two of a ± pair get one magnitude, and the positive comes first."""
    if not len(values):
        return Served(np.zeros(0, np.int64), values, values)
    if not operator.two_sided:
        columns = np.argsort(-values, kind="stable")[:k]
        scales = operator.scales(values[columns], k)
        return Served(columns, operator.served(values[columns]), norms[columns] / scales)
    sizes = _matched(values, norms) if bipartite else abs(values)
    errors = norms**2 / operator.scales(values, k)
    tie = 1e-12 * sizes.max() + np.minimum(
        TIE * tolerance * sizes, 0 if bipartite else errors[:k].max()
    )
    columns = np.argsort(-sizes - tie * (values > 0), kind="stable")
    sizes = np.maximum.accumulate(sizes[columns][::-1])[::-1][:k]
    columns = columns[:k]
    served = np.copysign(sizes, values[columns])
    norms = np.hypot(norms[columns], served - values[columns])  # a residual is normal to its vector
    return Served(columns, served, norms / operator.scales(served, k))


def _matched(values: Floats, norms: Floats) -> Floats:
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


def is_bipartite(operator: Operator) -> bool:
    return operator.two_sided and _two_colourable(*operator.graph.rows()[:3])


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
