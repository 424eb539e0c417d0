"""The tracked eigenpairs, stored so that a step writes the touched rows alone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import lapack

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal
from eigenstream.spectral.linalg.kernels import LARGE_BLOCK_BYTES, discard, new_block
from eigenstream.spectral.linalg.parallel import fill_row_blocks, map_row_blocks
from eigenstream.spectral.linalg.ritz import gram_schmidt, inverse_root

_lapack: Any = lapack

# Tuned: dividing by the rotation loses this factor in precision, and such losses add up over steps.
MAX_ROTATION_CONDITION = 1e6
# Derived: up to this, a rotation applied in float32, which is faster, leaves four digits.
FLOAT32_CONDITION = 1e3


class BasisUpdate(NamedTuple):
    """Y′ = Y·turn, plus `added` in the rows `nodes`, with the rows of removed nodes cleared."""

    values: Floats
    turn: Floats  # (K, K′)
    nodes: Ints  # (t,)
    added: Floats  # (t, K′)
    died: Bools  # (t,)
    scale: Floats | None  # (t,): the new m^½


class Deferred(NamedTuple):
    """A projection that light steps have put off."""

    gram: Floats  # G = YᵀmY, near I
    projected: Floats  # H = YᵀCY, near Λ
    inverse: Floats  # of the rotation, which does not change meanwhile
    coupling: float  # the typical relative residual that the projection would take away

    @classmethod
    def of(cls, basis: "Basis") -> "Deferred":
        """Before the first light step."""
        return cls(np.eye(basis.width), np.diag(basis.values), inverse_of(basis.rotation), 0.0)

    def gram_schmidt(self) -> Floats:
        """The upper triangle T for which Y·T is orthonormal."""
        return gram_schmidt(self.gram)


class Basis(NamedTuple):
    """Eigenvalues, and eigenvectors X = diag(scale)·Y with Y = stored·rotation (U·W).

    They are orthonormal Ritz pairs, leading first. With `deferred`, they only nearly are.
    """

    values: Floats  # (K,), leading first
    stored: Floats  # (capacity, K)
    rotation: Floats  # (K, K)
    scale: Floats | None = None  # (capacity,)
    deferred: Deferred | None = None

    @property
    def width(self) -> int:
        return len(self.values)

    @property
    def gram(self) -> Floats:
        """XᵀX."""
        return np.eye(self.width) if self.deferred is None else self.deferred.gram

    def orthonormal(self) -> "Basis":
        """The vectors that readers get. It is for reading alone: no step may start from it."""
        if self.deferred is None:
            return self
        rotation = self.rotation @ self.deferred.gram_schmidt()
        return Basis(self.values, self.stored, rotation, self.scale)

    def rows(self, slots: Ints | slice) -> Floats:
        """Rows of Y."""
        return self.stored[slots] @ self.rotation

    def touched_rows(self, nodes: Ints) -> Floats:
        """The same, on all cores if they are many."""
        out = np.empty((len(nodes), self.width))
        return fill_row_blocks(out, lambda part: self.rows(nodes[part]))

    def unit_rows(self, slots: Ints | slice) -> Floats:
        """Rows of X."""
        rows = self.rows(slots) if isinstance(slots, slice) else self.touched_rows(slots)
        return rows if self.scale is None else rows * self.scale[slots][:, None]

    def unit_vectors(self, slots: int, dtype: DTypeLike) -> Floats:
        """All of X."""
        vectors = new_block(slots, self.width, dtype)
        rotation = self.rotation.astype(dtype)
        direct = (
            self.scale is None and self.width and _condition(self.rotation)[0] < FLOAT32_CONDITION
        )

        def fill(rows: slice) -> None:
            if direct:
                np.matmul(self.stored[rows].astype(dtype, copy=False), rotation, out=vectors[rows])
            else:
                vectors[rows] = self.unit_rows(rows)

        map_row_blocks(fill, slots)
        return vectors

    def with_room(self, slots: int) -> "Basis":
        if slots <= len(self.stored):
            return self
        stored = new_storage(slots, self.width)
        stored[: len(self.stored)] = self.stored
        scale = None if self.scale is None else with_room(self.scale, len(stored))
        return self._replace(stored=stored, scale=scale)

    def updated(self, update: BasisUpdate, slots: int, journal: Journal) -> "Basis":
        """Apply a step. It costs t rows, unless the rotation has become singular."""
        if self.scale is not None and update.scale is not None:
            journal.write(self.scale, update.nodes, update.scale)
        rotation = self.rotation @ update.turn
        if rotation.shape[1] == self.width:
            condition, factors, pivots = _condition(rotation)
            if condition < MAX_ROTATION_CONDITION:
                rows = _divided(update.added, factors, pivots)
                rows += self.stored[update.nodes]
                rows[update.died] = 0
                journal.write(self.stored, update.nodes, rows)
                return Basis(update.values, self.stored, rotation, self.scale)
        return self._folded(rotation, update, slots)

    def _folded(self, rotation: Floats, update: BasisUpdate, slots: int) -> "Basis":
        """Multiply the rotation in, and restore orthonormality while at it."""
        stored = new_storage(slots, rotation.shape[1])

        def fold(rows: slice) -> Floats:
            np.matmul(self.stored[rows], rotation, out=stored[rows])
            touched = slice(*update.nodes.searchsorted([rows.start, rows.stop]))
            stored[update.nodes[touched]] += update.added[touched]
            stored[update.nodes[touched][update.died[touched]]] = 0
            unit = stored[rows] if self.scale is None else stored[rows] * self.scale[rows, None]
            return unit.T @ unit

        gram = np.sum(map_row_blocks(fold, slots), axis=0)
        scale = None if self.scale is None else with_room(self.scale, len(stored))
        return Basis(update.values, stored, inverse_root(gram), scale)


def new_storage(slots: int, width: int) -> Floats:
    """Zeros with room to grow. Rows that were never written take up no memory."""
    return new_block(slots + slots // 2 + 64, width, np.float64, zeroed=True)


def into_storage(vectors: Floats) -> Floats:
    """A solve's vectors as `Basis.stored`. They are used up, so that both are never held whole."""
    stored = new_storage(*vectors.shape)

    def move(rows: slice) -> None:
        stored[rows] = vectors[rows]
        if vectors.nbytes >= LARGE_BLOCK_BYTES:
            discard(vectors[rows])

    map_row_blocks(move, len(vectors))
    return stored


def inverse_of(rotation: Floats) -> Floats:
    return np.ascontiguousarray(np.linalg.inv(rotation))


def _divided(rows: Floats, factors: Floats, pivots: Ints) -> Floats:
    """rows·W⁻¹, from W's LU factors. For many rows, a product is faster than two substitutions."""
    if len(rows) <= len(factors):
        quotient: Floats = _lapack.dgetrs(factors, pivots, rows.T, trans=1)[0].T
        return quotient
    inverse = _lapack.dgetri(factors, pivots)[0]
    return fill_row_blocks(np.empty_like(rows), lambda part: rows[part] @ inverse)


def _condition(rotation: Floats) -> tuple[float, Floats, Ints]:
    """An estimate of the condition number against a unit matrix, with the LU factors behind it."""
    factors, pivots, singular = _lapack.dgetrf(rotation)
    if singular:
        return np.inf, factors, pivots
    reciprocal, _ = _lapack.dgecon(factors, max(1.0, abs(rotation).sum(axis=0).max()))
    return 1 / max(reciprocal, 1e-300), factors, pivots
