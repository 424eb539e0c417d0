"""Weighted k-means. The same input gives the same bits on any number of cores."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import stop_if_cancelled

MAX_ITERATIONS = 30
# Once an iteration gains less than this share, only a few border points still move.
SETTLED_GAIN = 1e-3


class Fit(NamedTuple):
    centres: Floats  # (clusters, dims)
    inertia: float  # the weighted mean of squared distances to the nearest centre


@dataclass(frozen=True, slots=True)
class KMeans:
    """Fits centres to `points` (n, dims), which have unit length and `weights` that sum to 1."""

    points: Floats
    weights: Floats

    def best_of(self, starts: int, count: int, seed: int) -> Floats:
        """The centres from the best of several seeded starts."""
        generators = [np.random.default_rng([seed, start]) for start in range(starts)]
        fits = [self.settle(self.spread(count, rng)) for rng in generators]
        return min(fits, key=lambda fit: fit.inertia).centres

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` first centres, by greedy k-means++."""
        distances = np.full(len(self.points), 4.0)  # No two unit vectors are further apart.
        chosen = []
        for _ in range(count):
            odds = np.cumsum(self.weights * distances)
            trials = np.searchsorted(odds, odds[-1] * rng.random(2 + int(math.log(count))))
            after = np.clip(2 - 2 * (self.points[trials] @ self.points.T), 0, distances)
            best = int(np.argmin(after @ self.weights))
            chosen.append(trials[best])
            distances = after[best]
        return self.points[np.array(chosen, np.intp)]

    def settle(self, centres: Floats) -> Fit:
        """Lloyd's iteration."""
        inertia = math.inf
        for _ in range(MAX_ITERATIONS):
            stop_if_cancelled()
            labels, distances = nearest(self.points, centres)
            before, inertia = inertia, float(self.weights @ distances)
            if before - inertia <= SETTLED_GAIN * inertia:
                break
            fill_empty(labels, distances, len(centres))
            centres = self.means(labels, len(centres))
        return Fit(centres, inertia)

    def means(self, labels: Ints, count: int) -> Floats:
        """The centres of the labels below `count` that occur."""
        totals = np.bincount(labels, self.weights, count)
        shares = (self.weights / totals[labels]).astype(self.points.dtype)
        columns = np.arange(len(labels) + 1)
        members = sparse.csc_array((shares, labels, columns), shape=(count, len(labels)))
        return np.asarray(members @ self.points)[totals > 0]


def nearest(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """The nearest centre of each unit vector, and the squared distance to it."""
    squares = points @ (-2 * centres.T)
    squares += 1 + np.einsum("ij,ij->i", centres, centres)
    labels = squares.argmin(axis=1)
    return labels, np.maximum(squares[np.arange(len(labels)), labels], 0)


def fill_empty(labels: Ints, distances: Floats, count: int) -> None:
    """Give each unused label the worst-placed point that another cluster can spare."""
    sizes = np.bincount(labels, minlength=count)
    for empty in np.flatnonzero(sizes == 0):
        point = np.argmax(np.where(sizes[labels] > 1, distances, -1))
        sizes[labels[point]] -= 1
        labels[point], sizes[empty] = empty, 1
