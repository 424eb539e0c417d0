"""The last pass of a solve: Rayleigh–Ritz, exact residuals and a new sketch, all at once."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.linalg.kernels import column_dots, combine, multiply
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.ritz import Order, continuing_signs, leading_pairs, whitening
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.step.sketch import Sketch, embed

# Below this, a unit vector's sum is rounding error and cannot decide its sign.
NEGLIGIBLE_SUM = 1e-4
# A vector that overlaps no old one this much is a new one.
CONTINUES = 0.1
SIGN_ROWS = 1024
# Vectors with less than this share of their squared length outside the others lose too many digits.
DEPENDENT = 1e-6
# Bounds the rounding error of a residual, against the largest eigenvalue.
ROUNDING = 1e-14
# Bounds that of a long sum of products, in units of its type's precision.
SUM_ROUNDING = 16
EQUAL_TERMS = 100


class Certified(NamedTuple):
    """Pairs whose residuals were measured on the whole graph."""

    basis: Basis
    sketch: Sketch
    norms: Floats  # upper bounds on ‖Mx − λx‖


class Measured(NamedTuple):
    """Vectors Y, stored in float64, and the products of Y and Z = MY − Y·diag(guesses)."""

    stored: Floats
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

    @classmethod
    def of(cls, matrix: Matrix, guesses: Floats, vectors: Floats, key: int) -> "Measured":
        vectors = np.ascontiguousarray(vectors)
        slots, width = vectors.shape
        stored, size = new_storage(slots, width), matrix.bound or 1.0
        less_own = np.stack([np.ones(width), -guesses / size])

        def measure(rows: slice) -> tuple[Floats, ...]:
            # Reading float32 vectors moves half the bytes. Z is summed in float64 all the same.
            own, block = vectors[rows], stored[rows]
            block[:] = own
            errors = np.empty_like(block)
            combine(errors, matrix.rows.rows(rows), 1 / size, vectors, less_own, own)
            errors = errors.astype(own.dtype, copy=False)
            embedding = embed(np.arange(rows.start, rows.stop), key)
            return (
                block.T @ block,
                own.T @ errors,
                errors.T @ errors,
                multiply(embedding, own, dtype=np.float64),
                multiply(embedding, errors),
                np.ones(len(block)) @ block,
            )

        precision = SUM_ROUNDING * float(np.finfo(vectors.dtype).eps)
        return cls(stored, guesses, size, precision, key, *sum_row_blocks(measure, slots))

    @property
    def projected(self) -> Floats:
        """YᵀMY."""
        product: Floats = self.cross * self.size + self.gram * self.guesses
        return (product + product.T) / 2

    def certified(self, values: Floats, rotation: Floats) -> Certified:
        """The pairs (values, Y·rotation), whose residuals are Z·rotation + Y·moves."""
        moves = rotation * (self.guesses[:, None] - values) / self.size
        squares = column_dots(rotation, self.squares @ rotation)
        squares += column_dots(moves, 2 * self.cross @ rotation + self.gram @ moves)
        terms = np.sqrt(self.squares.diagonal()) @ abs(rotation)
        terms += np.sqrt(self.gram.diagonal()) @ abs(moves)
        # Equal terms, as in a star, round the same way every time; that error scales the sum.
        squares = np.maximum(squares, 0) * (1 + EQUAL_TERMS * self.precision)
        norms = np.sqrt(squares + self.precision * terms**2) * self.size
        images = (self.errors * self.size + self.sketched * self.guesses) @ rotation
        sketch = Sketch(self.key, self.sketched @ rotation, images, self.sums @ rotation)
        basis = Basis(values, self.stored, np.ascontiguousarray(rotation))
        return Certified(basis, sketch, norms + ROUNDING * abs(values).max())


def certify(
    matrix: Matrix,
    order: Order,
    guesses: Floats,
    vectors: Floats,
    overlap: Floats | None,
    key: int,
) -> Certified | None:
    """The Ritz pairs within `vectors`, measured against the graph; None if those are dependent.

    `overlap` holds their products with the previous version's vectors, whose signs they keep.
    """
    measured = Measured.of(matrix, guesses, vectors, key)
    gram = measured.gram
    if not np.isfinite(measured.squares.sum() + gram.sum()):
        return None
    frame = whitening(gram, gram.diagonal(), DEPENDENT)
    if frame.shape[1] < len(gram):
        return None
    values, mix, _ = leading_pairs(frame.T @ measured.projected @ frame, len(gram), order)
    rotation = frame @ mix
    return measured.certified(values, rotation * _signs(measured, rotation, overlap))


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


def _signs(measured: Measured, rotation: Floats, overlap: Floats | None) -> Floats:
    """A vector with no predecessor gets a positive sum, or else a positive first large entry."""
    sums = measured.sums @ rotation
    signs = np.where(sums < 0, -1.0, 1.0)
    fresh = np.ones(len(sums), bool)
    if overlap is not None and len(overlap):
        overlap = overlap @ rotation
        fresh = abs(overlap).max(axis=0) < CONTINUES
        signs = np.where(fresh, signs, continuing_signs(overlap))
    undecided = (fresh & (abs(sums) < NEGLIGIBLE_SUM)).nonzero()[0]
    first = measured.stored[:SIGN_ROWS] @ rotation[:, undecided]
    large = abs(first) >= 0.9 * abs(first).max(axis=0)
    signs[undecided] = np.copysign(1, first[large.argmax(axis=0), np.arange(len(undecided))])
    return signs
