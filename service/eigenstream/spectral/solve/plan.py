"""What a solve aims at, and what that asks of each round: columns, interval and precision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.solve.iteration import BlockIteration
from eigenstream.spectral.solve.measured import Certified

# Tuned: float32 serves for residuals over this share of the matrix's size, 170 times its precision.
FLOAT32_LIMIT = 2e-5
# Tuned: it bounds one round's time, since the budget is checked between rounds.
MAX_DEGREE = 2000


class Goal(NamedTuple):
    k: int  # pairs that must converge
    width: int  # pairs to track
    target: float  # the residual to aim for
    enough: float  # a touch-up that reaches this is not followed by another round
    work: float  # multiply-adds that may be spent


class Plan(NamedTuple):
    """Judges an iteration against the goal."""

    operator: Operator
    matrix: Matrix
    goal: Goal

    def worst(self, iteration: BlockIteration) -> float:
        return float(self.shortfall(iteration)[: self.goal.k].max())

    def residual(self, result: Certified) -> float:
        scales = self.operator.scales(result.basis.values, self.goal.k)
        return float((result.norms / scales)[: self.goal.k].max())

    def shortfall(self, iteration: BlockIteration) -> Floats:
        """Each residual, as a multiple of the target."""
        scales = self.operator.scales(iteration.values * self.matrix.bound, self.goal.k)
        return iteration.measure().norms * self.matrix.bound / (scales * self.goal.target)

    def interval(self, iteration: BlockIteration) -> Interval:
        """From the far end of the spectrum to where the tracked pairs stop."""
        values, norms = iteration.values, iteration.measure().norms
        # When an eigenvalue repeats past the block's end, only the dropped values show the gap.
        weakest = self.operator.order.strength(np.append(values, iteration.dropped[:1])).min()
        return self.operator.filter_interval(values, norms, weakest, self.goal.target)

    def lead_degree(self, iteration: BlockIteration, interval: Interval) -> int:
        """Enough to raise an eigenvector just above the served ones out of a random vector."""
        k, bound = self.goal.k, self.matrix.bound
        scale = self.operator.scales(iteration.values * bound, k)[:k][-1] / bound
        last = self.operator.order.strength(iteration.values)[:k][-1]
        above = last + max(self.goal.target, 0.01) * scale
        rate = max(float(interval.rates(np.array([above]))[0]), 1e-9)
        return int(min(np.log(len(iteration.vectors)) / 2 / rate + 2, MAX_DEGREE))

    def precision(self, old: Basis | None) -> DTypeLike:
        if old is None or not old.width:
            return np.float32 if self.goal.target > 100 * FLOAT32_LIMIT else np.float64
        return self.precision_of(old.values / self.matrix.bound)

    def precision_of(self, values: Floats) -> DTypeLike:
        bound = self.matrix.bound
        wanted = self.goal.target * self.operator.scales(values * bound, self.goal.k).min()
        size = bound * self.operator.rounding_size(values)
        return np.float32 if wanted > FLOAT32_LIMIT * size else np.float64


def active_columns(shortfall: Floats) -> Ints:
    """The columns worth correcting: the worst, in a number that suits the kernels."""
    count = max(1, int(np.count_nonzero(shortfall > 0.5)))
    return np.sort(np.argsort(-shortfall, kind="stable")[: -(-count // LANES) * LANES])
