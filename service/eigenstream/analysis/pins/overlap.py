"""The overlap XᵀP of today's vectors X with a pin's P, kept at the cost of the rows that change.

With X = diag(row_scale) · stored · rotation, it is rotationᵀ · (row_scale · stored)ᵀP. A step
makes a new rotation but writes few rows, so the second factor is kept and corrected for those.
"""

import weakref
from typing import Any, NamedTuple

import numpy as np

from eigenstream.analysis.pins.pin import Pin
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.history import Bookmark
from eigenstream.graph.side import Side
from eigenstream.graph.views import ArrayView
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# A product is corrected forwards only, and reads that run side by side may arrive out of order.
KEPT_PRODUCTS = 8


class _Product(NamedTuple):
    """(row_scale · stored)ᵀP at one version, and what tells which rows have changed since."""

    matrix: Floats  # (tracked, pin's width)
    bookmark: Bookmark
    identities: "list[weakref.ref[Any]]"


# The latest first, for each side and operator of a graph's pins.
_PRODUCTS = Kind[list[_Product]](most=96, nbytes=lambda some: len(some) * some[0].matrix.nbytes)


class Overlap:
    """Of one pin, one operator and one side. Any thread may use it."""

    def __init__(self, pin: Pin, operator: OperatorName, side: Side, owner: object) -> None:
        self._pin, self._operator, self._side = pin, operator, side
        self._vectors = pin.pairs_of(operator).vectors
        self._key = owner, operator, side

    def at(self, view: VersionView) -> Floats:
        """XᵀP, over the nodes that are in both. After a solve or a fold, it takes one pass."""
        spectrum = view.spectrum(self._operator, self._side)

        def with_this_one(earlier: list[_Product] | None) -> list[_Product]:
            known = (earlier or [])[: KEPT_PRODUCTS - 1]
            corrected = (self._corrected(one, view, spectrum) for one in known)
            matrix = next((one for one in corrected if one is not None), None)
            if matrix is None:
                matrix = self._afresh(view, spectrum)
            identities = [array.identity() for array in _arrays(spectrum)]
            return [_Product(matrix, view.graph.bookmark(), identities), *known]

        product = view.derived.get(_PRODUCTS, self._key, with_this_one)[0]
        return np.asarray(spectrum.rotation.T @ product.matrix)

    def is_current(self, view: VersionView) -> bool:
        return view.derived.current(_PRODUCTS, self._key) is not None

    def _afresh(self, view: VersionView, spectrum: Spectrum) -> Floats:
        def part(block: slice) -> Floats:
            rows = self._pin.rows_of(
                view, np.arange(*block.indices(len(spectrum.stored))), self._side
            )
            return self._times_pin([array[block] for array in _arrays(spectrum)], rows)

        return np.asarray(np.sum(map_row_blocks(part, len(spectrum.stored)), axis=0))

    def _corrected(self, earlier: _Product, view: VersionView, spectrum: Spectrum) -> Floats | None:
        """Take out what the changed slots gave, and put in what they give. None if not known."""
        arrays = _arrays(spectrum)
        if len(arrays) != len(earlier.identities):
            return None
        written = []
        for array, identity in zip(arrays, earlier.identities, strict=True):
            if (found := array.written_since(earlier.bookmark, identity)) is None:
                return None
            written.append(found)
        if (changes := view.graph.changes_since(earlier.bookmark)) is None:
            return None

        slots = np.unique(np.concatenate([changes.reassigned, *(some for some, _ in written)]))
        now, rows = [array[slots] for array in arrays], self._pin.rows_of(view, slots, self._side)
        then, old_rows = [values.copy() for values in now], rows.copy()
        for values, (some, old) in zip(then, written, strict=True):
            values[slots.searchsorted(some)] = old
        old_rows[slots.searchsorted(changes.reassigned)] = self._pin.find(
            changes.old_names.tolist(), self._side
        )
        return earlier.matrix + (self._times_pin(now, rows) - self._times_pin(then, old_rows))

    def _times_pin(self, parts: list[Floats], rows: Ints) -> Floats:
        """(row_scale · stored)ᵀP for some slots, given their parts of `_arrays` and rows of P."""
        stored, *scale = parts
        pinned = rows >= 0
        if not pinned.any():
            return np.zeros((stored.shape[1], self._vectors.shape[1]))
        vectors = np.zeros((len(rows), self._vectors.shape[1]))
        vectors[pinned] = self._vectors[rows[pinned]]
        if scale:
            vectors *= scale[0][:, None]
        return stored.T @ vectors


def _arrays(spectrum: Spectrum) -> list[ArrayView]:
    return [array for array in (spectrum.stored, spectrum.row_scale) if array is not None]
