"""Weighted k-means. The same input gives the same bits on any number of cores."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks

MAX_ITERATIONS = 100
# Once an iteration gains less than this share, only a few border points still move.
SETTLED_GAIN = 1e-5
# Fewer rows than this are not worth handing to another thread.
ASSIGN_BLOCK = 16384


class Fit(NamedTuple):
    centres: Floats  # (clusters, dims)
    inertia: float  # the weighted mean of squared distances to the nearest centre


@dataclass(frozen=True, slots=True)
class KMeans:
    """Fits centres to `points` (n, dims), which have unit length and `weights` that sum to 1."""

    points: Floats
    weights: Floats

    def best_of(self, starts: int, count: int, seed: int) -> Fit:
        """The best of several seeded starts."""
        nothing = self.points[:0]
        generators = [np.random.default_rng([seed, start]) for start in range(starts)]
        fits = [self.settle(self.spread(nothing, count, rng)) for rng in generators]
        return min(fits, key=lambda fit: fit.inertia)

    def spread(self, centres: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Add centres until there are `count`, by greedy k-means++."""
        distances = np.full(len(self.points), 4.0)  # No two unit vectors are further apart.
        if len(centres):
            distances[:] = nearest(self.points, centres)[1]
        chosen = []
        for _ in range(count - len(centres)):
            odds = np.cumsum(self.weights * distances)
            trials = np.searchsorted(odds, odds[-1] * rng.random(2 + int(math.log(count))))
            after = np.clip(2 - 2 * (self.points[trials] @ self.points.T), 0, distances)
            best = int(np.argmin(after @ self.weights))
            chosen.append(trials[best])
            distances = after[best]
        return np.vstack([centres, self.points[np.array(chosen, np.intp)]])

    def settle(self, centres: Floats) -> Fit:
        """Lloyd's iteration."""
        inertia = math.inf
        for _ in range(MAX_ITERATIONS):
            labels, distances = nearest(self.points, centres)
            before, inertia = inertia, float(self.weights @ distances)
            if before - inertia <= SETTLED_GAIN * inertia:
                break
            fill_empty(labels, distances, len(centres))
            centres = self.means(labels, len(centres))
        return Fit(centres, inertia)

    def means(self, labels: Ints, count: int) -> Floats:
        """The centres of the labels below `count` that occur. The label −1 is left out."""
        weights = np.where(labels < 0, 0.0, self.weights)
        labels = np.maximum(labels, 0)
        totals = np.bincount(labels, weights, count)
        shares = (weights / np.where(totals > 0, totals, 1)[labels]).astype(self.points.dtype)
        columns = np.arange(len(labels) + 1)
        members = sparse.csc_array((shares, labels, columns), shape=(count, len(labels)))
        return np.asarray(members @ self.points)[totals > 0]


def nearest(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """The nearest centre of each unit vector, and the squared distance to it."""
    labels = np.empty(len(points), np.int32)
    distances = np.empty(len(points))
    doubled = -2 * centres.T
    offsets = 1 + np.einsum("ij,ij->i", centres, centres)

    def assign(block: slice) -> None:
        squares = points[block] @ doubled
        squares += offsets
        labels[block] = best = squares.argmin(axis=1)
        distances[block] = np.maximum(squares[np.arange(len(best)), best], 0)

    map_row_blocks(assign, len(points), block=ASSIGN_BLOCK)
    return labels, distances


def fill_empty(labels: Ints, distances: Floats, count: int) -> None:
    """Give each unused label the worst-placed point that another cluster can spare."""
    sizes = np.bincount(labels, minlength=count)
    for empty in np.flatnonzero(sizes == 0):
        point = np.argmax(np.where(sizes[labels] > 1, distances, -1))
        sizes[labels[point]] -= 1
        labels[point], sizes[empty] = empty, 1
