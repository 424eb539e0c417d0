"""The strongest eigenvalue that lies outside the tracked vectors."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.parallel import even_parts, sum_parts
from eigenstream.spectral.linalg.ritz import Order

_lapack: Any = lapack

# Derived from float32's precision: a new direction this much shorter than the others is noise.
INVARIANT = 1e-7
# Tuned, in entries of the matrix: what a row costs beside its entries, and what is worth a thread.
ROW_COST, PART_COST = 12, 150_000
# Tuned: sums over this many rows are kept in float32.
SUMMED_ROWS = 512
# Tuned: Vᵀ·v is computed anew when the recurrence may have magnified its error this much.
MAX_DRIFT = 8
# Tuned: up to this many rows, a step is quicker than the calls that it would take from Python.
FEW_ROWS = 1024
# Tuned: Lanczos vectors are kept up to this many numbers. Past it, a find takes the steps again.
KEPT_NUMBERS = 1 << 24


class Until(NamedTuple):
    """Search until the start's squared part along eigenvalues past `level` is under `part`."""

    level: float
    part: float
    least_steps: int
    most_steps: int


class Extreme(NamedTuple):
    """The strongest Lanczos value."""

    strength: float
    vector: Callable[[], Floats]


class Deflated(NamedTuple):
    """E·matrix·E − V·diag(shifts)·Vᵀ, whose spectrum lies around `center`."""

    matrix: Sparse
    scale: Floats  # the diagonal of E, or empty for ones
    vectors: Any  # V, float32; None where a subclass has it elsewhere
    shifts: Floats
    center: float

    def extreme(self, start: Floats, until: Until, order: Order) -> Extreme:
        size, (diagonal, beside) = self._size, np.zeros((2, until.most_steps))
        level, part = (until.level - self.center) / size, until.part / self._weight(start)
        goal = level, order is Order.MAGNITUDE, part, until.least_steps
        kept: Any = []
        is_small = len(start) <= FEW_ROWS and self.matrix.counts.sum() <= PART_COST
        if is_small and self.vectors is not None:
            operator = *self.matrix, self.scale, 1 / size, self.center / size, self.vectors
            kept = _run_alone(operator, self.shifts / size, start.copy(), diagonal, beside, goal)
            count = len(kept)
        else:
            for count, (vector, alpha, length) in enumerate(self._steps(start), start=1):
                diagonal[count - 1], beside[count - 1] = alpha, length
                if count * len(start) <= KEPT_NUMBERS:
                    kept.append(vector.astype(np.float32))
                if count == len(diagonal) or _suffice(diagonal[:count], beside[:count], goal):
                    break
        values, mixes = diagonal[:1], np.ones((1, 1))
        if count > 1:
            values, mixes, _ = _lapack.dstev(diagonal[:count], beside[: count - 1])
        strengths = order.strength(values * size + self.center)
        best = strengths.argmax()

        def vector_of_best() -> Floats:
            again = (vector for vector, _, _ in self._steps(start))
            return self._mixed(mixes[:, best], kept if len(kept) == count else again)

        return Extreme(float(strengths[best]), vector_of_best)

    def _mixed(self, mix: Floats, vectors: Iterable[Floats]) -> Floats:
        mixed = np.zeros(self.matrix.height)
        for share, vector in zip(mix, vectors, strict=False):
            mixed += share * vector
        return mixed

    @property
    def _size(self) -> float:
        """Dividing by this keeps float32 in range."""
        return float(max(abs(self.shifts).max(), abs(self.center))) or 1.0

    def _weight(self, start: Floats) -> float:
        """The start's squared part along an eigenvector, over that of the first Lanczos vector."""
        return float(start @ start)

    def _steps(self, start: Floats) -> Iterator[tuple[Floats, float, float]]:
        """Each Lanczos vector, good until the next, with its entries in the two bands."""
        size, vectors = self._size, self.vectors
        shifts, parts = self.shifts / size, even_parts(self.matrix.counts + ROW_COST, PART_COST)
        operator = *self.matrix, self.scale, 1 / size, self.center / size, vectors
        new, old = start.copy(), np.zeros_like(start)
        length, drift = _normalise(new, old, 0.0), np.inf
        along: Floats = np.zeros(len(shifts))

        def project(rows: slice) -> list[Floats]:
            return [new[rows].astype(np.float32) @ vectors[rows]]

        def apply(rows: slice) -> list[Floats]:
            state = source, new, old, length
            return [apply_deflated(*operator, removal, *state, rows.start, rows.stop)]

        while True:
            if drift > MAX_DRIFT:
                (along,), drift = sum_parts(project, parts), 1.0
            removal, source = (along * shifts).astype(np.float32), scaled(new, self.scale)
            (sums,) = sum_parts(apply, parts)
            length = _normalise(old, new, alpha := float(sums[-1]))
            yield new, alpha, length
            # Vᵀ·new follows from the same recurrence, which saves a pass over V.
            new, old, along = old, new, (sums[:-1] - alpha * along) / length
            drift = math.hypot(length, alpha, alpha * drift) / length


