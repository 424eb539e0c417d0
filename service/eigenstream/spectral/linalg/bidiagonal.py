"""The strongest singular value that lies outside a directed graph's tracked triples.

Lanczos on [[0, A], [Aᵀ, 0]], started on one side, alternates between the sides (Golub and Kahan).
So a step reads half of the rows, and deflating A deflates the mirror images too.
"""

from collections.abc import Iterable, Iterator
from itertools import cycle

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.lanczos import (
    FEW_ROWS,
    PART_COST,
    ROW_COST,
    Deflated,
    apply_deflated,
    scaled,
)
from eigenstream.spectral.linalg.parallel import even_parts, sum_parts
from eigenstream.spectral.linalg.sides import with_mirrors


def deflated_triples(
    matrix: Sparse, scale: Floats, signs: Ints, vectors: Floats, shifts: Floats
) -> Deflated:
    """M − X·diag(shifts)·Xᵀ + JX·diag(shifts)·XᵀJ."""
    if len(signs) <= FEW_ROWS:
        return Deflated(
            matrix, scale, with_mirrors(vectors, signs), np.append(shifts, -shifts), 0.0
        )
    deflated = _Alternating(matrix, scale, vectors, shifts, 0.0)
    deflated.sides = [np.flatnonzero(signs > 0), np.flatnonzero(signs < 0)]
    return deflated


class _Alternating(Deflated):
    sides: list[Ints]

    def _weight(self, start: Floats) -> float:
        """Only the sources' rows start it, and their part is shared between σ and −σ."""
        return 2 * super()._weight(start[self.sides[0]])

    def _steps(self, start: Floats) -> Iterator[tuple[Floats, float, float]]:
        size, sides = self._size, self.sides
        matrices = [self.matrix.rows(slots) for slots in sides]
        bases = [_rows(self.vectors, slots) for slots in sides]
        scales = [self.scale[slots] if len(self.scale) else self.scale for slots in sides]
        parts = [even_parts(matrix.counts + ROW_COST, PART_COST) for matrix in matrices]
        halves, source = [start[sides[0]], np.zeros(len(sides[1]))], np.zeros_like(start)
        along = halves[0].astype(np.float32) @ bases[0]
        length = float(np.linalg.norm(halves[0])) or 1.0

        def apply(rows: slice) -> list[Floats]:
            operator = *matrices[other], scales[other], 1 / size, 0.0, bases[other], removal
            state = source, source, halves[other], length
            return [apply_deflated(*operator, *state, rows.start, rows.stop)]

        for side, other in cycle([(0, 1), (1, 0)]):
            halves[side] /= length
            source[sides[side]] = scaled(halves[side], scales[side])
            # Each side holds half of X's squared length.
            removal = (2 * along / length * (self.shifts / size)).astype(np.float32)
            (sums,) = sum_parts(apply, parts[other])
            along, length = sums[:-1], float(np.linalg.norm(halves[other]))
            yield halves[side], 0.0, length

    def _mixed(self, mix: Floats, vectors: Iterable[Floats]) -> Floats:
        mixed = np.zeros(self.matrix.height)
        for share, slots, half in zip(mix, cycle(self.sides), vectors):
            mixed[slots] += share * half
        return mixed


def _rows(vectors: Floats, slots: Ints) -> Floats:
    """With no copy if they lie side by side, as after one import."""
    if len(slots) and slots[-1] - slots[0] == len(slots) - 1:
        return vectors[slots[0] : slots[-1] + 1]
    return vectors[slots]
