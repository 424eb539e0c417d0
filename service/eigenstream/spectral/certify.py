"""Measuring solved eigenpairs exactly, in float64, and starting their sketch."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.kernels import column_dots, combine, multiply
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.ritz import continuing_signs, inverse_root
from eigenstream.spectral.sketch import Sketch, embed

# Below this, a unit vector's sum is rounding error and cannot decide its sign.
NEGLIGIBLE_SUM = 1e-4
# A vector that overlaps no old one this much is a new one.
CONTINUES = 0.1
# Bounds the rounding error of a float64 residual, against the largest eigenvalue.
ROUNDING = 1e-14


class Certified(NamedTuple):
    basis: Basis
    sketch: Sketch
    norms: Floats  # upper bounds on ‖Mx − λx‖


def certify(
    matrix: Matrix,
    values: Floats,
    vectors: Floats,
    overlap: Floats | None,
    key: int,
) -> Certified:
    """Store nearly orthonormal `vectors`, and measure them against the graph.

    `overlap` holds their products with the previous version's vectors, whose signs they keep.
    """
    vectors = np.ascontiguousarray(vectors)
    slots, width = vectors.shape
    stored = new_storage(slots, width)
    less_own = np.stack([np.ones(width), -values])

    def measure(rows: slice) -> tuple[Floats, ...]:
        # Reading float32 vectors moves half the bytes. The sums are in float64 all the same.
        block, embedding = stored[rows], embed(np.arange(rows.start, rows.stop), key)
        block[:] = vectors[rows]
        residuals = np.empty_like(block)
        combine(residuals, matrix.rows.rows(rows), 1.0, vectors, less_own, vectors[rows])
        return (
            multiply(embedding, vectors[rows], dtype=np.float64),
            multiply(embedding, residuals),
            column_dots(residuals, residuals),
            column_dots(residuals, block),
            block.T @ block,
            np.ones(len(block)) @ block,
        )

    sketched, errors, squares, along, gram, sums = sum_row_blocks(measure, slots)

    root = inverse_root(gram)
    # The measured columns differ from the served ones by root − I, which adds at most this.
    moves = abs(root - np.eye(width))
    shifts = along / gram.diagonal()  # to the Rayleigh quotients, which shortens the residuals
    squares = np.maximum(squares - along * shifts, 0) + ROUNDING * squares
    values, errors = values + shifts, errors - sketched * shifts
    norms = np.sqrt(squares) @ abs(root) + ROUNDING * abs(values).max()
    norms += np.linalg.norm(moves * (values[:, None] - values), axis=0) * gram.diagonal().max()
    rotation = root * _signs(vectors, sums, overlap)
    images = (errors + sketched * values) @ rotation
    sketch = Sketch(key, sketched @ rotation, images, sums @ rotation)
    return Certified(Basis(values, stored, rotation), sketch, norms)


def as_pencil(operator: Operator, basis: Basis) -> Basis:
    """Turn freshly stored vectors X into the pencil's Y = m^-½ X, in place."""
    slots = operator.graph.slot_count
    scale = np.ones(len(basis.stored))
    scale[:slots] = operator.root_mass(slice(None))
    stored = basis.stored
    map_row_blocks(lambda rows: np.divide(stored[rows], scale[rows, None], out=stored[rows]), slots)
    return replace(basis, scale=scale)


def _signs(vectors: Floats, sums: Floats, overlap: Floats | None) -> Floats:
    """A vector with no predecessor gets a positive sum, or else a positive first large entry."""
    signs = np.where(sums < 0, -1.0, 1.0)
    fresh = np.ones(len(sums), bool)
    if overlap is not None and len(overlap):
        fresh = abs(overlap).max(axis=0) < CONTINUES
        signs = np.where(fresh, signs, continuing_signs(overlap))
    for column in (fresh & (abs(sums) < NEGLIGIBLE_SUM)).nonzero()[0]:
        sizes = abs(vectors[:, column])
        signs[column] = np.sign(vectors[(sizes > 0.9 * sizes.max()).argmax(), column])
    return signs
