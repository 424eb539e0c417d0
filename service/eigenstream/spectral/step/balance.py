"""How a directed graph's vectors X = (U; V)/√2 divide between its two sides.

A step keeps X orthonormal, but U and V only nearly: they are off by about the residual. So the
difference is followed, and readers get each side after its own Gram–Schmidt, leading first.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.side import SIGNS, Side
from eigenstream.spectral.linalg.kernels import inlined
from eigenstream.spectral.linalg.ritz import gram_schmidt
from eigenstream.spectral.linalg.sides import SIDE_LENGTH, Sides
from eigenstream.spectral.linalg.tall import inner, plus_symmetric
from eigenstream.spectral.step.correction import CorrectedRows


class Balance(NamedTuple):
    """With G = XᵀX, UᵀU is G + `gram` and VᵀV is G − `gram`.

    With one side there is nothing to follow: both arrays are empty, and the balance is false.
    """

    gram: Floats = np.zeros((0, 0))  # XᵀJX, (K, K)
    sums: Floats = np.zeros(0)  # 1ᵀJY, (K,)

    def __bool__(self) -> bool:
        return self.gram.size > 0

    @staticmethod
    def of(grams: Floats, sums: Floats) -> "Balance":
        """From XᵀX and 1ᵀY on each side."""
        return Balance(grams[0] - grams[1], sums[0] - sums[1]) if len(grams) > 1 else Balance()

    def grams(self, gram: Floats) -> list[Floats]:
        """Each side's Gram matrix, from G."""
        return [gram + self.gram, gram - self.gram] if self else [gram]

    def on(self, side: Side, gram: Floats, sums: Floats) -> tuple[Floats, Floats]:
        """The triangle that makes X orthonormal on one of two sides, and 1ᵀY on that side."""
        frame = gram_schmidt(gram + SIGNS[side] * self.gram) / SIDE_LENGTH
        return frame, (sums + SIGNS[side] * self.sums) / 2

    def turned(self, turn: Floats) -> "Balance":
        return Balance(turn.T @ self.gram @ turn, self.sums @ turn) if self else self

    def gains(self, sides: Sides, old: Floats, grown: Floats, added: Floats) -> list[Floats]:
        """XᵀJD, DᵀJD and what 1ᵀJY gains, from rows of X, of D and of what Y gains."""
        if not self:
            return []
        signed = grown * sides.signs[:, None]
        return [inner(old, signed), inner(grown, signed), sides.signs.astype(float) @ added]

    def stepped(self, turn: Floats, gains: list[Floats]) -> "Balance":
        """After a step to X·turn + D, from the `gains` of all touched rows."""
        if not self:
            return self
        cross, own, sums = gains
        gram = turn.T @ (self.gram @ turn + 2 * cross) + own
        return Balance((gram + gram.T) / 2, self.sums @ turn + sums)


@inlined
def balance_after(balance: Balance, signs: Ints, rows: CorrectedRows) -> Balance:
    """After a light step."""
    if not len(signs):
        return balance
    signed, sums = np.empty_like(rows.grown), balance.sums.copy()
    for row in range(len(signs)):
        for column in range(len(sums)):
            signed[row, column] = signs[row] * rows.grown[row, column]
            sums[column] += signs[row] * rows.added[row, column]
    return Balance(plus_symmetric(balance.gram, rows.summed, signed), sums)
