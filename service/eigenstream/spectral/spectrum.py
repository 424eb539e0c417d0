"""The served eigenpairs of one operator, for reading."""

from dataclasses import dataclass

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.views import ArrayView
from eigenstream.spectral.linalg.parallel import map_row_blocks


@dataclass(frozen=True, slots=True)
class Spectrum:
    """Eigenpairs with the vectors in factored form: X = diag(row_scale) · stored · rotation.

    Rows are slots of the graph; a free slot's row is zero. A step writes a few rows of `stored`
    and `row_scale`, and makes a new `rotation`. A solve or a fold makes new arrays.
    """

    values: Floats  # (k,), in served order
    residual: float
    converged: bool  # False if the solver stopped short of the tolerance
    regularization: float | None  # τ, for the normalized Laplacian
    stored: ArrayView  # (slots, tracked)
    rotation: Floats  # (tracked, k)
    row_scale: ArrayView | None  # (slots,)
    sums: Floats | None  # Xᵀ·1 (k,), if there is no row scale

    def rows(self, slots: Ints | slice, dims: int | None = None) -> Floats:
        """Some rows of the first `dims` unit eigenvectors."""
        rows: Floats = self.stored[slots] @ self.rotation[:, :dims]
        if self.row_scale is not None:
            rows *= self.row_scale[slots][:, None]
        return rows

    def combine(self, coefficients: Floats) -> Floats:
        """X·c, for c with a row for each of the first pairs, in one pass over the vectors."""
        weights = self.rotation[:, : len(coefficients)] @ coefficients
        result = np.empty((len(self.stored), *weights.shape[1:]))

        def fill(slots: slice) -> None:
            self.stored.apply(lambda rows: np.matmul(rows, weights, out=result[slots]), slots)

        map_row_blocks(fill, len(result))
        return result if self.row_scale is None else (result.T * self.row_scale[:]).T

    def project(self, vectors: Floats) -> Floats:
        """Xᵀ·v, for v with a row for each slot."""
        if self.row_scale is not None:
            vectors = (vectors.T * self.row_scale[:]).T

        def along(slots: slice) -> Floats:
            return self.stored.apply(lambda rows: rows.T @ vectors[slots], slots)

        projected: Floats = self.rotation.T @ np.sum(map_row_blocks(along, len(vectors)), axis=0)
        return projected
