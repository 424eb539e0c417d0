"""The served eigenpairs of one operator, for reading."""

from dataclasses import dataclass

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks


@dataclass(frozen=True, slots=True)
class Spectrum:
    """Eigenpairs with the vectors in factored form: X = diag(row_scale) · stored · rotation.

    Rows are slots of the graph; a free slot's row is zero. `stored` is shared with the
    tracker, so a Spectrum is good only until the graph next changes.
    """

    values: Floats  # (k,), in served order
    residual: float
    converged: bool  # False if the solver stopped short of the tolerance
    regularization: float | None  # τ, for the normalized Laplacian
    stored: Floats  # (slots, tracked), C order
    rotation: Floats  # (tracked, k)
    row_scale: Floats | None  # (slots,)
    sums: Floats | None  # Xᵀ·1 (k,), kept current for the adjacency

    def rows(self, slots: Ints | slice, dims: int | None = None) -> Floats:
        """Some rows of the first `dims` unit eigenvectors."""
        rows = self.stored[slots] @ self.rotation[:, :dims]
        if self.row_scale is not None:
            rows *= self.row_scale[slots, None]
        return rows

    def combine(self, coefficients: Floats) -> Floats:
        """X·c, for c with a row for each of the first pairs, in one pass over the vectors."""
        weights = self.rotation[:, : len(coefficients)] @ coefficients
        result = np.empty((len(self.stored), *weights.shape[1:]))
        map_row_blocks(
            lambda rows: np.matmul(self.stored[rows], weights, out=result[rows]), len(result)
        )
        return result if self.row_scale is None else (result.T * self.row_scale).T

    def project(self, vectors: Floats) -> Floats:
        """Xᵀ·v, for v with a row for each slot."""
        if self.row_scale is not None:
            vectors = (vectors.T * self.row_scale).T
        return self.rotation.T @ (self.stored.T @ vectors)
