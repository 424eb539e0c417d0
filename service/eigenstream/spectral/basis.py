"""The tracked eigenpairs, stored so that a step writes the touched rows alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import lapack

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal
from eigenstream.spectral.linalg.kernels import new_block
from eigenstream.spectral.linalg.parallel import (
    STEP_BLOCK,
    fill_row_blocks,
    map_row_blocks,
    sum_row_blocks,
)
from eigenstream.spectral.linalg.ritz import Order, gram_schmidt, inverse_root
from eigenstream.spectral.linalg.tall import inner, rotated

_lapack: Any = lapack

# Tuned, by bytes in a stored number: the rows lose the rotation's condition in precision. In
# float32 this leaves four digits, and in float64 the losses of many steps add up.
MAX_CONDITION = {4: 1e3, 8: 1e6}


class BasisUpdate(NamedTuple):
    """Y′ = Y·turn, plus `added` in the rows `nodes`, with the rows of removed nodes cleared."""

    values: Floats
    turn: Floats  # (K, K′)
    nodes: Ints  # (t,)
    added: Floats  # (t, K′)
    died: Bools  # (t,)
    scale: Floats | None  # (t,): the new m^½


class Storable(NamedTuple):
    """An update as the stored rows can hold it."""

    update: BasisUpdate  # with what rounding adds to it
    rows: Floats | None  # (t, K): the new stored rows; None if the basis must be folded
    frame: Floats | None = None  # what makes the vectors orthonormal again after that rounding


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
    stored: Floats  # (capacity, K), in float32 if the solve that made it could use that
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
        return rotated(self.stored[slots], self.rotation)

    def touched_rows(self, nodes: Ints) -> Floats:
        """The same, on all cores if they are many."""
        out = np.empty((len(nodes), self.width))
        return fill_row_blocks(out, lambda part: self.rows(nodes[part]))

    def overlap_with(self, turned: "Basis", order: Order) -> Floats:
        """The vectors' products, by rank, with those of a basis that differs only in rotation."""
        ranked = np.argsort(-order.strength(self.values), kind="stable")
        return np.asarray(np.linalg.lstsq(self.rotation, turned.rotation, rcond=None)[0])[ranked]

    def unit_rows(self, slots: Ints | slice) -> Floats:
        """Rows of X."""
        rows = self.rows(slots) if isinstance(slots, slice) else self.touched_rows(slots)
        return rows if self.scale is None else rows * self.scale[slots][:, None]

    def rows_of_x(
        self, slots: int, dtype: DTypeLike, factors: Floats | None = None
    ) -> Callable[[slice], Floats]:
        """For a pass over X, with each row times its factor."""
        precise = self.stored.dtype != dtype or not is_mild(self.rotation)
        rotation = self.rotation.astype(np.float64 if precise else dtype)
        if self.scale is not None:
            factors = self.scale[:slots] * (1 if factors is None else factors)

        def rows_of(rows: slice) -> Floats:
            block = rotated(self.stored[rows], rotation)
            if factors is not None and (factors[rows] != 1).any():
                block *= factors[rows, None].astype(block.dtype)
            return block.astype(dtype, copy=False)

        return rows_of

    def unit_vectors(self, slots: int, dtype: DTypeLike, factors: Floats | None = None) -> Floats:
        """All of that, with room to grow."""
        vectors = new_storage(slots, self.width, dtype)
        rows_of = self.rows_of_x(slots, dtype, factors)
        map_row_blocks(lambda rows: np.copyto(vectors[rows], rows_of(rows)), slots)
        return vectors

    def with_room(self, slots: int) -> "Basis":
        if slots <= len(self.stored):
            return self
        stored = new_storage(slots, self.width, self.stored.dtype)
        stored[: len(self.stored)], stored[len(self.stored) : slots] = self.stored, 0
        scale = None if self.scale is None else with_room(self.scale, len(stored))
        return self._replace(stored=stored, scale=scale)

    def storable(self, update: BasisUpdate) -> Storable:
        """Work out a step's stored rows. Nothing is written."""
        rotation = self.rotation @ update.turn
        condition, factors, pivots = _condition(rotation)
        if not condition < MAX_CONDITION[self.stored.itemsize]:
            return Storable(update, None)
        exact = _divided(update.added, factors, pivots)
        exact += self.stored[update.nodes]
        exact[update.died] = 0
        if self.stored.itemsize == 8:
            return Storable(update, exact)
        # What rounding adds is so small that float32 gives its effects to float64's precision.
        with np.errstate(over="ignore", invalid="ignore"):  # The sketch will show it.
            rows, added, coarse = exact.astype("f4"), update.added.copy(), rotation.astype("f4")
            scale = np.ones(len(rows), "f4") if update.scale is None else update.scale.astype("f4")

        def rounding(part: slice) -> list[Floats]:
            with np.errstate(over="ignore", invalid="ignore"):
                errors = rotated((rows[part] - exact[part]).astype("f4"), coarse)
                added[part] += errors
                return [inner(rotated(rows[part], coarse) * scale[part, None] ** 2, errors)]

        (gain,) = sum_row_blocks(rounding, len(rows), block=STEP_BLOCK)
        frame = np.eye(self.width) - (gain + gain.T) / 2
        return Storable(update._replace(added=added), rows, frame)

    def updated(self, storable: Storable, slots: int, journal: Journal) -> "Basis":
        """Apply a step. It costs t rows, unless the rotation has become singular."""
        update, rows, frame = storable
        if self.scale is not None and update.scale is not None:
            journal.write(self.scale, update.nodes, update.scale)
        rotation = self.rotation @ update.turn
        if rows is None:
            return self._folded(rotation, update, slots)
        journal.write(self.stored, update.nodes, rows)
        rotation = rotation if frame is None else rotation @ frame
        return Basis(update.values, self.stored, rotation, self.scale)

    def _folded(self, rotation: Floats, update: BasisUpdate, slots: int) -> "Basis":
        """Multiply the rotation in, and restore orthonormality while at it."""
        stored = new_storage(slots, self.width, self.stored.dtype)

        def fold(rows: slice) -> list[Floats]:
            block = rotated(self.stored[rows], rotation)
            touched = slice(*update.nodes.searchsorted([rows.start, rows.stop]))
            places = update.nodes[touched] - rows.start
            block[places] += update.added[touched]
            block[places[update.died[touched]]] = 0
            stored[rows] = block
            block[:] = stored[rows]
            if self.scale is not None:
                block *= self.scale[rows, None]
            return [inner(block, block)]

        (gram,) = sum_row_blocks(fold, slots)
        scale = None if self.scale is None else with_room(self.scale, len(stored))
        return Basis(update.values, stored, inverse_root(gram), scale)


