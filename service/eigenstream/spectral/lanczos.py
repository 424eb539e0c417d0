"""The strongest eigenvalue that lies outside the tracked vectors."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel

_lapack: Any = lapack

# This many rows of X stay in cache between their two products.
CHUNK = 512


class Deflated(NamedTuple):
    """M − V·diag(shifts)·Vᵀ, whose spectrum lies around `center`."""

    matrix: Sparse
    vectors: Floats  # V, float32
    shifts: Floats
    center: float

    def extreme(self, start: Floats, steps: int, two_sided: bool) -> tuple[float, Floats]:
        """The strongest Lanczos value's strength, and the mix of steps that gives its vector."""
        diagonal, beside, _ = self._run(start, np.zeros(steps))
        values, mixes = diagonal, np.ones((1, 1))
        if len(diagonal) > 1:
            values, mixes, _ = _lapack.dstev(diagonal, beside[:-1])
        values = values * self._size + self.center
        strengths = abs(values) if two_sided else values
        best = strengths.argmax()
        return float(strengths[best]), np.ascontiguousarray(mixes[:, best])

    def vector(self, start: Floats, mix: Floats) -> Floats:
        """A Ritz vector. Running again saves storing every step's vector."""
        return self._run(start, mix)[2]

    @property
    def _size(self) -> float:
        """Dividing by this keeps float32 in range."""
        return float(max(abs(self.shifts).max(), abs(self.center))) or 1.0

    def _run(self, start: Floats, mix: Floats) -> tuple[Floats, Floats, Floats]:
        size = self._size
        deflation = self.vectors, self.shifts / size, self.center / size
        return _lanczos(*self.matrix, 1 / size, *deflation, start, mix)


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
    mix: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Xᵀv follows the same recurrence as v, so a step reads X once."""
    (size, width), steps = vectors.shape, len(mix)
    mixed = np.zeros(size)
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
            mixed[row] += mix[max(step, 0)] * current[row]
        length = np.sqrt(square)
        if step >= 0:
            diagonal[step], beside[step] = alpha, length
            largest = max(largest, abs(alpha), length)
            if length <= 1e-6 * largest:  # The subspace is invariant.
                return diagonal[: step + 1], beside[: step + 1], mixed
        for row in range(size):
            previous[row] /= length
        for column in range(width):
            moved = along_image[column] - alpha * along[column] - beta * along_previous[column]
            along_previous[column], along[column] = along[column], moved / length
        current, previous, beta = previous, current, length
    return diagonal, beside, mixed
