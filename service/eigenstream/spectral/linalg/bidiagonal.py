"""The strongest singular value that lies outside a directed graph's tracked triples.

Lanczos on [[0, A], [Aᵀ, 0]], started on one side, alternates between the sides (Golub and Kahan).
So a step reads half of the rows, and deflating A deflates the mirror images too.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.lanczos import BLOCK, INVARIANT, Deflated, apply_deflated
from eigenstream.spectral.linalg.parallel import sum_row_blocks
from eigenstream.spectral.linalg.sides import with_mirrors

# Tuned: up to this many rows, a step is quicker than the calls that it would take from Python.
FEW_ROWS = 1024


def deflated_triples(matrix: Sparse, signs: Ints, vectors: Floats, shifts: Floats) -> Deflated:
    """M − X·diag(shifts)·Xᵀ + JX·diag(shifts)·XᵀJ."""
    if len(signs) <= FEW_ROWS:
        return Deflated(matrix, with_mirrors(vectors, signs), np.append(shifts, -shifts), 0.0)
    deflated = _Alternating(matrix, vectors, shifts, 0.0)
    deflated.sides = [np.flatnonzero(signs > 0), np.flatnonzero(signs < 0)]
    return deflated


class _Alternating(Deflated):
    sides: list[Ints]

    def _run(self, start: Floats, mix: Floats) -> tuple[Floats, Floats, Floats]:
        size, sides = self._size, self.sides
        matrices = [self.matrix.rows(slots) for slots in sides]
        bases = [_rows(self.vectors, slots) for slots in sides]
        parts = [start[sides[0]], np.zeros(len(sides[1]))]
        whole, mixed, beside = np.zeros_like(start), np.zeros_like(start), np.zeros(len(mix))
        along = parts[0].astype(np.float32) @ bases[0]
        length, largest = float(np.linalg.norm(parts[0])) or 1.0, 0.0

        def apply(rows: slice) -> list[Floats]:
            operator = *matrices[other], 1 / size, 0.0, bases[other], removal
            state = whole, parts[other], mixed, length, 0.0
            return [apply_deflated(*operator, *state, int(rows.start), int(rows.stop))]

        for step in range(len(mix)):
            side, other = step % 2, 1 - step % 2
            parts[side] /= length
            whole[sides[side]] = parts[side]
            if mix[step]:
                mixed[sides[side]] += mix[step] * parts[side]
            # Each side holds half of X's squared length.
            removal = (2 * along / length * (self.shifts / size)).astype(np.float32)
            (sums,) = sum_row_blocks(apply, len(sides[other]), block=BLOCK)
            along, length = sums[:-1], float(np.linalg.norm(parts[other]))
            beside[step], largest = length, max(largest, length)
            if length <= INVARIANT * largest:
                return np.zeros(step + 1), beside[: step + 1], mixed
        return np.zeros(len(mix)), beside, mixed


def _rows(vectors: Floats, slots: Ints) -> Floats:
    """With no copy if they lie side by side, as after one import."""
    if len(slots) and slots[-1] - slots[0] == len(slots) - 1:
        return vectors[slots[0] : slots[-1] + 1]
    return vectors[slots]
