"""The strongest eigenvalue that lies outside the tracked vectors."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel


def untracked_extremes(
    matrix: Sparse, vectors: Floats, values: Floats, center: float, start: Floats, steps: int
) -> Floats:
    """The lowest and highest Lanczos values of M, once the pairs (X, Λ) are moved to `center`.

    `matrix` may be a principal submatrix of M, with the same rows of X in `vectors` (float32).
    The values then lie within those of the whole.
    """
    diagonal, beside = _lanczos(*matrix, vectors, values - center, center, start, steps)
    size = max(abs(diagonal).max(), beside.max()) or 1.0
    found = eigvalsh_tridiagonal(
        diagonal / size, beside[:-1] / size, check_finite=False, lapack_driver="sterf"
    )
    extremes: Floats = found[[0, -1]] * size + center
    return extremes


@kernel
def _lanczos(
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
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
    removal = np.zeros(width)
    for row in range(size):
        image[row] = first[row]
        for column in range(width):
            along_image[column] += first[row] * vectors[row, column]
    alpha = beta = largest = 0.0
    for step in range(-1, steps):
        if step >= 0:
            alpha = 0.0
            for column in range(width):
                removal[column], along_image[column] = shifts[column] * along[column], 0.0
            for row in range(size):
                total = -center * current[row]
                for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
                    total += weights[entry] * current[np.uint32(columns[entry])]
                for column in range(width):
                    total -= removal[column] * vectors[row, column]
                for column in range(width):
                    along_image[column] += total * vectors[row, column]
                image[row] = total
                alpha += total * current[row]
        square = 0.0
        for row in range(size):
            previous[row] = image[row] - alpha * current[row] - beta * previous[row]
            square += previous[row] ** 2
        length = np.sqrt(square)
        if step >= 0:
            diagonal[step], beside[step] = alpha, length
            largest = max(largest, abs(alpha), length)
            if length <= 1e-7 * largest:  # The subspace is invariant.
                return diagonal[: step + 1], beside[: step + 1]
        for row in range(size):
            previous[row] /= length
        for column in range(width):
            moved = along_image[column] - alpha * along[column] - beta * along_previous[column]
            along_previous[column], along[column] = along[column], moved / length
        current, previous, beta = previous, current, length
    return diagonal, beside
