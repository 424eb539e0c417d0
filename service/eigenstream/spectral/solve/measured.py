"""Vectors measured on the whole graph in one pass, which gives any rotation's residuals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, into_storage
from eigenstream.spectral.linalg.kernels import column_dots, combine, multiply
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.ritz import Order, whitening
from eigenstream.spectral.linalg.sides import Sides
from eigenstream.spectral.operators import Matrix
from eigenstream.spectral.step.balance import Balance
from eigenstream.spectral.step.buckets import BUCKETS, embed
from eigenstream.spectral.step.sketch import Sketch

# Tuned, with room to spare: bounds on rounding errors. Of a residual, against the largest value; of
# a long sum, in units of its type's precision; and the factor on that if its terms are equal.
ROUNDING = 1e-14
SUM_ROUNDING = 16
EQUAL_TERMS = 100
# Tuned: with less of its squared length outside the others, a vector loses too many digits.
DEPENDENT = 1e-6


class Certified(NamedTuple):
    """Pairs whose residuals were measured on the whole graph.

    Until `for_steps`, the basis holds the solver's own block, which may be in float32.
    """

    basis: Basis
    sketch: Sketch
    norms: Floats  # upper bounds on ‖Mx − λx‖

    def for_steps(self) -> "Certified":
        """With rows that steps can write. This uses up the solver's block."""
        return self._replace(basis=self.basis._replace(stored=into_storage(self.basis.stored)))


class Measured(NamedTuple):
    """Vectors Y, and the products of Y and Z = MY − Y·diag(guesses).

    Each product has a first axis for the sides: one in an undirected graph, and else two.
    """

    vectors: Floats
    guesses: Floats
    size: float  # Z is in units of this, which keeps float32 in range
    precision: float  # of the products with Z
    key: int
    gram: Floats  # YᵀY
    cross: Floats  # YᵀZ
    squares: Floats  # ZᵀZ
    sketched: Floats  # SᵀY
    errors: Floats  # SᵀZ
    sums: Floats  # 1ᵀY
    sides: Sides

    @classmethod
    def of(cls, matrix: Matrix, guesses: Floats, vectors: Floats, key: int) -> "Measured":
        vectors = np.ascontiguousarray(vectors)
        slots, width = vectors.shape
        size = matrix.bound or 1.0
        less_own = np.stack([np.ones(width), -guesses / size])

        def measure(rows: slice) -> tuple[Floats, ...]:
            # Reading float32 vectors moves half the bytes. Z is summed in float64 all the same.
            own = vectors[rows]
            block = own.astype(np.float64, copy=False)
            errors = np.empty_like(block)
            combine(errors, matrix.rows.rows(rows), 1 / size, vectors, less_own, own)
            errors = errors.astype(own.dtype, copy=False)
            sides = matrix.sides.rows(rows)
            embedding = embed(np.arange(rows.start, rows.stop), key, sides)
            return (
                *sides.products((block, block), (own, errors), (errors, errors)),
                multiply(embedding, own, dtype=np.float64).reshape(-1, BUCKETS, width),
                multiply(embedding, errors).reshape(-1, BUCKETS, width),
                np.stack([np.ones(len(part := block[side])) @ part for side in sides.split()]),
            )

        precision = SUM_ROUNDING * float(np.finfo(vectors.dtype).eps)
        gram, cross, squares, sketched, errors, sums = sum_row_blocks(measure, slots)
        products = gram, cross, squares, sketched, errors, sums
        return cls(vectors, guesses, size, precision, key, *products, matrix.sides)

    def ritz_pairs(self, order: Order) -> tuple[Floats, list[Floats]] | None:
        """The Ritz values and each side's rotation. None if Y is dependent or not finite."""
        if not np.isfinite(self.squares.sum() + self.gram.sum()):
            return None
        frames = [whitening(gram, gram.diagonal(), DEPENDENT) for gram in self.gram]
        if any(frame.shape[1] < len(self.guesses) for frame in frames):
            return None
        products = self.cross * self.size + self.gram * self.guesses  # YᵀMY
        return self.sides.ritz_pairs(frames, (products[0] + products[-1].T) / 2, order)

    def norms(self, values: Floats, rotations: Sequence[Floats]) -> Floats:
        """Bounds on the residuals of Y, with each side's rows times that side's rotation.

        On one side, with W′ the opposite side's rotation, they are Z·W′ + Y·moves.
        """
        total = np.zeros(len(values))
        sides = zip(rotations, rotations[::-1], self.gram, self.cross, self.squares, strict=True)
        for own, rotation, gram, cross, of_errors in sides:
            moves = rotation * (self.guesses[:, None] - values) + (rotation - own) * values
            moves /= self.size
            squares = column_dots(rotation, of_errors @ rotation)
            squares += column_dots(moves, 2 * cross @ rotation + gram @ moves)
            terms = np.sqrt(of_errors.diagonal()) @ abs(rotation)
            terms += np.sqrt(gram.diagonal()) @ abs(moves)
            # Equal terms, as in a star, round the same way every time; that error scales the sum.
            total += np.maximum(squares, 0) * (1 + EQUAL_TERMS * self.precision)
            total += self.precision * terms**2
        norms: Floats = np.sqrt(total) * self.size + ROUNDING * abs(values).max()
        return norms

    def certified(self, values: Floats, *rotations: Floats) -> Certified:
        """The pairs (values, Y·rotation), given one rotation or one for each side."""
        turns = list(rotations) * (len(self.gram) // len(rotations))
        images = self.errors * self.size + self.sketched * self.guesses
        sums = np.stack([sums @ turn for sums, turn in zip(self.sums, turns, strict=True)])
        grams = np.transpose(turns, (0, 2, 1)) @ self.gram @ turns
        sketch = Sketch(
            self.key,
            np.concatenate(self.sketched @ turns),
            np.concatenate(images @ turns[::-1]),
            sums.sum(axis=0),
            Balance.of(grams, sums),
        )
        rows, rotation = self.vectors, rotations[0]
        if len(rotations) > 1:
            rows, rotation = self._in_common(rotations)
        basis = Basis(values, rows, np.ascontiguousarray(rotation))
        return Certified(basis, sketch, self.norms(values, turns))

    def _in_common(self, rotations: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Rows with one rotation for both sides. The smaller side is turned to suit the other."""
        smaller = int(self.sides.signs.sum() > 0)
        common = rotations[1 - smaller]
        turn = np.linalg.solve(common.T, rotations[smaller].T).T
        turned = np.empty(self.vectors.shape)

        def rewrite(rows: slice) -> None:
            turned[rows] = self.vectors[rows]
            block, side = turned[rows], self.sides.rows(rows).split()[smaller]
            block[side] = block[side] @ turn

        map_row_blocks(rewrite, len(turned))
        return turned, common
