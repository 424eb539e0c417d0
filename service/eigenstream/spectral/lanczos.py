"""The strongest eigenvalue that lies outside the tracked vectors."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel

_lapack: Any = lapack

# This many rows of X stay in cache between their two products.
CHUNK = 512


def untracked_extremes(
    matrix: Sparse, vectors: Floats, values: Floats, center: float, start: Floats, steps: int
) -> Floats:
    """The lowest and highest Lanczos values of M, once the pairs (X, Λ) are moved to `center`.

    `matrix` may be a principal submatrix of M, with the same rows of X in `vectors` (float32).
    The values then lie within those of the whole.
    """
    size = max(abs(values).max(), abs(center)) or 1.0  # keeps float32 in range
    shifts = (values - center) / size
    diagonal, beside = _lanczos(*matrix, 1 / size, vectors, shifts, center / size, start, steps)
    found = diagonal if len(diagonal) == 1 else _lapack.dsterf(diagonal, beside[:-1])[0]
    extremes: Floats = found[[0, -1]] * size + center
    return extremes


@kernel
def _lanczos(
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
    factor: float,
    vectors: Floats,
    shifts: Floats,
    center: float,
    first: Floats,
    steps: int,
) -> tuple[Floats, Floats]:
    """Xᵀv follows the same recurrence as v, so a step reads X once."""
    size, width = vectors.shape
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    current, previous, image = np.zeros(size), np.zeros(size), np.zeros(size)
    along, along_previous, along_image = np.zeros(width), np.zeros(width), np.zeros(width)
    removal, part = np.zeros(width, np.float32), np.zeros(width, np.float32)
    chunk = np.zeros(CHUNK, np.float32)
    alpha = beta = largest = 0.0
    for step in range(-1, steps):  # Step −1 normalises the start.
        alpha = 0.0
        for column in range(width):
            removal[column], along_image[column] = shifts[column] * along[column], 0.0
        for low in range(0, size, CHUNK):
            rows = vectors[low : low + CHUNK]
            removed = chunk[: len(rows)]
            np.dot(rows, removal, removed)
            for row in range(low, low + len(rows)):
                total = first[row]
                if step >= 0:
                    total = 0.0
                    for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
                        total += weights[entry] * current[np.uint32(columns[entry])]
                    total = factor * total - center * current[row] - removed[row - low]
                image[row] = removed[row - low] = total
                alpha += total * current[row]
            np.dot(removed, rows, part)
            for column in range(width):
                along_image[column] += part[column]
        square = 0.0
        for row in range(size):
            previous[row] = image[row] - alpha * current[row] - beta * previous[row]
            square += previous[row] ** 2
        length = np.sqrt(square)
        if step >= 0:
            diagonal[step], beside[step] = alpha, length
            largest = max(largest, abs(alpha), length)
            if length <= 1e-6 * largest:  # The subspace is invariant.
                return diagonal[: step + 1], beside[: step + 1]
        for row in range(size):
            previous[row] /= length
        for column in range(width):
            moved = along_image[column] - alpha * along[column] - beta * along_previous[column]
            along_previous[column], along[column] = along[column], moved / length
        current, previous, beta = previous, current, length
    return diagonal, beside
