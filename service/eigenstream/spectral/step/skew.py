"""Residuals of vectors that readers will make orthonormal, estimated before they do.

With X = QR and B = RΛ − ΛR, the residuals of Q satisfy

    (MQ − QΛ)·R = MX − XΛ + Q·B.

The sketch gives the right side, with X for Q. What that leaves out, and the part of R above its
diagonal, are of second order, and are added by the triangle inequality.

In a directed graph each side has its own R. For one side's rows, that on the left above is the
opposite side's, R′, and B = RΛ − ΛR′.
"""

import math

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.kernels import largest_size
from eigenstream.spectral.linalg.tall import times
from eigenstream.spectral.step.buckets import BUCKETS, MARGIN

# Tuned: a vector's squared length, and the share of it outside the stronger vectors, may be off by
# this factor. Past it, the rows were no small correction.
MAX_DISTORTION = 1.5
# Tuned: it bounds the error of the product with B, at eight times float32's precision.
FLOAT32_ERROR = 1e-6


@kernel
def orthonormal_residual_norms(
    values: Floats, gram: Floats, signed: Floats, vectors: Floats, images: Floats
) -> Floats:
    """From θ, G, XᵀJX (empty in an undirected graph), SᵀX and SᵀMX.

    The norms are infinite if the vectors are too far from orthonormal.
    """
    first = _cholesky(gram, signed, 1.0)
    last = _cholesky(gram, signed, -1.0) if len(signed) else first
    if not len(first) or not len(last):
        return np.full(len(values), np.inf)
    norms = _on_side(values, first, last, vectors[:BUCKETS], images[:BUCKETS])
    if len(signed):
        others = _on_side(values, last, first, vectors[BUCKETS:], images[BUCKETS:])
        for column in range(len(values)):
            norms[column] = math.hypot(norms[column], others[column])
    return norms


@kernel
def _on_side(
    values: Floats, factor: Floats, opposite: Floats, vectors: Floats, images: Floats
) -> Floats:
    """The norms within one side's rows, from its R and the opposite side's."""
    width, size = len(values), largest_size(values)

    # B is small beside the residuals' own terms, so float32 is enough for it.
    skew, skew_squares, distance = np.zeros((width, width), np.float32), np.zeros(width), 0.0
    for row in range(width):
        distance += (factor[row, row] - 1) ** 2
        entry = (factor[row, row] - opposite[row, row]) * values[row] * (1 / size)
        skew[row, row] = entry
        skew_squares[row] += entry * entry
        for column in range(np.uint64(row + 1), np.uint64(width)):
            entry = factor[row, column] * (values[column] - values[row]) * (1 / size)
            entry += (factor[row, column] - opposite[row, column]) * values[row] * (1 / size)
            skew[row, column] = entry
            skew_squares[column] += entry * entry
            distance += factor[row, column] * factor[row, column]
    coarse = np.empty(vectors.shape, np.float32)
    for bucket in range(len(vectors)):
        for column in range(width):
            coarse[bucket, column] = vectors[bucket, column]
    shifted, norms = times(coarse, skew), np.zeros(width)
    for bucket in range(len(vectors)):
        for column in range(width):
            residual = images[bucket, column] - vectors[bucket, column] * values[column]
            residual = residual * (1 / size) + shifted[bucket, column]
            norms[column] += residual * residual

    for column in range(width):
        left_out = (math.sqrt(distance) + FLOAT32_ERROR) * math.sqrt(skew_squares[column])
        norms[column] = (MARGIN * math.sqrt(norms[column]) + left_out) * size
    for row in range(width):
        norms[row] = norm = norms[row] / opposite[row, row]
        for column in range(np.uint64(row + 1), np.uint64(width)):
            norms[column] += norm * abs(opposite[row, column])
    return norms


@kernel
def _cholesky(gram: Floats, signed: Floats, sign: float) -> Floats:
    """R of gram + sign·signed, in the upper triangle. Empty if it is far from I."""
    width, factor = len(gram), gram.copy()
    for row in range(len(signed)):
        for column in range(width):
            factor[row, column] += sign * signed[row, column]
    line = np.empty(width)
    for row in range(width):
        later = range(np.uint64(row), np.uint64(width))
        for column in later:
            line[column] = factor[row, column]
        for earlier in range(row):
            weight = factor[earlier, row]
            for column in later:
                line[column] -= weight * factor[earlier, column]
        if not 1 / MAX_DISTORTION < line[row] <= factor[row, row] < MAX_DISTORTION:
            return np.empty((0, 0))
        scale = 1 / math.sqrt(line[row])
        for column in later:
            factor[row, column] = line[column] * scale
    return factor
