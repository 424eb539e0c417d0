"""Lanczos search for the strongest eigenvalue outside the tracked vectors.

It runs on the whole operator or on a principal submatrix, whose eigenvalues are no stronger.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.spectral.guard.record import Levels
from eigenstream.spectral.linalg.lanczos import Deflated, Until
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.operators import Matrix, Operator

# Part of the contract: the chance that a search from a random start misses an eigenvalue at the
# `hidden` level is at most this. A stronger one is missed far less often.
MISS = 0.02
# Tuned: so many steps give a fair value for the strongest eigenvalue that is not missing.
MIN_STEPS = 8
# Tuned: a small matrix gets more steps than it needs, up to half a millisecond's worth.
SPARE_WORK, SPARE_STEPS = 1e6, 60


# Rows of X in float32; or, if they are elsewhere, what deflates by some shifts and a center.
Known: TypeAlias = Floats | Callable[[Floats, float], Deflated]


class Found(NamedTuple):
    strength: float
    vector: Floats | None  # (rows, 1) and of any length, if it is strong enough to be taken in


class Search(NamedTuple):
    """One search of a matrix, past the pairs that are known."""

    matrix: Matrix
    vectors: Known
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
        center = operator.search_center(self.edge, self.matrix.bound)
        known = self.vectors
        deflate = known if callable(known) else partial(operator.deflated, self.matrix, known)
        deflated = deflate(self._shifts(center), center)
        until = self._until(self.levels.hidden)
        strength, vector = deflated.extreme(self.start, until, operator.order)
        missing = strength > self.levels.admitted
        return Found(strength, vector()[:, None] if missing else None)

    def _scaled(self, degrees: Floats) -> Found:
        """For M = −L: M − aI has a positive eigenvalue exactly if E·(M − aI)·E has.

        With E = (D + σI)^-½, that spectrum is narrow however large the hubs are.
        """
        assert not callable(self.vectors)
        level, weakest = self.levels.admitted, self.values.min()
        shift = self.levels.hidden - weakest - level
        scale = 1 / np.sqrt(degrees + shift)
        rows = self.matrix.rows.with_entries(np.arange(len(scale)), np.full(len(scale), -level))
        vectors = self.vectors * (scale * np.sqrt(shift)).astype(np.float32)[:, None]
        shifts = self._shifts(2 * weakest + level) / shift
        deflated = Deflated(rows, scale, vectors, shifts, -1.0)
        # An eigenvalue's distance from a shrinks by the degree where its vector lives.
        typical = shift + float(np.median(degrees @ self.vectors**2))
        until = self._until((self.levels.hidden - level) / typical)
        value, vector = deflated.extreme(self.start, until, Order.LARGEST)
        return Found(level + value * shift, (vector() * scale)[:, None] if value > 0 else None)

    def _shifts(self, target: float) -> Floats:
        return (self.values - target) * self.deflated

    def _until(self, level: float) -> Until:
        """The start's part along a vector is normal with a variance of 1/N or more."""
        part = math.pi / 2 * MISS**2 / len(self.start)
        spare = int(min(SPARE_WORK / (len(self.start) * len(self.values)), SPARE_STEPS))
        spare *= not callable(self.vectors)
        return Until(level, part, max(spare, MIN_STEPS), self.most_steps)
