"""The end of a solve: its block becomes the basis, with signs, exact residuals and a new sketch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.parallel import sum_row_blocks
from eigenstream.spectral.linalg.ritz import continuing_flips, inverse_root
from eigenstream.spectral.linalg.tall import inner, rotated
from eigenstream.spectral.operators import Matrix
from eigenstream.spectral.solve.measured import Measured, RitzPairs
from eigenstream.spectral.step.sketch import Sketch

# Tuned: below this, a unit vector's sum is rounding error and cannot decide its sign.
NEGLIGIBLE_SUM = 1e-4
# Tuned: a vector that overlaps no old one this much is a new one.
CONTINUES = 0.1
# Tuned: where its sum cannot, this many rows decide a vector's sign, which spares a pass.
SIGN_ROWS = 1024


class Certified(NamedTuple):
    """Pairs whose residuals were measured on the whole graph."""

    basis: Basis
    sketch: Sketch
    norms: Floats  # upper bounds on ‖Mx − λx‖


def certify(
    matrix: Matrix, block: Floats, measured: Measured, pairs: RitzPairs, overlap: Floats | None
) -> Certified:
    """`overlap` holds the pairs' products with the previous vectors, whose sign each keeps."""
    flips = _flips(block, measured, pairs.turns, overlap)
    turns, scale = [turn * flips for turn in pairs.turns], None
    if matrix.root_mass is not None:
        scale = np.ones(len(block))
        scale[: len(matrix.root_mass)] = matrix.root_mass
    result = Certified(
        Basis(pairs.values, block, turns[0], scale),
        measured.sketch(turns),
        measured.norms(pairs.values, turns),
    )
    return result if len(turns) == 1 else _in_common(matrix, result, measured, turns)


def _flips(
    block: Floats, measured: Measured, turns: Sequence[Floats], overlap: Floats | None
) -> Floats:
    """A vector with no predecessor gets a positive sum, or else a positive first large entry."""
    sums = np.sum([a @ b for a, b in zip(measured.sums, turns, strict=True)], axis=0)
    flips = np.where(sums < 0, -1.0, 1.0)
    fresh = np.ones(len(sums), bool)
    if overlap is not None and len(overlap):
        fresh = abs(overlap).max(axis=0) < CONTINUES
        flips = np.where(fresh, flips, continuing_flips(overlap))
    (undecided,) = (fresh & (abs(sums) < NEGLIGIBLE_SUM)).nonzero()
    if len(undecided):
        first = block[:SIGN_ROWS] @ np.mean(turns, axis=0)[:, undecided]
        large = abs(first) >= 0.9 * abs(first).max(axis=0)
        flips[undecided] = np.copysign(1, first[large.argmax(axis=0), np.arange(len(undecided))])
    return flips


def _in_common(
    matrix: Matrix, apart: Certified, measured: Measured, turns: Sequence[Floats]
) -> Certified:
    """With one rotation for both sides: the smaller side's rows are turned to suit the other's.

    Storing them rounds them, so that side's Gram matrix and sums are taken anew.
    """
    basis, sides, smaller = apart.basis, matrix.sides, int(matrix.sides.signs.sum() > 0)
    common = turns[1 - smaller]
    turn = np.linalg.solve(common.T, turns[smaller].T).T.copy()

    def rewrite(rows: slice) -> list[Floats]:
        block, side = basis.stored[rows], sides.rows(rows).split()[smaller]
        block[side] = part = rotated(block[side], turn).astype(block.dtype)
        part = part.astype(np.float64)
        if basis.scale is not None:
            part *= basis.scale[rows][side, None]
        return [inner(part, part), np.ones(len(part)) @ part]

    grams, sums = measured.gram.copy(), measured.sums.copy()
    grams[smaller], sums[smaller] = sum_row_blocks(rewrite, len(sides.signs))
    root = inverse_root(common.T @ grams.sum(axis=0) @ common)
    exact = measured._replace(gram=grams, sums=sums).sketch([common @ root] * 2)
    rounding = np.finfo(basis.stored.dtype).eps * np.sqrt(grams[smaller].diagonal()) @ abs(common)
    return Certified(
        basis._replace(rotation=common @ root),
        apart.sketch.turned(root)._replace(sums=exact.sums, balance=exact.balance),
        apart.norms + 4 * rounding * basis.values.max(),
    )