# `Until` for the tridiagonal: level, whether its negative counts too, part and least steps.
_Goal = tuple[float, bool, float, int]


@kernel
def _suffice(diagonal: Floats, beside: Floats, goal: _Goal) -> bool:
    """Whether these steps are enough.

    They define orthonormal polynomials pⱼ. While all are positive at the level, the first vector's
    squared part along the eigenvalues past it is at most 1 / Σ pⱼ(level)² (Chebyshev, Markov and
    Stieltjes). Once one is not, such an eigenvalue is found, and more steps improve its vector.
    """
    level, is_two_sided, part, least_steps = goal
    count, largest, is_clear = len(diagonal), 0.0, True
    for step in range(count):
        largest = max(largest, abs(diagonal[step]), beside[step])
    if not beside[-1] > INVARIANT * largest:
        return True
    for side in range(1 + is_two_sided):
        before, now, total = 0.0, 1.0, 1.0
        for step in range(count):
            gain = (level - diagonal[step] * (1 - 2 * side)) * now - beside[step - 1] * before
            before, now = now, gain / beside[step]
            if now < 0:
                return count >= max(least_steps, 2 * step + 4)
            total += now * now
            if total * part > 1e100:
                break
        is_clear &= total * part >= 1
    return is_clear and count >= least_steps


@kernel
def _run_alone(
    operator: tuple[Ints, Ints, Ints, Floats, Floats, float, float, Floats],
    shifts: Floats,
    new: Floats,
    diagonal: Floats,
    beside: Floats,
    goal: _Goal,
) -> Floats:
    """Fill the two bands as far as the goal asks, for few rows. Returns the Lanczos vectors."""
    old, kept = np.zeros(len(new)), np.empty((len(diagonal), len(new)), np.float32)
    length = _normalise(new, old, 0.0)
    first = len(new) - len(old)  # A literal 0 would have `apply_deflated` compiled a second time.
    for step in range(len(diagonal)):
        for row in range(len(new)):
            kept[step, row] = new[row]
        removal = np.dot(kept[step], operator[-1])
        for column in range(len(removal)):
            removal[column] *= shifts[column]
        source = scaled(new, operator[4])
        sums = apply_deflated(*operator, removal, source, new, old, length, first, len(new))
        diagonal[step] = alpha = sums[-1]
        beside[step] = length = _normalise(old, new, alpha)
        if _suffice(diagonal[: step + 1], beside[: step + 1], goal):
            return kept[: step + 1]
        new, old = old, new
    return kept


@kernel
def scaled(vector: Floats, scale: Floats) -> Floats:
    if not len(scale):
        return vector
    out = np.empty(len(vector))
    for row in range(len(vector)):
        out[row] = vector[row] * scale[row]
    return out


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
    scale: Floats,
    factor: float,
    center: float,
    vectors: Floats,
    removal: Floats,
    source: Floats,
    new: Floats,
    old: Floats,
    back: float,
    low: int,
    high: int,
) -> Floats:
    """Set old to the operator times new, less back·old. Returns its products with V and new.

    `source` is E·new, on all slots.
    """
    width, sums = np.uint64(len(removal)), np.zeros(len(removal) + 1)
    for first in range(low, high, SUMMED_ROWS):
        along, alpha = np.zeros(len(removal), np.float32), 0.0
        rows = range(np.uint64(first), np.uint64(min(first + SUMMED_ROWS, high)))
        for row in rows:
            total = 0.0
            for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
                total += weights[entry] * source[np.uint32(columns[entry])]
            total *= scale[row] * factor if len(scale) else factor
            old[row] = total - center * new[row] - back * old[row]
        for row in rows:
            removed = np.float32(0)
            for column in range(width):
                removed += vectors[row, column] * removal[column]
            old[row] -= removed
            alpha += old[row] * new[row]
            entry_now = np.float32(old[row])
            for column in range(width):
                along[column] += vectors[row, column] * entry_now
        for column in range(width):
            sums[column] += along[column]
        sums[-1] += alpha
    return sums
