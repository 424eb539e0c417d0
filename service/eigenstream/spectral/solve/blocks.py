"""All that a solve does to whole blocks of vectors. The rest of it works on K × K matrices.

A block has the pencil's rows, Y = m^-½·X, as `Basis.stored` does, and can take that one's place.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.guard.search import Known
from eigenstream.spectral.linalg.chebyshev import Walk
from eigenstream.spectral.linalg.kernels import new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.sides import Sides
from eigenstream.spectral.linalg.tall import rotated
from eigenstream.spectral.operators import Matrix
from eigenstream.spectral.solve.measured import PIECE_ROWS, Measured, Rows, products

# Tuned: a thread measures this many rows at a time, since each piece has large sums of its own.
MEASURED_ROWS = 3072

# From P / bound, some columns of a block and their eigenvalues, to as many new columns.
Filter = Callable[[Walk, Floats, Floats], Floats]
# An array here. Elsewhere, something else with a shape, a dtype and an itemsize.
Block: TypeAlias = Any


class Blocks:
    """The operations on one matrix's blocks, in this process."""

    is_local = True

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.slots = matrix, matrix.rows.height

    def of_basis(self, basis: Basis, kept: Floats, dtype: DTypeLike) -> Block:
        """A basis of an earlier version, with each row of X times `kept`."""
        return basis.unit_vectors(self.slots, dtype, self.matrix.to_pencil(kept))

    def of_vectors(self, vectors: Floats, dtype: DTypeLike) -> Block:
        """A few columns of X."""
        block = new_storage(self.slots, vectors.shape[1], dtype)
        block[: self.slots] = self.matrix.to_pencil(vectors.T).T
        return block

    def with_last(self, block: Block, vector: Floats) -> Block:
        """The block, with a column of X in place of its last."""
        block[: self.slots, -1] = self.matrix.to_pencil(vector)
        return block

    def random(self, weights: Floats, width: int, seed: int, dtype: DTypeLike) -> Block:
        """Columns of X of about unit length, whose rows are as large as `weights`."""
        block = new_storage(self.slots, width, dtype)
        sizes = self.matrix.to_pencil(weights / np.linalg.norm(weights))

        def fill(rows: slice) -> None:
            block[rows] = random_rows(sizes[rows], rows.start, width, seed)

        map_row_blocks(fill, self.slots)
        return block

    def turned(self, block: Block, turns: Sequence[Floats], dtype: DTypeLike) -> Block:
        """Each side's rows, times that side's turn."""
        out = new_storage(self.slots, turns[0].shape[1], dtype)
        turns, sides = [turn.astype(dtype, order="C") for turn in turns], self.matrix.sides
        map_row_blocks(
            lambda rows: turn_rows(block[rows], sides.rows(rows), turns, out[rows]), self.slots
        )
        return out

    def joined(self, *blocks: Block) -> Block:
        out = new_storage(self.slots, sum(block.shape[1] for block in blocks), blocks[0].dtype)
        map_row_blocks(
            lambda rows: np.concatenate([block[rows] for block in blocks], 1, out=out[rows]),
            self.slots,
        )
        return out

    def filtered(self, block: Block, values: Floats, function: Filter) -> Block:
        """Each column by itself. The block may be used up."""
        return function(self.matrix.walk(1 / self.matrix.bound), block, values)

    def measured(self, block: Block, guesses: Floats, key: int) -> Measured:
        walk, less_own = self.matrix.walk(1.0), np.array([np.ones(len(guesses)), -guesses])

        def measure(rows: slice) -> list[Floats]:
            buffer = new_block(PIECE_ROWS, len(guesses), np.float64, PIECE_ROWS)

            def errors(piece: slice) -> Floats:
                part = slice(rows.start + piece.start, rows.start + piece.stop)
                out = buffer[: part.stop - part.start]
                walk.combine(out, part, block, less_own, block)
                return out

            return products(block[rows], errors, self.rows(rows), key)

        with np.errstate(over="ignore", invalid="ignore"):  # Whoever uses it checks.
            return Measured.of(
                guesses, key, sum_row_blocks(measure, self.slots, block=MEASURED_ROWS)
            )

    def stored(self, block: Block) -> Floats:
        """As `Basis.stored`."""
        stored: Floats = block
        return stored

    def for_probe(self, basis: Basis) -> Known:
        return basis.unit_vectors(self.slots, np.float32)[: self.slots]

    def rows(self, rows: slice) -> Rows:
        root_mass = self.matrix.root_mass
        return Rows(
            rows.start,
            self.matrix.sides.rows(rows),
            np.zeros(0) if root_mass is None else root_mass[rows],
        )


def random_rows(sizes: Floats, first: int, width: int, seed: int) -> Floats:
    rows = np.random.default_rng([seed, first]).random((len(sizes), width), np.float32)
    rows -= 0.5
    return rows * (sizes * 12**0.5)[:, None]


def turn_rows(rows: Floats, sides: Sides, turns: Sequence[Floats], out: Floats) -> Floats:
    for side, turn in zip(sides.split(), turns, strict=True):
        if isinstance(side, slice):
            rotated(rows[side], turn, out[side])
        else:
            out[side] = rotated(rows[side], turn)
    return out
