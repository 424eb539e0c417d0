"""The last pass of a solve: Rayleigh–Ritz, exact residuals and a new sketch, all at once."""

from collections.abc import Sequence

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.linalg.ritz import Order, continuing_flips
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.solve.measured import Certified, Measured

# Tuned: below this, a unit vector's sum is rounding error and cannot decide its sign.
NEGLIGIBLE_SUM = 1e-4
# Tuned: a vector that overlaps no old one this much is a new one.
CONTINUES = 0.1
# Tuned: where its sum cannot, this many rows decide a vector's sign, which spares a pass.
SIGN_ROWS = 1024


def certify(
    matrix: Matrix,
    order: Order,
    guesses: Floats,
    vectors: Floats,
    overlap: Floats | None,
    key: int,
) -> Certified | None:
    """The Ritz pairs within `vectors`, measured against the graph; None if those are dependent.

    `overlap` holds their products with the previous version's vectors, whose sign each keeps.
    """
    measured = Measured.of(matrix, guesses, vectors, key)
    if (ritz := measured.ritz_pairs(order)) is None:
        return None
    values, rotations = ritz
    flips = _flips(measured, rotations, overlap)
    return measured.certified(values, *(rotation * flips for rotation in rotations))


def as_pencil(operator: Operator, basis: Basis) -> Basis:
    """Turn freshly stored vectors X into the pencil's Y = m^-½ X, in place."""
    slots = operator.graph.slot_count
    if (root_mass := operator.root_mass(slice(None))) is None:
        return basis
    scale = np.ones(len(basis.stored))
    scale[:slots] = root_mass
    stored = basis.stored
    map_row_blocks(lambda rows: np.divide(stored[rows], scale[rows, None], out=stored[rows]), slots)
    return basis._replace(scale=scale)


def _flips(measured: Measured, rotations: Sequence[Floats], overlap: Floats | None) -> Floats:
    """A vector with no predecessor gets a positive sum, or else a positive first large entry."""
    sums = np.sum([a @ b for a, b in zip(measured.sums, rotations, strict=True)], axis=0)
    rotation = np.mean(rotations, axis=0)
    flips = np.where(sums < 0, -1.0, 1.0)
    fresh = np.ones(len(sums), bool)
    if overlap is not None and len(overlap):
        overlap = overlap @ rotation
        fresh = abs(overlap).max(axis=0) < CONTINUES
        flips = np.where(fresh, flips, continuing_flips(overlap))
    undecided = (fresh & (abs(sums) < NEGLIGIBLE_SUM)).nonzero()[0]
    first = measured.vectors[:SIGN_ROWS] @ rotation[:, undecided]
    large = abs(first) >= 0.9 * abs(first).max(axis=0)
    flips[undecided] = np.copysign(1, first[large.argmax(axis=0), np.arange(len(undecided))])
    return flips
