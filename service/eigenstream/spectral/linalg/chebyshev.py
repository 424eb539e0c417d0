"""Corrections to approximate eigenvectors, by a Chebyshev filter.

With Tₙ scaled to an interval that holds the unwanted eigenvalues, x + w = Tₙ(M)·x / Tₙ(λ). The
recurrence runs on w, driven by the residual, so that float32 errors are relative to the
correction and not to the vector.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import LARGE_BLOCK_BYTES, combine, new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.simd import LANES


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


class Deflation(NamedTuple):
    """Known pairs that the filter would amplify until they drowned all else."""

    vectors: Floats  # X, (slots, d)
    images: Floats  # (M − center)·X


def corrections(
    matrix: Sparse,
    factor: float,
    residuals: Floats,
    values: Floats,
    interval: Interval,
    degree: int,
    deflation: Deflation | None,
) -> Floats:
    """w, up to its length, for each of the (N, b) residuals Mx − λx, where M is factor · matrix.

    It costs degree − 1 products and two more blocks. So a large block is done a few columns at a
    time, and is overwritten with the result. An eigenvalue far outside the interval that is not
    deflated drowns the others, and may overflow: the caller checks that the result is finite.

    With M = diag(2, 0.5, −0.5), w points along the error that x has outside the first axis:

    >>> diagonal, x = np.array([2, 0.5, -0.5]), np.array([[1], [0.1], [0.2]])
    >>> matrix = Sparse.from_offsets(np.arange(4), np.arange(3), diagonal)
    >>> residuals = (diagonal[:, None] - 2) * x
    >>> w = corrections(matrix, 1.0, residuals, diagonal[:1], Interval(0, 1), 8, None)
    >>> (w[1:, 0] / w[1, 0]).round(3).tolist()
    [1.0, 2.0]
    """
    if residuals.nbytes < LARGE_BLOCK_BYTES or degree < 2:
        return _recurrence(matrix, factor, residuals, values, interval, degree, deflation)
    for first in range(0, len(values), LANES):
        panel = slice(first, first + LANES)
        start = new_block(len(residuals), len(values[panel]), residuals.dtype)
        _copy(residuals[:, panel], start)
        found = _recurrence(matrix, factor, start, values[panel], interval, degree, deflation)
        _copy(found, residuals[:, panel])
        del start, found
    return residuals


def _copy(source: Floats, target: Floats) -> None:
    map_row_blocks(lambda rows: np.copyto(target[rows], source[rows]), len(source))


def _recurrence(
    matrix: Sparse,
    factor: float,
    residuals: Floats,
    values: Floats,
    interval: Interval,
    degree: int,
    deflation: Deflation | None,
) -> Floats:
    slots, width = residuals.shape
    dtype = residuals.dtype
    positions = interval.positions(values)
    ratio = 1 / positions  # Tₙ₋₁(λ) / Tₙ(λ)
    buffers = [new_block(slots, width, dtype) for _ in range(min(degree - 1, 2))]
    current = residuals

    def along_deflated(block: Floats, rows: slice) -> list[Floats]:
        return [] if deflation is None else [deflation.images[rows].T @ block[rows]]

    along = []
    if deflation is not None and degree > 1:
        along = sum_row_blocks(lambda rows: along_deflated(residuals, rows), slots)

    def advance(rows: slice) -> list[Floats]:
        combine(
            out[rows], matrix.rows(rows), factor, current, terms, current[rows], residuals[rows]
        )
        with np.errstate(over="ignore", invalid="ignore"):  # The caller checks the result.
            if deflation is not None:
                # With one deflated pair, `@` would leave BLAS for a slow loop.
                out[rows] -= np.dot(deflation.vectors[rows], removal)
            return along_deflated(out, rows) if step + 2 < degree else []

    for step in range(degree - 1):
        previous_ratio, ratio = ratio, 1 / (2 * positions - ratio)
        gain = 2 * ratio / interval.radius
        weights = [gain, -gain * interval.center, 2 * ratio * positions, -ratio * previous_ratio]
        if step == 1:  # w₁ is the residual itself, and w₀ = 0.
            weights[2] = weights[2] + weights[3]
        terms = np.array(weights if step > 1 else weights[:3], dtype)
        if along:
            removal = (along[0] * gain).astype(dtype)
        out = buffers[step % 2]
        along = sum_row_blocks(advance, slots)
        current = out
    return current
