"""Node vectors: rows of the eigenvectors, scaled by the eigenvalues if asked."""

import numpy as np

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.polish import linked_row, polished_rows
from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.side import Side
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

EXPONENTS = {"none": 0.0, "sqrt": 0.5, "full": 1.0}
# A row of unit eigenvectors that is shorter than this is rounding error, and has no direction.
NEGLIGIBLE_ROW = 1e-12
# An exact eigenvector lies in one component. Less than this much of one is the solver's error.
LEAST_SHARE = 0.01
# BLAS copies its input before it multiplies, and with this few rows the copy stays in cache.
CHUNK_ROWS = 512


def embed(
    view: VersionView,
    slots: Ints,
    *,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
    scale: Scale = "none",
    polish: bool = False,
    side: Side = "source",
) -> tuple[Floats, Floats]:
    """The first `dims` eigenvalues, and a vector for each of `slots`. Both are copies.

    The slot −1 has a row of zeros.
    """
    spectrum = tracked_spectrum(view, operator, side)
    values = spectrum.values[: served_dims(view, dims)].copy()
    factors = column_factors(values, scale)
    vectors = np.zeros((len(slots), len(values)))

    def rows_of(slots: Ints) -> Floats:
        if polish:
            return polished_rows(view, operator, slots, len(values), side)
        return spectrum.rows(slots, len(values))

    def fill(block: slice) -> None:
        if not view.graph.directed or (present := slots[block] >= 0).all():
            np.multiply(rows_of(slots[block]), factors, out=vectors[block])
        else:
            vectors[block][present] = rows_of(slots[block][present]) * factors

    map_row_blocks(fill, len(slots))
    return values, vectors


def embed_linked(
    view: VersionView,
    linked: list[str],
    *,
    operator: OperatorName,
    dims: int | None,
    scale: Scale,
    side: Side,
) -> tuple[Floats, Floats]:
    """As `embed`, for one node that is not in the graph and has unit edges to these nodes."""
    values = tracked_spectrum(view, operator).values[: served_dims(view, dims)].copy()
    row = linked_row(view, operator, linked, len(values), side)
    return values, row * column_factors(values, scale)


def column_factors(values: Floats, scale: Scale) -> Floats:
    """What `scale` multiplies the unit eigenvectors by."""
    return np.asarray(np.abs(values) ** EXPONENTS[scale])


def turned(vectors: Floats, turn: Floats) -> Floats:
    """vectors · turn. If that has the same shape, it takes their place in memory."""
    result = vectors if turn.shape[0] == turn.shape[1] else np.empty((len(vectors), turn.shape[1]))

    def fill(block: slice) -> None:
        result[block] = vectors[block] @ turn

    map_row_blocks(fill, len(vectors))
    return np.ascontiguousarray(result)


def rotate(stored: Floats, rotation: Floats) -> Floats:
    """stored · rotation, for many rows."""
    rows = np.empty((len(stored), rotation.shape[1]))
    chunks = len(stored) // CHUNK_ROWS
    end = chunks * CHUNK_ROWS
    np.matmul(
        stored[:end].reshape(chunks, CHUNK_ROWS, stored.shape[1]),
        rotation,
        out=rows[:end].reshape(chunks, CHUNK_ROWS, rows.shape[1]),
    )
    np.matmul(stored[end:], rotation, out=rows[end:])
    return rows


def row_lengths(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def unit_rows(rows: Floats) -> Floats:
    """The rows at length 1, or zero where they have no direction. It works in place."""
    lengths = row_lengths(rows)
    rows /= np.where(lengths > NEGLIGIBLE_ROW, lengths, np.inf)[:, None]
    return rows


def tracked_spectrum(
    view: VersionView, operator: OperatorName, side: Side | None = None
) -> Spectrum:
    """The operator's eigenpairs, or an error that says how to get them."""
    if operator not in view.settings.operators:
        raise InvalidInputError(
            f"operator: {operator!a:.60} is not tracked. Add it to the graph's operators."
        )
    return view.spectrum(operator, side)


def served_dims(view: VersionView, dims: int | None) -> int:
    """How many pairs a read uses. A graph with under k nodes on a side has under k pairs."""
    k = view.settings.k
    if dims is not None and not 1 <= dims <= k:
        raise InvalidInputError(
            f"dims: {dims} is not between 1 and k = {k}, the number of pairs tracked. "
            "Ask for a number in that range, or raise the graph's k."
        )
    return min(k if dims is None else dims, view.graph.most_pairs)
