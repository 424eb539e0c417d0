"""Chebyshev filters, which shrink a vector's parts along the eigenvalues within an interval.

With Tₙ scaled to that interval, an approximate eigenvector x of λ becomes Tₙ(P)·x / Tₙ(λ).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import combine, new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks


class Interval(NamedTuple):
    """Where the unwanted eigenvalues lie."""

    center: float
    radius: float

    def positions(self, values: Floats) -> Floats:
        """Eigenvalues on the scale where the interval is [−1, 1]; those inside move to its ends."""
        mapped = (values - self.center) / self.radius
        return np.where(mapped < 0, np.minimum(mapped, -1), np.maximum(mapped, 1))

    def rates(self, values: Floats) -> Floats:
        """The logarithm of what each degree of the filter gains at these eigenvalues."""
        return np.arccosh(abs(self.positions(values)))

    def recurrence(self, values: Floats) -> Iterator[list[Floats]]:
        """The weights of P·yₙ, yₙ and yₙ₋₁ in yₙ₊₁, from n = 1."""
        positions = self.positions(values)
        ratio = 1 / positions  # Tₙ₋₁(λ) / Tₙ(λ)
        while True:
            previous, ratio = ratio, 1 / (2 * positions - ratio)
            gain = 2 * ratio / self.radius
            yield [gain, -gain * self.center, -ratio * previous]


class Walk(NamedTuple):
    """P = diag(factors)·rows. A block that it multiplies may have spare rows, which are zero."""

    rows: Sparse
    factors: Floats

    def combine(
        self, out: Floats, part: slice, block: Floats, terms: Floats, other: Floats
    ) -> None:
        """out = t₀∘P·block + t₁∘block + t₂∘other + t₃∘out on some rows, as far as t goes."""
        rows, factors = self.rows.rows(part), self.factors[part]
        combine(out, rows, factors, block, terms, block[part], other[part])

    def combined(self, out: Floats, block: Floats, weights: list[Floats], other: Floats) -> Floats:
        """The same on all rows."""
        terms, height = np.array(weights, out.dtype), self.rows.height
        map_row_blocks(lambda part: self.combine(out[part], part, block, terms, other), height)
        return out

    def like(self, block: Floats) -> Floats:
        """Another block, to be filled."""
        return new_block(len(block), block.shape[1], block.dtype, self.rows.height)

    def residuals(self, block: Floats, values: Floats) -> Floats:
        return self.combined(self.like(block), block, [np.ones(len(values)), -values], block)


def filtered(walk: Walk, block: Floats, values: Floats, interval: Interval, degree: int) -> Floats:
    """The filtered vectors. It takes `degree` products and one more block, and uses this one up.

    An eigenvalue far outside the interval drowns the others, and may overflow.

    >>> diagonal, x = np.array([2, 0.5, -0.5]), np.array([[1], [0.1], [0.2]])
    >>> walk = Walk(Sparse.from_offsets(np.arange(4), np.arange(3), diagonal), np.ones(3))
    >>> filtered(walk, x, diagonal[:1], Interval(0, 1), 3).round(3).ravel().tolist()
    [1.0, -0.004, 0.008]
    """
    gain = 1 / (interval.positions(values) * interval.radius)
    before, now = (
        block,
        walk.combined(walk.like(block), block, [gain, -gain * interval.center], block),
    )
    for _, weights in zip(range(1, degree), interval.recurrence(values), strict=False):
        before, now = now, walk.combined(before, now, weights, before)
    return now


class Deflation(NamedTuple):
    """Known pairs that the filter would amplify until they drowned all else."""

    vectors: Floats  # Y, (slots, d)
    images: Floats  # m·(P − center)·Y


def corrections(
    walk: Walk,
    residuals: Floats,
    values: Floats,
    interval: Interval,
    degree: int,
    deflation: Deflation | None = None,
) -> Floats:
    """What the filter would add to each vector, up to its length, from the residuals Px − λx.

    Rounding errors are then relative to the correction and not to the vector, so the degree can be
    in the hundreds. It takes degree − 1 products and two more blocks.

    With P = diag(2, 0.5, −0.5), it points along the error that x has outside the first axis:

    >>> diagonal, x = np.array([2, 0.5, -0.5]), np.array([[1], [0.1], [0.2]])
    >>> walk = Walk(Sparse.from_offsets(np.arange(4), np.arange(3), diagonal), np.ones(3))
    >>> w = corrections(walk, walk.residuals(x, diagonal[:1]), diagonal[:1], Interval(0, 1), 8)
    >>> (w[1:, 0] / w[1, 0]).round(3).tolist()
    [1.0, 2.0]
    """
    slots, dtype, current = walk.rows.height, residuals.dtype, residuals
    buffers = [walk.like(residuals) for _ in range(min(degree - 1, 2))]

    def along_deflated(block: Floats, rows: slice) -> list[Floats]:
        return [] if deflation is None else [deflation.images[rows].T @ block[rows]]

    def advance(rows: slice) -> list[Floats]:
        walk.combine(out[rows], rows, current, terms, residuals)
        with np.errstate(over="ignore", invalid="ignore"):  # The caller checks the result.
            if deflation is not None:
                # With one deflated pair, `@` would leave BLAS for a slow loop.
                out[rows] -= np.dot(deflation.vectors[rows], removal)
            return along_deflated(out, rows) if step + 2 < degree else []

    along = sum_row_blocks(lambda rows: along_deflated(residuals, rows), slots)
    for step, (gain, own, earlier) in zip(
        range(degree - 1), interval.recurrence(values), strict=False
    ):
        driven = gain * interval.positions(values) * interval.radius
        # The first correction is the residual itself, and the one before that is 0.
        weights = [gain, own, driven + earlier * (step == 1), earlier]
        terms = np.array(weights if step > 1 else weights[:3], dtype)
        if along:
            removal = (along[0] * gain).astype(dtype)
        out = buffers[step % 2]
        along = sum_row_blocks(advance, slots)
        current = out
    return current
