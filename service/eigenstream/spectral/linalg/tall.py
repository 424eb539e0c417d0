"""Products of tall, dense blocks."""

from typing import Any

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.kernels import new_block
from eigenstream.spectral.linalg.simd import CACHE_LINE, LANES
from eigenstream.spectral.linalg.tiles import TILE_ROWS, add_strip

_add_strip: Any = add_strip

# Derived: the float64 numbers in a cache line.
WIDE_LANES = LANES // 2
# Tuned: so many rows of two blocks stay in the first-level cache.
CACHED_ROWS = 48


def rotated(block: Floats, turn: Floats, out: Floats | None = None) -> Floats:
    """block·turn, in the type of `turn`."""
    if out is None:
        out = np.empty((len(block), turn.shape[1]), turn.dtype)
    if turn.shape[1] % LANES or block.itemsize > turn.itemsize or out.dtype != turn.dtype:
        return np.matmul(block, turn, out=out)
    if len(block) > len(turn) or not turn.flags.c_contiguous:
        turn, given = new_block(len(turn), turn.shape[1], turn.dtype, len(turn)), turn
        turn[:] = given
    _rotate(out, np.ascontiguousarray(block), turn)
    return out


def inner(left: Floats, right: Floats) -> Floats:
    """leftᵀ·right, for blocks of one type."""
    if right.shape[1] % LANES or len(left) < CACHED_ROWS:
        return left.T @ right
    out = new_block(left.shape[1], right.shape[1], right.dtype)
    _add_inner(out, np.ascontiguousarray(left), np.ascontiguousarray(right), left is right)
    return np.triu(out) + np.triu(out, 1).T if left is right else out


@kernel
def _add_inner(out: Floats, left: Floats, right: Floats, is_symmetric: bool) -> None:
    for first in range(0, len(left), CACHED_ROWS):
        across, down = left[first : first + CACHED_ROWS].T, right[first : first + CACHED_ROWS]
        for row in range(0, len(out), TILE_ROWS):
            _add_strip(out, across, down, row, (row - row % LANES) * is_symmetric)


@kernel
def times(left: Floats, right: Floats) -> Floats:
    """left·right, for other kernels. `left` may be a transposed block."""
    if right.shape[1] % LANES:
        return left @ right
    size, skip = len(left) * right.shape[1], CACHE_LINE // right.itemsize
    raw = np.zeros(size + skip, right.dtype)
    skip = (CACHE_LINE - raw.ctypes.data % CACHE_LINE) % CACHE_LINE // right.itemsize
    out = raw[np.int64(skip) : np.int64(skip) + size].reshape(len(left), right.shape[1])
    for row in range(0, len(out), TILE_ROWS):
        _add_strip(out, left, right, row, 0 * row)
    return out


@kernel
def plus_symmetric(matrix: Floats, left: Floats, right: Floats) -> Floats:
    """The matrix, plus the symmetric part of leftᵀ·right."""
    out, gain = np.empty_like(matrix), times(left.T, right)
    for row in range(len(out)):
        for column in range(len(out)):
            out[row, column] = matrix[row, column] + 0.5 * (gain[row, column] + gain[column, row])
    return out


@kernel
def _rotate(out: Floats, block: Floats, turn: Floats) -> None:
    for row in range(0, len(out), TILE_ROWS):
        out[row : row + TILE_ROWS] = 0
        _add_strip(out, block, turn, row, 0 * row)


@kernel
def add_upper(out: Floats, left: Floats, right: Floats) -> None:
    """Add leftᵀ·right to the upper triangle of `out`. What it adds below that is of no use.

    All are float64 in whole cache lines, and the rows are few enough to stay in the cache.
    """
    for row in range(0, len(out), TILE_ROWS):
        _add_strip(out, left.T, right, row, row - row % WIDE_LANES)
