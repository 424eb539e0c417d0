"""What a solve aims at, and what that asks of each pass."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.solve.iteration import Estimate

# Tuned: float32 serves for residuals over this share of the matrix's size, 170 times its precision,
# and for roots of masses within this factor of 1, which keeps the pencil's rows in its range.
FLOAT32_LIMIT = 2e-5
FLOAT32_RANGE = 1e12
# Tuned: it bounds one pass's time, since the budget is checked between passes.
MAX_DEGREE = 2000
# Tuned: a sweep may grow a vector's part along a stronger one to this many times the vector.
MAX_LEAK = 1e3


class Goal(NamedTuple):
    k: int  # pairs that must converge
    width: int  # pairs to track
    target: float  # the residual to aim for
    enough: float  # the residual to settle for
    work: float  # multiply-adds that may be spent
    # A change's error lies mostly far from the served eigenvalues. So the first sweep may spare
    # this share of the spectrum next to them, and needs a lower degree.
    slack: float


class Plan(NamedTuple):
    """Judges an estimate against the goal."""

    operator: Operator
    matrix: Matrix
    goal: Goal

    def scales(self, values: Floats) -> Floats:
        bound = self.matrix.bound
        return self.operator.scales(values * bound, self.goal.k) / bound

    def residual(self, estimate: Estimate) -> float:
        return float((estimate.norms / self.scales(estimate.values))[: self.goal.k].max())

    def shortfall(self, estimate: Estimate) -> Floats:
        """Each residual, as a multiple of the target."""
        return estimate.norms / (self.scales(estimate.values) * self.goal.target)

    def interval(self, estimate: Estimate, slack: float = 0.0) -> Interval:
        """From the far end of the spectrum to where the tracked pairs stop.

        It stays clear of the last served pair by at least `slack` times that pair's scale.
        """
        values, norms, dropped = estimate
        last, scale = self._last_served(values)
        # When an eigenvalue repeats past the block's end, only the dropped values show the gap.
        weakest = self.operator.order.strength(np.append(values, dropped[:1])).min()
        edge = min(weakest, last - slack * scale)
        return self.operator.filter_interval(values, norms, edge, self.goal.target)

    def needed_degree(self, estimate: Estimate, interval: Interval) -> float:
        """What would meet the goal if all the error were within the interval."""
        rates = np.maximum(interval.rates(estimate.values), 1e-9)
        gains = np.arccosh(np.maximum(self.shortfall(estimate), 1))
        return float((gains / rates)[: self.goal.k].max())

    def safe_degree(self, estimate: Estimate, interval: Interval, precision: float) -> float:
        """How far a sweep can go before the stronger vectors drown the last.

        Ritz vectors hold each other's eigenvectors only to the product of their errors.
        """
        values, norms, _ = estimate
        sizes = np.hypot(values - interval.center, norms) + interval.radius * precision
        leaks = np.maximum(norms * norms.max() / sizes**2, precision).clip(max=1)
        rates = interval.rates(interval.center + sizes)
        return float((np.log(MAX_LEAK / leaks) / np.maximum(rates - rates.min(), 1e-9)).min())

    def sweep_degree(self, estimate: Estimate, interval: Interval, wanted: int) -> int:
        """As much of a degree as is safe; 0 if that gains so little that a round does better."""
        precision = float(np.finfo(self.precision(estimate.values)).eps)
        safe = int(min(wanted, self.safe_degree(estimate, interval, precision)))
        gain = safe * interval.rates(estimate.values[: self.goal.k]).min()
        return safe if 2 * safe >= wanted or gain >= 1 else 0

    def lead_degree(self, estimate: Estimate, interval: Interval) -> int:
        """Enough to raise an eigenvector just above the served ones out of a random vector."""
        last, scale = self._last_served(estimate.values)
        above = last + max(self.goal.target, 0.01) * scale
        rate = max(float(interval.rates(np.array([above]))[0]), 1e-9)
        return int(min(np.log(self.matrix.rows.height) / 2 / rate + 2, MAX_DEGREE))

    def _last_served(self, values: Floats) -> tuple[float, float]:
        """That pair's strength and scale."""
        k = self.goal.k
        return self.operator.order.strength(values)[:k][-1], self.scales(values)[:k][-1]

    def precision(self, values: Floats | None) -> type[np.float32 | np.float64]:
        """For pairs with these values, if they are known."""
        is_enough = self.goal.target > 100 * FLOAT32_LIMIT
        if values is not None:
            wanted = self.goal.target * self.scales(values).min()
            is_enough = wanted > FLOAT32_LIMIT * self.operator.rounding_size(values)
            is_enough &= self.goal.target > 5 * FLOAT32_LIMIT  # Steps lose some digits too.
        if (roots := self.matrix.root_mass) is not None:
            is_enough &= roots.min() > 1 / FLOAT32_RANGE and roots.max() < FLOAT32_RANGE
        return np.float32 if is_enough else np.float64


def active_columns(shortfall: Floats) -> Ints:
    """The columns worth correcting: the worst, in a number that suits the kernels."""
    count = max(1, int(np.count_nonzero(shortfall > 0.5)))
    return np.sort(np.argsort(-shortfall, kind="stable")[: -(-count // LANES) * LANES])
