"""Pieces of a graph: k-means on the directions of the nodes' rows in the eigenvectors."""

import numpy as np

from eigenstream.analysis.clusters.clustering import NO_CLUSTER
from eigenstream.analysis.clusters.kmeans import KMeans
from eigenstream.analysis.embedding import LEAST_SHARE, NEGLIGIBLE_ROW
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.spectrum import Spectrum

# Centres are fitted on about this many nodes, or this many for each centre if that is more.
SAMPLE_NODES = 6_000
SAMPLE_PER_CENTRE = 100
# Vectors past the last one that is needed fade out over this share of its 1 − λ.
FADE = 0.01
# Even a vector with λ ≥ 1 counts a little, for when more clusters are asked for than exist.
LEAST_WEIGHT = 0.01


class Directions:
    """The rows of the first `dims` eigenvectors, held once for several runs of k-means."""

    def __init__(self, spectrum: Spectrum, components: Ints, dims: int, seed: int) -> None:
        self._values, self._components, self._seed = spectrum.values, components, seed
        dims = len(_pair_weights(spectrum.values, dims))
        self._rows = np.empty((len(components), dims), np.float32)

        def fill(block: slice) -> None:
            self._rows[block] = spectrum.rows(block, dims)

        map_row_blocks(fill, len(components))

    def vectors_held(self, count: int) -> Floats:
        """How many of the first `count` vectors lie in each component."""
        rows = self._rows[:, :count]
        return np.asarray(np.bincount(self._components, np.einsum("ij,ij->i", rows, rows)), float)

    def pieces(self, slots: Ints, count: int, starts: int) -> Ints:
        """About `count` pieces that cover `slots`, numbered from 0, and −1 for every other slot.

        No piece spans two components.
        """
        weights = _pair_weights(self._values, count).astype(np.float32)
        rows = self._rows[:, : len(weights)]
        lengths = self._lengths(slots, weights)
        nearest = np.zeros(len(rows), np.int64)
        if lengths.any():
            sample, shares = _sample(lengths, count, self._seed)
            points = rows[sample] * weights / lengths[sample, None]
            centres = KMeans(points, shares).best_of(starts, min(count, len(sample)), self._seed)
            pulls, offsets = (centres * weights).T, np.square(centres).sum(axis=1) / 2

            def assign(block: slice) -> None:
                closeness = rows[block] @ pulls
                closeness -= lengths[block, None] * offsets
                nearest[block] = closeness.argmax(axis=1)

            map_row_blocks(assign, len(rows))
            nearest[lengths == 0] = nearest[lengths.argmax()]
        pieces = np.full(len(rows), NO_CLUSTER, np.int32)
        pieces[slots] = _ranks(_ranks(self._components[slots]) * count + nearest[slots])
        return pieces

    def _lengths(self, slots: Ints, weights: Floats) -> Floats:
        """The length of each weighted row. It is 0 where a row holds only the solver's error."""
        lengths = np.zeros(len(self._rows), np.float32)

        def measure(block: slice) -> None:
            lengths[block] = np.sqrt(np.square(self._rows[block, : len(weights)]) @ weights**2)

        map_row_blocks(measure, len(lengths))
        held = self.vectors_held(len(weights))
        reached = np.zeros(len(lengths), bool)
        reached[slots] = (held >= LEAST_SHARE * min(held.max(), 1))[self._components[slots]]
        return lengths * (reached & (lengths > NEGLIGIBLE_ROW))


def _ranks(keys: Ints) -> Ints:
    """The keys that occur, numbered from 0 in their order, without a sort."""
    return np.asarray((np.cumsum(np.bincount(keys) > 0) - 1)[keys])


def _pair_weights(values: Floats, count: int) -> Floats:
    """1 − λ for the first `count` vectors: the nearer λ is to 1, the more of a vector is noise.

    Those that nearly tie with the last count in part. With a sharp cut, two close eigenvalues
    that swap places would swap a whole coordinate.
    """
    strengths = (1 - values) / max(1 - values[0], np.finfo(float).eps)
    last = strengths[:count][-1]
    fades = np.minimum(1 + (strengths - last) / (FADE * max(abs(last), LEAST_WEIGHT)), 1)
    return np.asarray((fades * np.maximum(strengths, LEAST_WEIGHT))[fades > 0])


def _sample(lengths: Floats, count: int, seed: int) -> tuple[Ints, Floats]:
    """Slots to fit on, and weights that make them stand for all.

    A node counts by the length of its row, since a short row's direction is mostly noise. Half
    of the odds go by squared length, so a small, tight group is never missed. A slot draws the
    same lot at every version, so the sample changes no faster than the graph.
    """
    lengths = lengths.astype(float)
    size = max(SAMPLE_NODES, SAMPLE_PER_CENTRE * count)
    odds = (lengths > 0).astype(float)
    if odds.sum() > size:
        odds = np.minimum(size / 2 * (odds / odds.sum() + lengths**2 / (lengths @ lengths)), 1)
    sample = np.flatnonzero(np.random.default_rng(seed).random(len(lengths)) < odds)
    weights = lengths[sample] / odds[sample]
    return sample, weights / weights.sum()
