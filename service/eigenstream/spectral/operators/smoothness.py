"""What the Laplacians share: the wanted vectors are the smoothest, at one end of the spectrum."""

import math
from abc import abstractmethod

import numpy as np
from scipy.sparse.csgraph import connected_components

from eigenstream.arrays import Floats
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.operators.base import GuardRules, Operator

# Tuned: the rounding error comes from the typical rows, about this share of the largest.
TYPICAL_ROW = 0.03


def laplacian_guard_rules(ceiling: float) -> GuardRules:
    """The wanted eigenvalues hang on few edges, those that leave a community, and lie close."""
    # Tuned: at the default tolerance, a probe is due when 0.5% of the weight has changed.
    return GuardRules(ceiling, probe_share=0.1, scout_steps=24, outlasts_refinement=False)


class SmoothnessOperator(Operator):
    """A Laplacian, tracked upside down: its eigenvalue 0 is the pencil's ceiling."""

    order = Order.LARGEST

    @abstractmethod
    def null_masses(self) -> Floats | None:
        """The squared entries of a component's eigenvector of 0, if there is one, up to length."""

    def served_values(self, values: Floats) -> Floats:
        return (self.guard_rules.ceiling - values).clip(min=0)

    def filter_interval(
        self, values: Floats, norms: Floats, weakest: float, target: float
    ) -> Interval:
        edge = max(weakest, -0.99)
        return Interval((edge - 1) / 2, (edge + 1) / 2)

    def rounding_size(self, values: Floats) -> float:
        return TYPICAL_ROW

    def known_vectors(self, most: int) -> Floats:
        """One for each component, the largest first."""
        if not most or (masses := self.null_masses()) is None:
            return super().known_vectors(most)
        _, labels = connected_components(self.graph.matrix(), directed=False)
        totals = np.bincount(labels, masses)
        chosen = np.argsort(-totals, kind="stable")[: min(most, int(np.count_nonzero(totals)))]
        column = np.full(len(totals), -1)
        column[chosen] = np.arange(len(chosen))
        rows = (column[labels] >= 0).nonzero()[0]
        vectors = np.zeros((len(labels), len(chosen)), np.float32)
        vectors[rows, column[labels[rows]]] = np.sqrt(masses[rows] / totals[labels[rows]])
        return vectors

    def search_center(self, edge: float, bound: float) -> float:
        return (edge - bound) / 2

    def strongest_star(self, untracked: float, growth: float) -> float:
        """A star is not smooth, so its growth lifts nothing."""
        return untracked

    def largest_lift(self, change_norm: float) -> float:
        """The gaps are smaller than what one edge can do, so any change may matter."""
        return math.inf
