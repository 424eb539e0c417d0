"""The small, dense part of a Rayleigh–Ritz projection."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack

from eigenstream.arrays import Floats, Ints
from eigenstream.jit import kernel

_lapack: Any = lapack

# Tuned: a vector keeps the sign of the one at its own rank if they overlap at least this much.
SAME_RANK_OVERLAP = 0.3
# Derived: this near to I, four terms of the binomial series give an inverse root to 1e-14.
NEARLY_ORTHONORMAL = 4e-4


class Order(Enum):
    """Which eigenvalues lead."""

    LARGEST = auto()
    MAGNITUDE = auto()

    def strength(self, values: Floats) -> Floats:
        """What eigenvalues are ranked by."""
        return abs(values) if self is Order.MAGNITUDE else values

    def ranking(self, values: Floats) -> Ints:
        """The places of the values, leading first. Of a ± pair, the positive leads."""
        if self is Order.MAGNITUDE:
            values = abs(values) * (1 + 1e-12 * (values > 0))
        return (-values).argsort(kind="stable")


class Ritz(NamedTuple):
    values: Floats  # leading first
    coefficients: Floats  # of the basis and its extension, a column for each value
    dropped: Floats  # the values that were left out, leading first


def whitening(gram: Floats, lengths: Floats, threshold: float) -> Floats:
    """T with Tᵀ·gram·T = I, less the directions that are nearly null.

    `lengths` are the squared lengths that the columns had before anything was taken from them:
    rounding errors are relative to those.
    """
    scale = 1 / np.sqrt(np.where(lengths > 0, lengths, np.inf))
    scaled = gram * scale * scale[:, None]
    if not len(gram) or scaled.diagonal().max() <= threshold:
        return np.zeros((len(gram), 0))
    factor, pivots, rank, _ = _lapack.dpstrf(scaled, tol=threshold)
    inverse = np.triu(_lapack.dtrtri(factor[:rank, :rank])[0])
    kept = pivots[:rank] - 1
    transform = np.zeros((len(gram), rank))
    transform[kept] = inverse * scale[kept, None]
    return transform


class Blocks(NamedTuple):
    """A symmetric form on [X, B]."""

    own: Floats  # on X
    cross: Floats  # between X and B
    extra: Floats  # on B


class Frame(NamedTuple):
    """An orthonormal basis of the range of [X, B]: [X·first, (B − X·along)·second]."""

    first: Floats | None  # None for I
    along: Floats
    second: Floats

    @classmethod
    def of(cls, own: Floats | None, cross: Floats, extra: Floats, threshold: float) -> "Frame":
        """From XᵀX (None for I), XᵀB and BᵀB."""
        first, inside, along = None, cross, cross
        if own is not None:
            first = whitening(own, np.maximum(own.diagonal(), 1), threshold)
            inside = first.T @ cross
            along = first @ inside
        return cls(first, along, whitening(extra - inside.T @ inside, extra.diagonal(), threshold))

    def coefficients(self) -> Floats:
        """The basis as columns of coefficients of [X, B]."""
        first = np.eye(len(self.along)) if self.first is None else self.first
        below = np.zeros((len(self.second), first.shape[1]))
        return np.block([[first, -self.along @ self.second], [below, self.second]])

    def leading_pairs(
        self, matrix: Blocks, count: int, order: Order, *, in_float32: bool = False
    ) -> Ritz:
        """The matrix's leading Ritz pairs, with coefficients of [X, B].

        With `in_float32`, they are only as exact and as orthonormal as float32 makes them.
        """
        first, along, second = self
        own, cross = matrix.own, matrix.cross - matrix.own @ along
        extra = second.T @ (matrix.extra - along.T @ cross - matrix.cross.T @ along) @ second
        cross = cross @ second
        if first is not None:
            own, cross = first.T @ own @ first, first.T @ cross
        rank = len(own)
        whole = np.empty((rank + len(extra),) * 2)
        whole[:rank, :rank], whole[:rank, rank:] = own, cross
        whole[rank:, :rank], whole[rank:, rank:] = cross.T, extra
        size = 1.0
        if in_float32:
            size = abs(whole).max(initial=0) or 1.0
            whole = (whole / size).astype(np.float32)
        values, vectors, dropped = leading_pairs(whole, count, order)
        vectors = vectors.astype(np.float64, copy=False)
        turn, mix = vectors[:rank], second @ vectors[rank:]
        turn = (turn if first is None else first @ turn) - along @ mix
        return Ritz(values * size, np.concatenate([turn, mix]), dropped * size)


def leading_pairs(matrix: Floats, count: int, order: Order) -> Ritz:
    """The leading pairs of a symmetric matrix."""
    try:
        values, vectors = _float32_eigh(matrix) if matrix.itemsize == 4 else np.linalg.eigh(matrix)
    except ValueError:  # Divide and conquer fails on rare matrices; QR iteration does not.
        values, vectors = eigh(matrix, driver="ev")
    values = values.astype(np.float64, copy=False)
    kept, dropped = np.split(order.ranking(values), [count])
    return Ritz(values[kept], vectors.take(kept, axis=1), values[dropped])


@kernel
def _float32_eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """NumPy would solve it in float64, and SciPy would hold the GIL."""
    return np.linalg.eigh(matrix)


def continuing_flips(overlap: Floats) -> Floats:
    """±1 for each new vector (a column), to agree with the old one (a row) that it continues."""
    columns = np.arange(overlap.shape[1])
    match = overlap[abs(overlap).argmax(axis=0), columns]
    same_rank = overlap.diagonal()
    shared = len(same_rank)
    match[:shared] = np.where(abs(same_rank) >= SAME_RANK_OVERLAP, same_rank, match[:shared])
    return np.where(match < 0, -1.0, 1.0)


def overlap_through(earlier: Floats | None, overlap: Floats | None) -> Floats | None:
    """The overlap across two changes of the vectors. Signs chosen after each need not hold."""
    if earlier is None or overlap is None or earlier.shape[1] != len(overlap):
        return overlap
    return earlier @ overlap


def gram_schmidt(gram: Floats) -> Floats:
    """The upper triangle that makes columns orthonormal, each after those before it."""
    frame: Floats = _lapack.dtrtri(_lapack.dpotrf(gram)[0])[0]
    return frame


def inverse_root(gram: Floats) -> Floats:
    """gram^-½, which makes columns orthonormal while moving them the least."""
    unit = np.eye(len(gram))
    error = gram - unit
    if np.linalg.norm(error) < NEARLY_ORTHONORMAL:
        series: Floats = unit - error @ (unit / 2 - error @ (3 / 8 * unit - 5 / 16 * error))
        return series
    values, vectors = np.linalg.eigh(gram)
    root: Floats = (vectors / np.sqrt(values)) @ vectors.T
    return root
