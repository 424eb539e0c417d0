"""Lanczos search for the strongest eigenvalue outside the tracked vectors.

It runs on the whole operator or on a principal submatrix, whose eigenvalues are no stronger.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.spectral.guard.record import Levels
from eigenstream.spectral.linalg.lanczos import Deflated
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.operators import Matrix, Operator

# Tuned: about how often a search from a random start misses an eigenvalue at the `hidden` level. A
# stronger one is missed far less often. The steps grow with the logarithm of 1 / MISS.
MISS = 0.02
# Tuned: the gap that sets the steps is only an estimate, so a wide one still gets this many.
MIN_STEPS = 8
# Tuned: a small matrix gets more steps than its gap asks for, up to half a millisecond's worth.
SPARE_WORK, SPARE_STEPS = 1e6, 60


class Found(NamedTuple):
    strength: float
    vector: Floats | None  # (rows, 1), if it is strong enough to be taken in


class Search(NamedTuple):
    """One search of a matrix, past the pairs that are known."""

    matrix: Matrix
    vectors: Floats  # the same rows of X, float32
    values: Floats
    deflated: Bools  # which pairs to look past
    edge: float  # how strong the other eigenvalues are expected to be
    levels: Levels
    start: Floats
    most_steps: int

    def run(self, operator: Operator) -> Found:
        if self.matrix.preconditioner is None:
            return self._plain(operator)
        return self._scaled(self.matrix.preconditioner.degrees)

    def _plain(self, operator: Operator) -> Found:
        hidden = self.levels.hidden
        center = operator.search_center(self.edge, self.matrix.bound)
        radius = max(self.edge - center, 1e-6 * abs(hidden), 1e-300)
        deflated = operator.deflated(self.matrix, self.vectors, self._shifts(center), center)
        steps = self._steps((hidden - center) / radius - 1)
        strength, mix = deflated.extreme(self.start, steps, operator.order)
        missing = strength > self.levels.admitted
        return Found(strength, deflated.vector(self.start, mix)[:, None] if missing else None)

    def _scaled(self, degrees: Floats) -> Found:
        """For M = −L: M − aI has a positive eigenvalue exactly if E·(M − aI)·E has.

        With E = (D + σI)^-½, that spectrum is narrow however large the hubs are.
        """
        level, weakest = self.levels.admitted, self.values.min()
        shift = self.levels.hidden - weakest - level
        scale = 1 / np.sqrt(degrees + shift)
        rows = self.matrix.rows.with_entries(np.arange(len(scale)), np.full(len(scale), -level))
        factors = np.repeat(scale, rows.counts) * scale[rows.columns]
        vectors = self.vectors * (scale * np.sqrt(shift)).astype(np.float32)[:, None]
        shifts = self._shifts(2 * weakest + level) / shift
        deflated = Deflated(rows._replace(weights=rows.weights * factors), vectors, shifts, -1.0)
        # An eigenvalue's distance from a shrinks by the degree where its vector lives.
        typical = shift + float(np.median(degrees @ self.vectors**2))
        steps = self._steps((self.levels.hidden - self.edge) / typical)
        value, mix = deflated.extreme(self.start, steps, Order.LARGEST)
        vector = (deflated.vector(self.start, mix) * scale)[:, None] if value > 0 else None
        return Found(level + value * shift, vector)

    def _shifts(self, target: float) -> Floats:
        return (self.values - target) * self.deflated

    def _steps(self, gap: float) -> int:
        """Chebyshev's bound: the start's part along one eigenvector is 1/√N, or unluckily less."""
        gap = max(gap, 1e-12)
        steps = np.log(np.sqrt(len(self.start) / min(gap, 1)) / MISS) / np.arccosh(1 + gap)
        spare = min(SPARE_WORK / self.vectors.size, SPARE_STEPS)
        return int(min(max(steps, spare, MIN_STEPS), self.most_steps))
