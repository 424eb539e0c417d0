"""What speaks for each value at a node. Direction is ignored, and so are self-loops.

Two graph filters carry the known values: a ridge regression on the eigenvectors, which passes the
smoothest signals whole, and label spreading (Zhou et al., NIPS 2003), which is Σ αᵗ·Sᵗ for the
normalized adjacency S. Their results are kept for every node. The last hop of each is taken when a
node is read, on the edges and values of that moment.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.spectral.linalg.parallel import stop_if_cancelled

Matrix: TypeAlias = "csr_array[np.float32]"

# α, and the terms that are summed.
SPREADING, HOPS = 0.9, 12
# The share of the spread values below which its logarithm levels off.
LEAST_SHARE = 0.01
# The weights of the signals where too few nodes are known to choose better ones. They are near
# those that generated block models choose.
USUAL_MIX = np.array([3.0, 3.0, 0.0, 1.0, 0.0, -0.5])


class Filtered(NamedTuple):
    """A row for each place at the time of the fit, and a last one for the nodes that came later."""

    ridge: Floats
    beyond: Floats  # a node's own ridge, less the mean of its neighbours'
    smooth: Floats  # the neighbours' mean, of their values if known and otherwise of their ridge
    spread: Floats  # what reaches a node from others, times its `reach`
    reach: Floats  # 1 / √degree
    informed: Bools  # whether its component has a known node
    prior: Floats  # the logarithm of each value's share

    @classmethod
    def of(cls, matrix: Matrix, components: Ints, labels: Ints, ridge: Floats) -> Self:
        """The matrix is symmetric, with a mean degree of 1."""
        (known,), count = (labels >= 0).nonzero(), ridge.shape[1]
        degrees: Floats = np.asarray(matrix.sum(axis=1))[:, None]
        reach = np.where(degrees > 0, degrees, 1) ** -0.5
        beyond = ridge - matrix @ ridge * reach * reach
        smooth = ridge.copy()
        smooth[known] = np.eye(count, dtype=np.float32)[labels[known]]
        smooth = matrix @ smooth * reach * reach
        spread = np.zeros_like(ridge)
        for _ in range(HOPS):
            stop_if_cancelled()
            spread[known, labels[known]] += reach[known, 0]
            spread = matrix @ spread
            spread *= reach
            spread *= SPREADING * reach
        informed = np.isin(components, components[known], kind="table")
        prior = np.log((np.bincount(labels[known], minlength=count) + 0.5) / max(len(known), 1))
        return cls(ridge, beyond, smooth, spread, reach[:, 0], informed, prior)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


class Around(NamedTuple):
    """The edges of some nodes, in order. Rows are those of `Filtered`."""

    own: Ints  # each node's row
    nodes: Ints  # each edge's node, by its number here
    rows: Ints  # of its far end
    labels: Ints  # of its far end
    weights: Floats  # in units of the mean degree


class Signals(NamedTuple):
    for_values: Floats  # (nodes, values, signals)
    closeness: Floats  # (nodes, values): how much of a node's neighbourhood has each value
    informed: Bools  # whether there is anything to go on

    @classmethod
    def of(cls, filtered: Filtered, around: Around) -> Self:
        own, nodes, rows, labels, weights = around
        size, count, is_known = len(own), len(filtered.prior), labels >= 0
        degrees = np.bincount(nodes, weights, size)
        shares, offsets = weights / degrees[nodes], nodes.searchsorted(np.arange(size + 1))
        cells = nodes[is_known] * count + labels[is_known]
        ends = rows.astype(np.int32), offsets.astype(np.int32)
        means = csr_array((shares.astype(np.float32), *ends), shape=(size, len(filtered.reach)))

        def by_label(amounts: Floats) -> Floats:
            sums = np.bincount(cells, amounts[is_known], size * count)
            return np.asarray(sums, float).reshape(size, count)

        ridge = means @ filtered.ridge + filtered.beyond[own]
        spread = means @ filtered.spread + by_label(shares * filtered.reach[rows])
        means.data[is_known] = 0
        smooth = means @ filtered.smooth + by_label(shares)
        parts = spread / spread.sum(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        votes = np.log1p(by_label(shares * np.diff(offsets)[nodes]))
        prior = np.broadcast_to(filtered.prior, votes.shape)
        return cls(
            np.stack([ridge, smooth, parts, np.log(parts + LEAST_SHARE), votes, prior], axis=-1),
            spread * (degrees / (degrees + 1))[:, None],  # One edge to a known node says little.
            np.bincount(nodes, is_known | filtered.informed[rows], size) > 0,
        )
