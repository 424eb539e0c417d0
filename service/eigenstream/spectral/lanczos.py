"""The strongest eigenvalue that lies outside the tracked vectors."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel

_lapack: Any = lapack

# A new direction this much shorter than the others is rounding error.
INVARIANT = 1e-7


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
    """The tridiagonal's two bands, and the sum of the Lanczos vectors weighted by `mix`."""
    (size, width), steps = vectors.shape, len(mix)
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    current, previous, mixed = np.zeros(size), np.zeros(size), np.zeros(size)
    single, along = np.zeros(size, np.float32), np.zeros(width, np.float32)
    beta = largest = square = 0.0
    for row in range(size):
        previous[row] = first[row]
        square += first[row] ** 2
    length = np.sqrt(square)
    for step in range(steps):
        current, previous = previous, current
        for row in range(size):
            current[row] /= length
            single[row] = current[row]
            mixed[row] += mix[step] * current[row]
        np.dot(single, vectors, along)
        for column in range(width):
            along[column] *= shifts[column]
        np.dot(vectors, along, single)
        alpha = square = 0.0
        for row in range(size):
            total = 0.0
            for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
                total += weights[entry] * current[np.uint32(columns[entry])]
            total = factor * total - center * current[row] - single[row] - beta * previous[row]
            previous[row] = total
            alpha += total * current[row]
        for row in range(size):
            previous[row] -= alpha * current[row]
            square += previous[row] ** 2
        diagonal[step], beside[step] = alpha, np.sqrt(square)
        beta = length = beside[step]
        largest = max(largest, abs(alpha), beta)
        if beta <= INVARIANT * largest:
            return diagonal[: step + 1], beside[: step + 1], mixed
    return diagonal, beside, mixed