def new_storage(slots: int, width: int, dtype: DTypeLike = np.float64) -> Floats:
    """Rows for the caller to fill, and zeros after them as room to grow."""
    return new_block(slots + slots // 8 + 64, width, dtype, slots)


def is_mild(rotation: Floats) -> bool:
    """Whether it may be applied in float32."""
    return not rotation.size or _condition(rotation)[0] < MAX_CONDITION[4]


def inverse_of(rotation: Floats) -> Floats:
    return np.ascontiguousarray(np.linalg.inv(rotation))


def _divided(rows: Floats, factors: Floats, pivots: Ints) -> Floats:
    """rows·W⁻¹, from W's LU factors. For many rows, a product is faster than two substitutions."""
    if len(rows) <= len(factors):
        quotient: Floats = _lapack.dgetrs(factors, pivots, rows.T, trans=1)[0].T
        return quotient
    inverse = np.ascontiguousarray(_lapack.dgetri(factors, pivots)[0])
    return fill_row_blocks(np.empty_like(rows), lambda part: rotated(rows[part], inverse))


def _condition(rotation: Floats) -> tuple[float, Floats, Ints]:
    """An estimate of the condition number against a unit matrix, with the LU factors behind it."""
    factors, pivots, singular = _lapack.dgetrf(rotation)
    if singular:
        return np.inf, factors, pivots
    reciprocal, _ = _lapack.dgecon(factors, max(1.0, abs(rotation).sum(axis=0).max()))
    return 1 / max(reciprocal, 1e-300), factors, pivots
