"""The strongest eigenvalue that lies outside the tracked vectors."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.parallel import sum_row_blocks
from eigenstream.spectral.linalg.ritz import Order

_lapack: Any = lapack

# Derived from float32's precision: a new direction this much shorter than the others is noise.
INVARIANT = 1e-7
# Tuned: a single vector makes little work for each row, so threads take many rows at a time.
BLOCK = 8192
# Tuned: this many rows of V are still in the cache when they are read a second time.
CACHED_ROWS = 512
# Tuned: Vᵀ·v is computed anew when the recurrence may have magnified its error this much.
MAX_DRIFT = 8


class Deflated(NamedTuple):
    """M − V·diag(shifts)·Vᵀ, whose spectrum lies around `center`."""

    matrix: Sparse
    vectors: Floats  # V, float32
    shifts: Floats
    center: float

    def extreme(self, start: Floats, steps: int, order: Order) -> tuple[float, Floats]:
        """The strongest Lanczos value's strength, and the mix of steps that gives its vector."""
        diagonal, beside, _ = self._run(start, np.zeros(steps))
        values, mixes = diagonal, np.ones((1, 1))
        if len(diagonal) > 1:
            values, mixes, _ = _lapack.dstev(diagonal, beside[:-1])
        values = values * self._size + self.center
        strengths = order.strength(values)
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
        new, old, mixed = start.copy(), np.zeros_like(start), np.zeros_like(start)
        diagonal, beside = np.zeros(len(mix)), np.zeros(len(mix))
        length = _normalise(new, old, 0.0)
        along: Floats = np.zeros(len(shifts))
        drift, largest = np.inf, 0.0

        if len(start) <= BLOCK:
            operator = *matrix, 1 / size, center, vectors
            steps = _run_alone(operator, shifts, (new, old, mixed), length, mix, diagonal, beside)
            return diagonal[:steps], beside[:steps], mixed

        def project(rows: slice) -> list[Floats]:
            return [new[rows].astype(np.float32) @ vectors[rows]]

        def apply(rows: slice) -> list[Floats]:
            operator = *matrix, 1 / size, center, vectors, removal
            state = new, old, mixed, length, float(mix[step])
            return [apply_deflated(*operator, *state, int(rows.start), int(rows.stop))]

        for step in range(len(mix)):
            if drift > MAX_DRIFT:
                (along,), drift = sum_row_blocks(project, len(new), block=BLOCK), 1.0
            removal = (along * shifts).astype(np.float32)
            (sums,) = sum_row_blocks(apply, len(new), block=BLOCK)
            diagonal[step] = alpha = float(sums[-1])
            beside[step] = length = _normalise(old, new, alpha)
            largest = max(largest, abs(alpha), length)
            if length <= INVARIANT * largest:
                return diagonal[: step + 1], beside[: step + 1], mixed
            # Vᵀ·new follows from the same recurrence, which saves a pass over V.
            new, old, along = old, new, (sums[:-1] - alpha * along) / length
            drift = math.hypot(length, alpha, alpha * drift) / length
        return diagonal, beside, mixed


@kernel
def _run_alone(
    operator: tuple[Ints, Ints, Ints, Floats, float, float, Floats],
    shifts: Floats,
    state: tuple[Floats, Floats, Floats],
    length: float,
    mix: Floats,
    diagonal: Floats,
    beside: Floats,
) -> int:
    """The loop of `Deflated._run`, for rows too few to share between threads. Returns its steps."""
    (new, old, mixed), vectors, largest = state, operator[-1], 0.0
    coarse = np.empty(len(new), np.float32)
    first = len(new) - len(old)  # A literal 0 would have `apply_deflated` compiled a second time.
    for step in range(len(mix)):
        for row in range(len(new)):
            coarse[row] = new[row]
        removal = np.dot(coarse, vectors)
        for column in range(len(removal)):
            removal[column] *= shifts[column]
        sums = apply_deflated(
            *operator, removal, new, old, mixed, length, mix[step], first, len(new)
        )
        diagonal[step] = alpha = sums[-1]
        beside[step] = length = _normalise(old, new, alpha)
        largest = max(largest, abs(alpha), length)
        if length <= INVARIANT * largest:
            return step + 1
        new, old = old, new
    return len(mix)


@kernel
def _normalise(vector: Floats, other: Floats, alpha: float) -> float:
    """Take α·other from the vector, and divide by the length that is left, which is returned."""
    square = 0.0
    for row in range(len(vector)):
        vector[row] -= alpha * other[row]
        square += vector[row] ** 2
    scale = 1 / np.sqrt(square) if square else 0.0
    for row in range(len(vector)):
        vector[row] *= scale
    return math.sqrt(square)


@kernel
def apply_deflated(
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
    back: float,
    mix: float,
    low: int,
    high: int,
) -> Floats:
    """Set old to the operator times new, less back·old. Returns its products with V and new."""
    sums, single = np.zeros(len(removal) + 1), np.empty(CACHED_ROWS, np.float32)
    for first in range(low, high, CACHED_ROWS):
        last = min(first + CACHED_ROWS, high)
        removed, alpha = np.dot(vectors[first:last], removal), 0.0
        for row in range(first, last):
            total = 0.0
            for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
                total += weights[entry] * new[np.uint32(columns[entry])]
            total = factor * total - center * new[row] - removed[row - first] - back * old[row]
            single[row - first] = old[row] = total
            alpha += total * new[row]
            mixed[row] += mix * new[row]
        along = np.dot(single[: last - first], vectors[first:last])
        for column in range(len(along)):
            sums[column] += along[column]
        sums[-1] += alpha
    return sums
