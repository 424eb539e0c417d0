"""Sparse matrices times tall, dense blocks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel
from eigenstream.memory import allocate
from eigenstream.spectral.linalg.simd import CACHE_LINE, combine_row

_combine_row: Any = combine_row
F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    """A part of the one kernel that calls it.

    A kernel of its own would be optimised again with its caller, and that copy, which may round
    differently, is the one that a process gets from the disk.
    """
    return cast(F, numba.njit(inline="always")(function))


def new_block(rows: int, width: int, dtype: DTypeLike, unset: int = 0) -> Floats:
    """Zeros, but for the first `unset` rows. It starts on a cache line, as its rows then do."""
    size = rows * width * np.dtype(dtype).itemsize
    raw, is_zero = allocate(size + CACHE_LINE)
    skip = -raw.ctypes.data % CACHE_LINE
    block = raw[skip : skip + size].view(dtype).reshape(rows, width)
    if not is_zero:
        block[unset:] = 0
    return block


def column_dots(left: Floats, right: Floats) -> Floats:
    dots: Floats = np.einsum("ij,ij->j", left, right)
    return dots


def multiply(
    matrix: Sparse, block: Floats, factor: float = 1.0, dtype: DTypeLike | None = None
) -> Floats:
    """factor · matrix · block, summed in `dtype` if that is wider than the block's."""
    block = np.ascontiguousarray(block)
    out = np.empty((matrix.height, block.shape[1]), dtype or block.dtype)
    _combine(out, *matrix, np.array([factor], float), block, block, block, out, 0)
    return out


def row_sums(matrix: Sparse, width: int | None = None) -> Floats:
    return multiply(matrix, np.ones((width or matrix.height, 1)))[:, 0]


def combine(
    out: Floats,
    matrix: Sparse,
    factors: Floats,
    block: Floats,
    coefficients: Floats,
    own: Floats,
    source: Floats,
) -> None:
    """out = c₀∘(diag(factors)·matrix·block) + c₁∘own + c₂∘source + c₃∘out, in one pass.

    `coefficients` has a row for each term that is wanted, and a value for each column.
    """
    _combine(out, *matrix, factors, block, own, source, coefficients, len(coefficients) - 1)


@kernel
def product(matrix: Rows, block: Floats) -> Floats:
    """`multiply`, for other kernels."""
    out = np.empty((len(matrix[0]), block.shape[1]))
    _combine(out, *matrix, np.ones(1), block, block, block, out, 0)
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
    factors: Floats,
    block: Floats,
    own: Floats,
    source: Floats,
    coefficients: Floats,
    terms: int,
) -> None:
    for row in range(len(start)):
        first, last, factor = start[row], stop[row], factors[min(row, len(factors) - 1)]
        _combine_row(
            out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms
        )
