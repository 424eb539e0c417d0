"""Sparse matrices times tall, dense blocks."""

import ctypes
import mmap
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.simd import CACHE_LINE, combine_row

_combine_row: Any = combine_row
F = TypeVar("F", bound=Callable[..., Any])

# Tuned: from this size on, a block is worth some time to avoid holding another like it.
LARGE_BLOCK_BYTES = 128 << 20


def inlined(function: F) -> F:
    """A part of the one kernel that calls it.

    A kernel of its own would be optimised again with its caller, and that copy, which may round
    differently, is the one that a process gets from the disk.
    """
    return cast(F, numba.njit(inline="always")(function))


def new_block(rows: int, width: int, dtype: DTypeLike, *, zeroed: bool = False) -> Floats:
    """An array that starts on a cache line, so that reading a row touches the fewest lines."""
    size = rows * width * np.dtype(dtype).itemsize
    raw = (np.zeros if zeroed else np.empty)(size + CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(rows, width)


def discard(block: Floats) -> None:
    """Give a contiguous block's memory back to the system, if it can. Its values are lost."""
    first = -(-block.ctypes.data // mmap.PAGESIZE) * mmap.PAGESIZE
    length = (block.ctypes.data + block.nbytes - first) // mmap.PAGESIZE * mmap.PAGESIZE
    if sys.platform == "linux" and length > 0:
        address, size = ctypes.c_void_p(first), ctypes.c_size_t(length)
        ctypes.CDLL(None).madvise(address, size, mmap.MADV_DONTNEED)


def column_dots(left: Floats, right: Floats) -> Floats:
    dots: Floats = np.einsum("ij,ij->j", left, right)
    return dots


def multiply(
    matrix: Sparse, block: Floats, factor: float = 1.0, dtype: DTypeLike | None = None
) -> Floats:
    """factor · matrix · block, summed in `dtype` if that is wider than the block's."""
    block = np.ascontiguousarray(block)
    out = np.empty((matrix.height, block.shape[1]), dtype or block.dtype)
    _combine(out, *matrix, factor, block, block, out, out, 0)
    return out


def row_sums(matrix: Sparse, width: int | None = None) -> Floats:
    return multiply(matrix, np.ones((width or matrix.height, 1)))[:, 0]


def combine(
    out: Floats,
    matrix: Sparse,
    factor: float,
    block: Floats,
    coefficients: Floats,
    own: Floats,
    source: Floats | None = None,
) -> None:
    """out = c₀∘(factor · matrix · block) + c₁∘own + c₂∘source + c₃∘out, in one pass.

    `coefficients` has a row for each term that is wanted, and a value for each column.
    """
    source = out if source is None else source
    _combine(out, *matrix, factor, block, own, source, coefficients, len(coefficients) - 1)


@kernel
def product(matrix: Rows, block: Floats) -> Floats:
    """`multiply`, for other kernels."""
    out = np.empty((len(matrix[0]), block.shape[1]))
    _combine(out, *matrix, 1.0, block, block, out, out, 0)
    return out


@kernel
def plus_symmetric(matrix: Floats, left: Floats, right: Floats) -> Floats:
    """The matrix, plus the symmetric part of leftᵀ·right."""
    out, gain = np.empty_like(matrix), np.dot(left.T, right)
    for row in range(len(out)):
        for column in range(len(out)):
            out[row, column] = matrix[row, column] + 0.5 * (gain[row, column] + gain[column, row])
    return out


@kernel
def largest_size(values: Floats) -> float:
    """The largest magnitude, kept above 0 so that it can divide."""
    size = 1e-300
    for value in values:
        size = max(size, abs(value))
    return size


@kernel
def _combine(
    out: Floats,
    start: Ints,
    stop: Ints,
    columns: Ints,
    weights: Floats,
    factor: float,
    block: Floats,
    own: Floats,
    source: Floats,
    coefficients: Floats,
    terms: int,
) -> None:
    for row in range(len(start)):
        first, last = start[row], stop[row]
        _combine_row(
            out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms
        )
