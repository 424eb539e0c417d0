"""One division of the nodes into a given number of clusters."""

from dataclasses import dataclass

import numpy as np

from eigenstream.analysis.embedding import LEAST_SHARE, NEGLIGIBLE_ROW, row_lengths
from eigenstream.analysis.kmeans import KMeans, fill_empty, nearest
from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.spectrum import Spectrum

# Centres are fitted on about this many nodes, or this many for each cluster if that is more.
SAMPLE_NODES = 10_000
SAMPLE_PER_CLUSTER = 200
# A fresh start replaces the previous clustering only if it lowers the inertia by this share.
# By luck alone, the best of ten starts varies by about half of it.
CLEARLY_BETTER = 0.1
# Inertias closer than this differ by the rounding of float32 points alone.
INERTIA_NOISE = 1e-6
# Vectors past the last one that is needed fade out over this share of its 1 − λ.
FADE = 0.01
# Even a vector with λ ≥ 1 counts a little, for when more clusters are asked for than exist.
LEAST_WEIGHT = 0.01


@dataclass(frozen=True, slots=True)
class Partitioner:
    """Divides `slots`. The other arrays have an entry for each of them."""

    spectrum: Spectrum
    slots: Ints
    components: Ints
    previous: Ints | None  # the earlier labels, or −1
    seed: int

    def divide(self, count: int, starts: int) -> Ints:
        """Labels below `count`, all in use, from `starts` fresh starts and one warm one."""
        if count == 1:
            return np.zeros(len(self.slots), np.int32)
        points, lengths = self._directions(_pair_weights(self.spectrum.values, count))
        sample, weights = _sample(self.slots, lengths, count, self.seed)
        kmeans = KMeans(points[sample], weights)

        fit = kmeans.best_of(starts, count, self.seed)
        if self.previous is not None:
            centres = kmeans.means(_largest_only(self.previous[sample], count), count)
            warm = kmeans.settle(kmeans.spread(centres, count, np.random.default_rng(self.seed)))
            if (1 - CLEARLY_BETTER) * warm.inertia <= fit.inertia + INERTIA_NOISE:
                fit = warm

        labels, distances = nearest(points, fit.centres)
        labels[lengths == 0] = self._home(labels, lengths > 0)
        fill_empty(labels, distances, count)
        return labels

    def _directions(self, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted rows at unit length, which takes the degree out, and the lengths.

        A length is 0 where the vectors do not reach, and the row holds only the solver's error.
        """
        points = np.empty((len(self.slots), len(weights)), np.float32)
        lengths, shares = np.empty((2, len(self.slots)))

        def fill(block: slice) -> None:
            rows = self.spectrum.rows(self.slots[block], len(weights))
            shares[block] = row_lengths(rows) ** 2
            rows *= weights
            lengths[block] = row_lengths(rows)
            points[block] = rows / np.maximum(lengths[block, None], NEGLIGIBLE_ROW)

        map_row_blocks(fill, len(points))
        held = np.bincount(self.components, shares)
        reached = held >= LEAST_SHARE * min(held.max(), 1)
        return points, lengths * (reached[self.components] & (lengths > NEGLIGIBLE_ROW))

    def _home(self, labels: Ints, placed: Bools) -> int:
        """One cluster for all nodes out of reach: the heir of their last, or else the largest."""
        voters = placed
        if self.previous is not None:
            last = np.bincount(self.previous[~placed & (self.previous >= 0)])
            if len(last) and (heirs := placed & (self.previous == last.argmax())).any():
                voters = heirs
        return int(np.bincount(labels[voters]).argmax())


def _pair_weights(values: Floats, count: int) -> Floats:
    """1 − λ for the first `count` vectors: the nearer λ is to 1, the more of a vector is noise.

    Those that nearly tie with the last count in part. With a sharp cut, two close eigenvalues
    that swap places would swap a whole coordinate.
    """
    strengths = (1 - values) / max(1 - values[0], np.finfo(float).eps)
    last = strengths[:count][-1]
    fades = np.minimum(1 + (strengths - last) / (FADE * max(abs(last), LEAST_WEIGHT)), 1)
    return np.asarray((fades * np.maximum(strengths, LEAST_WEIGHT))[fades > 0])


def _sample(slots: Ints, lengths: Floats, count: int, seed: int) -> tuple[Ints, Floats]:
    """Positions in `slots` to fit on, and weights that make them stand for all.

    A node counts by the length of its row, since a short row's direction is mostly noise. Half
    of the odds go by squared length, so a small, tight group is never missed. A slot draws the
    same lot at every version, so the sample changes no faster than the graph.
    """
    size = max(SAMPLE_NODES, SAMPLE_PER_CLUSTER * count)
    odds = (lengths > 0).astype(float)
    if odds.sum() > size:
        odds = np.minimum(size / 2 * (odds / odds.sum() + lengths**2 / (lengths @ lengths)), 1)
    sample = np.flatnonzero(np.random.default_rng(seed).random(slots[-1] + 1)[slots] < odds)
    weights = lengths[sample] / odds[sample]
    return sample, weights / weights.sum()


def _largest_only(labels: Ints, count: int) -> Ints:
    """The `count` largest clusters, numbered from 0, and −1 for the other nodes."""
    sizes = np.bincount(labels[labels >= 0])
    kept = np.sort(np.argsort(-sizes, kind="stable")[:count])
    numbers = np.full(len(sizes) + 1, -1, np.int32)
    numbers[kept] = np.arange(len(kept))
    return numbers[labels]
