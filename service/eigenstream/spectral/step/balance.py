"""How a directed graph's vectors X = (U; V)/√2 divide between its two sides.

A step keeps X orthonormal, but U and V only nearly: they are off by about the residual. So the
difference is followed, and readers get each side after its own Gram–Schmidt, leading first.
"""

from typing import NamedTuple, Self

import numpy as np

from eigenstream.arrays import Floats


class Balance(NamedTuple):
    """With G = XᵀX, UᵀU is G + `gram` and VᵀV is G − `gram`."""

    gram: Floats  # XᵀJX, (K, K)
    sums: Floats  # 1ᵀJY, (K,)

    @classmethod
    def of(cls, grams: Floats, sums: Floats) -> Self:
        """From XᵀX and 1ᵀY on the sources and on the targets."""
        return cls(grams[0] - grams[1], sums[0] - sums[1])

    def turned(self, turn: Floats) -> "Balance":
        return Balance(turn.T @ self.gram @ turn, self.sums @ turn)

    def stepped(self, turn: Floats, cross: Floats, own: Floats, sums: Floats) -> "Balance":
        """After a step to X·turn + D, from XᵀJD, DᵀJD and what 1ᵀJY gains."""
        gram = turn.T @ (self.gram @ turn + 2 * cross) + own
        return Balance((gram + gram.T) / 2, self.sums @ turn + sums)


# What kernels take for an undirected graph.
NO_BALANCE = Balance(np.zeros((0, 0)), np.zeros(0))
