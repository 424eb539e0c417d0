"""The strongest eigenvalue that lies outside the tracked vectors."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.parallel import map_row_blocks

_lapack: Any = lapack

# A new direction this much shorter than the others is rounding error.
INVARIANT = 1e-7
# A single vector makes little work for each row, so threads take many rows at a time.
BLOCK = 8192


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
        """The tridiagonal's two bands, and the sum of the Lanczos vectors weighted by `mix`."""
        size, matrix, vectors = self._size, self.matrix, self.vectors
        shifts, center = self.shifts / size, self.center / size
        # `new` is the next Lanczos vector before α·`old` is taken from it and it is normalised.
        new: Floats = start.copy()
        old, mixed = np.zeros_like(new), np.zeros_like(new)
        diagonal, beside = np.zeros(len(mix)), np.zeros(len(mix))
        alpha = largest = 0.0

        length = back = 1.0

        def project(rows: slice) -> Floats:
            return _project(vectors, new, old, alpha, rows.start, rows.stop)

        def apply(rows: slice) -> float:
            start, stop, columns, weights = matrix
            operator = start, stop, columns, weights, 1 / size, center, vectors, removal
            state = new, old, mixed, length, back, float(mix[step])
            return _apply(*operator, *state, int(rows.start), int(rows.stop))

        old_length = 1.0
        for step in range(len(mix)):
            sums = functools.reduce(np.add, map_row_blocks(project, len(new), block=BLOCK))
            length = math.sqrt(sums[-1])
            if step:
                beside[step - 1], largest = length, max(largest, abs(diagonal[step - 1]), length)
                if length <= INVARIANT * largest:
                    return diagonal[:step], beside[:step], mixed
            removal = (sums[:-1] * shifts).astype(np.float32)
            back = length / old_length
            diagonal[step] = sum(map_row_blocks(apply, len(new), block=BLOCK))
            new, old, old_length, alpha = old, new, length, diagonal[step] / length
        return diagonal, beside, mixed


@kernel
def _project(
    vectors: Floats, new: Floats, old: Floats, alpha: float, low: int, high: int
) -> Floats:
    """Take α·old from new. Returns Vᵀ·new, followed by new's squared length."""
    single, square = np.empty(high - low, np.float32), 0.0
    new, old = new[low:high], old[low:high]
    for row in range(high - low):
        single[row] = new[row] = new[row] - alpha * old[row]
        square += new[row] ** 2
    along = np.dot(single, vectors[low:high])
    sums = np.full(len(along) + 1, square)
    for column in range(len(along)):
        sums[column] = along[column]
    return sums


@kernel
def _apply(
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
    factor: float,
    center: float,
    vectors: Floats,
    removal: Floats,
    new: Floats,
    old: Floats,
    mixed: Floats,
    length: float,
    back: float,
    mix: float,
    low: int,
    high: int,
) -> float:
    """With v = new / length, overwrite old by the operator times v, less back·old. Returns α."""
    removed, alpha, scale = np.dot(vectors[low:high], removal), 0.0, 1 / length
    for row in range(low, high):
        total = 0.0
        for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
            total += weights[entry] * new[np.uint32(columns[entry])]
        total = factor * total - center * new[row] - removed[row - low]
        old[row] = total * scale - back * old[row]
        alpha += old[row] * new[row]
        mixed[row] += mix * scale * new[row]
    return alpha * scale
