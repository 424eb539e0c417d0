"""Rows by side: what the rest of the engine knows of direction.

An undirected graph has one side, which is its own opposite. A directed graph has two, sources and
then targets, told apart by a sign for each row: the diagonal of J. If x is an eigenvector of σ, its
mirror image Jx is one of −σ, and only x is tracked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import svd

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.ritz import Order, Ritz, leading_pairs

# Derived: each of two sides holds half of a vector's squared length.
SIDE_LENGTH = 0.5**0.5
ALL, NONE = slice(None), slice(0)


class Sides(NamedTuple):
    """The sides of some rows. An operator gives them."""

    signs: Ints  # 1 for a source and −1 for a target; empty if there is one side

    def rows(self, chosen: slice) -> "Sides":
        return Sides(self.signs[chosen])

    def split(self) -> list[Ints | slice]:
        """Where each side's rows stand."""
        if not len(self.signs):
            return [ALL]
        is_target = self.signs < 0
        (targets,) = is_target.nonzero()
        if len(targets) in (0, len(is_target)):  # Slices spare the copy.
            return [NONE, ALL] if len(targets) else [ALL, NONE]
        return [(~is_target).nonzero()[0], targets]

    def ritz_pairs(
        self, frames: Sequence[Floats], projected: Floats, order: Order
    ) -> tuple[Floats, list[Floats]]:
        """Ritz values, and each side's rotation, from YᵀMY and what makes a side orthonormal."""
        small = frames[0].T @ projected @ frames[-1]
        if not len(self.signs):
            values, mix, _ = leading_pairs((small + small.T) / 2, len(small), order)
            return values, [frames[0] @ mix]
        (values, left, _), right = leading_triples(small, min(small.shape))
        return values, [frames[0] @ left * SIDE_LENGTH, frames[1] @ right * SIDE_LENGTH]


ONE_SIDE = Sides(np.zeros(0, np.int8))


def with_mirrors(vectors: Floats, signs: Ints) -> Floats:
    """[X, JX]."""
    width = vectors.shape[1]
    both = np.empty((len(vectors), 2 * width), vectors.dtype)
    both[:, :width] = vectors
    np.multiply(vectors, signs[:, None].astype(vectors.dtype), out=both[:, width:])
    return both


def leading_triples(matrix: Floats, count: int) -> tuple[Ritz, Floats]:
    """The leading singular values with their left vectors, and the right vectors."""
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except ValueError:  # Divide and conquer fails on rare matrices; QR iteration does not.
        left, values, right = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return Ritz(values[:count], left[:, :count], values[count:]), right[:count].T
