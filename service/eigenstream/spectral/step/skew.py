"""Residuals of vectors that readers will make orthonormal, estimated before they do.

With X = QR and B = RΛ − ΛR, the residuals of Q satisfy

    (MQ − QΛ)·R = MX − XΛ + Q·B.

The sketch gives the right side, with X for Q. What that leaves out, and the part of R above its
diagonal, are of second order, and are added by the triangle inequality.
"""

import math

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.jit import kernel
from eigenstream.spectral.operators.base import SCALE_FLOOR
from eigenstream.spectral.step.sketch import MARGIN

# A vector's squared length, and the share of it outside the stronger vectors, may be off by this
# factor. Past it, the rows were no small correction.
MAX_DISTORTION = 1.5
FLOAT32_ERROR = 1e-6


@kernel
def orthonormal_residual_norms(
    values: Floats, gram: Floats, projected: Floats, vectors: Floats, images: Floats
) -> tuple[Floats, float]:
    """The norms and the coupling, from θ, G, H, SᵀX and SᵀMX.

    There are no norms if the vectors are too far from orthonormal. The coupling is the typical
    residual within the basis, relative to the eigenvalue: what a projection would take away.
    """
    width, size = len(values), 1e-300
    factor = _cholesky(gram)
    if not len(factor):
        return np.empty(0), 0.0
    for value in values:
        size = max(size, abs(value))

    # B is small beside the residuals' own terms, so float32 is enough for it.
    skew, skew_squares, distance = np.zeros((width, width), np.float32), np.zeros(width), 0.0
    for row in range(width):
        distance += (factor[row, row] - 1) ** 2
        for column in range(np.uint64(row + 1), np.uint64(width)):
            entry = factor[row, column] * (values[column] - values[row]) * (1 / size)
            skew[row, column] = entry
            skew_squares[column] += entry * entry
            distance += factor[row, column] * factor[row, column]
    coarse = np.empty(vectors.shape, np.float32)
    for bucket in range(len(vectors)):
        for column in range(width):
            coarse[bucket, column] = vectors[bucket, column]
    shifted, norms = np.dot(coarse, skew), np.zeros(width)
    for bucket in range(len(vectors)):
        for column in range(width):
            residual = images[bucket, column] - vectors[bucket, column] * values[column]
            residual = residual * (1 / size) + shifted[bucket, column]
            norms[column] += residual * residual

    for column in range(width):
        left_out = (math.sqrt(distance) + FLOAT32_ERROR) * math.sqrt(skew_squares[column])
        norms[column] = (MARGIN * math.sqrt(norms[column]) + left_out) * size
    for row in range(width):
        norms[row] = norm = norms[row] / factor[row, row]
        for column in range(np.uint64(row + 1), np.uint64(width)):
            norms[column] += norm * abs(factor[row, column])
    return norms, _coupling(values, gram, projected, size)


@kernel
def _coupling(values: Floats, gram: Floats, projected: Floats, size: float) -> float:
    total = 0.0
    for row in range(len(values)):
        square, per_scale = 0.0, 1 / max(abs(values[row]), SCALE_FLOOR * size)
        for column in range(np.uint64(row + 1), np.uint64(len(values))):
            entry = (projected[row, column] - gram[row, column] * values[row]) * per_scale
            square += entry * entry
        total += 2 * square
    return math.sqrt(total / len(values))


@kernel
def _cholesky(gram: Floats) -> Floats:
    """R, in the upper triangle. Empty if it is far from I."""
    width, factor = len(gram), gram.copy()
    line = np.empty(width)
    for row in range(width):
        later = range(np.uint64(row), np.uint64(width))
        for column in later:
            line[column] = factor[row, column]
        for earlier in range(row):
            weight = factor[earlier, row]
            for column in later:
                line[column] -= weight * factor[earlier, column]
        if not 1 / MAX_DISTORTION < line[row] <= gram[row, row] < MAX_DISTORTION:
            return np.empty((0, 0))
        scale = 1 / math.sqrt(line[row])
        for column in later:
            factor[row, column] = line[column] * scale
    return factor
