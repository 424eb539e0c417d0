"""A block measured on the whole graph in one pass, which gives any rotation's pairs and residuals.

All is summed in float64, whatever the block's type, and is of the standard form: X = m^½·Y.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.kernels import column_dots, new_block
from eigenstream.spectral.linalg.ritz import Frame, Order
from eigenstream.spectral.linalg.sides import Sides
from eigenstream.spectral.linalg.tall import CACHED_ROWS, WIDE_LANES, add_upper
from eigenstream.spectral.step.balance import Balance
from eigenstream.spectral.step.buckets import BUCKETS, add_embedded
from eigenstream.spectral.step.sketch import Sketch

# Tuned, with room to spare: bounds on rounding errors. Of a residual, against the largest value; of
# a long sum; and the factor on that if its terms are equal.
ROUNDING = 1e-14
SUM_ROUNDING = 16 * float(np.finfo(float).eps)
EQUAL_TERMS = 100
# Tuned: with less of its squared length outside the others, a vector has too few digits left.
DEPENDENT = 1e-10
# Tuned: so many rows stay in the second-level cache.
PIECE_ROWS = 256


class Rows(NamedTuple):
    """What is known of some consecutive slots."""

    first: int
    sides: Sides
    root_mass: Floats  # m^½, or empty for ones


class RitzPairs(NamedTuple):
    """The leading Ritz pairs within a block."""

    values: Floats
    turns: list[Floats]  # for each side, what its rows are to be multiplied by
    dropped: Floats  # the values that were left out, leading first


def products(
    block: Floats, errors: Callable[[slice], Floats], rows: Rows, key: int
) -> list[Floats]:
    """What some rows add to a `Measured`. `errors` gives pieces of P·Y − Y·diag(guesses)."""
    width, sides = block.shape[1], len(rows.sides.rows(slice(1)).split())
    padded = -(-width // WIDE_LANES) * WIDE_LANES
    totals = tuple(
        new_block(sides * height, padded, np.float64).reshape(sides, height, padded)
        for height in (padded, padded, padded, BUCKETS, BUCKETS, 1)
    )
    spare = new_block(2 * CACHED_ROWS, padded, np.float64)
    for first in range(0, len(block), PIECE_ROWS):
        piece = slice(first, min(first + PIECE_ROWS, len(block)))
        signs, root_mass = rows.sides.signs[piece], rows.root_mass[piece]
        place = rows.first + first
        _add_products(totals, block[piece], errors(piece), place, signs, root_mass, key, spare)
    squares = [total[:, :width, :width] for total in totals[:3]]
    return [*squares, *(total[:, :, :width] for total in totals[3:])]


@kernel
def _add_products(
    totals: tuple[Floats, ...],
    block: Floats,
    errors: Floats,
    first: int,
    signs: Ints,
    root_mass: Floats,
    key: int,
    spare: Floats,
) -> None:
    gram, cross, squares, sketched, sketched_errors, sums = totals
    xs, zs, slots = spare[:CACHED_ROWS], spare[CACHED_ROWS:], np.empty(CACHED_ROWS, np.int64)
    for side in range(len(gram)):
        count, total = 0, sums[side, 0]
        for row in range(len(block)):
            if not len(signs) or (signs[row] < 0) == side:
                root = root_mass[row] if len(root_mass) else 1.0
                for column in range(block.shape[1]):
                    xs[count, column] = block[row, column] * root
                for column in range(block.shape[1]):
                    zs[count, column] = errors[row, column] * root
                for column in range(block.shape[1]):
                    total[column] += xs[count, column]
                slots[count] = first + row
                count += 1
            if count == CACHED_ROWS or row == len(block) - 1:
                add_upper(gram[side], xs[:count], xs[:count])
                add_upper(cross[side], xs[:count], zs[:count])
                add_upper(squares[side], zs[:count], zs[:count])
                add_embedded(sketched[side], slots[:count], signs[:0], xs, key)
                add_embedded(sketched_errors[side], slots[:count], signs[:0], zs, key)
                count = 0


class Measured(NamedTuple):
    """The products of X and Z = MX − X·diag(guesses).

    Each has a first axis for the sides: one in an undirected graph, and else two.
    """

    guesses: Floats
    key: int
    gram: Floats  # XᵀX
    cross: Floats  # XᵀZ
    squares: Floats  # ZᵀZ
    sketched: Floats  # SᵀX
    errors: Floats  # SᵀZ
    sums: Floats  # 1ᵀX

    @classmethod
    def of(cls, guesses: Floats, key: int, totals: Sequence[Floats]) -> "Measured":
        """From the sums of `products`. A lower triangle follows from the opposite side's upper."""
        gram, cross, squares, sketched, errors, sums = totals
        is_upper = np.tri(len(guesses), dtype=bool).T
        with np.errstate(over="ignore", invalid="ignore"):
            gram, squares = (np.where(is_upper, one, one.swapaxes(1, 2)) for one in (gram, squares))
            lower = (cross + gram * guesses)[::-1].swapaxes(1, 2) - gram * guesses
        cross = np.where(is_upper, cross, lower)
        return cls(guesses, key, gram, cross, squares, sketched, errors, sums[:, 0])

    def leading_pairs(self, sides: Sides, order: Order, count: int, known: int) -> RitzPairs | None:
        """None if X is not finite or spans too few. The first `known` columns are taken first."""
        if not np.isfinite(self.squares.sum() + self.gram.sum()):
            return None
        frames = [_frame(gram, known) for gram in self.gram]
        if any(frame.shape[1] < count for frame in frames):
            return None
        projected = self.cross[0] + self.gram[0] * self.guesses
        values, turns = sides.ritz_pairs(frames, projected, order)
        return RitzPairs(values[:count], [turn[:, :count] for turn in turns], values[count:])

    def norms(self, values: Floats, turns: Sequence[Floats]) -> Floats:
        """Bounds on the residuals of X, with each side's rows times that side's turn.

        On one side, with W′ the opposite side's turn, they are Z·W′ + X·moves.
        """
        total = np.zeros(len(values))
        sides = zip(turns, turns[::-1], self.gram, self.cross, self.squares, strict=True)
        for own, turn, gram, cross, of_errors in sides:
            moves = turn * (self.guesses[:, None] - values) + (turn - own) * values
            squares = column_dots(turn, of_errors @ turn)
            squares += column_dots(moves, 2 * cross @ turn + gram @ moves)
            terms = np.sqrt(of_errors.diagonal()) @ abs(turn)
            terms += np.sqrt(gram.diagonal()) @ abs(moves)
            # Equal terms, as in a star, round the same way every time; that error scales the sum.
            total += np.maximum(squares, 0) * (1 + EQUAL_TERMS * SUM_ROUNDING)
            total += SUM_ROUNDING * terms**2
        norms: Floats = np.sqrt(total) + ROUNDING * abs(values).max()
        return norms

    def sketch(self, turns: Sequence[Floats]) -> Sketch:
        """Of X, with each side's rows times that side's turn."""
        images = self.errors + self.sketched * self.guesses
        sums = np.stack([sums @ turn for sums, turn in zip(self.sums, turns, strict=True)])
        grams = [turn.T @ gram @ turn for gram, turn in zip(self.gram, turns, strict=True)]
        return Sketch(
            self.key,
            np.concatenate(self.sketched @ turns),
            np.concatenate(images @ turns[::-1]),
            sums.sum(axis=0),
            Balance.of(np.array(grams), sums),
        )


def _frame(gram: Floats, known: int) -> Floats:
    """Coefficients of an orthonormal basis, without the columns that add next to nothing."""
    scale = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
    unit, own, added = gram * scale * scale[:, None], slice(known), slice(known, None)
    frame = Frame.of(unit[own, own], unit[own, added], unit[added, added], DEPENDENT)
    coefficients: Floats = frame.coefficients() * scale[:, None]
    return coefficients
