"""The directions that a step adds to the basis. All are zero outside the touched nodes."""

from typing import Any, NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.kernels import multiply
from eigenstream.spectral.ritz import leading_pairs, whitening
from eigenstream.spectral.settings import GraphSettings

# G-REST3 solves a dense problem with a row for each new node: past this it takes minutes.
MAX_GREST3_NODES = 4096
# The sample's Gram matrix squares its condition, so smaller directions are rounding error.
SAMPLE_THRESHOLD = {8: 1e-13, 4: 1e-5}  # by bytes in a number


class Recipe(NamedTuple):
    """What decides a step's subspace."""

    settings: GraphSettings
    version: int

    def gaussian(self, new_nodes: int, dtype: Any = np.float64) -> Floats:
        """The RSVD's test matrix, Ω: a row for each new node, and L + P columns."""
        generator = np.random.default_rng([self.settings.seed, self.version])
        width = self.settings.rsvd_rank + self.settings.rsvd_oversampling
        test: Floats = generator.standard_normal((new_nodes, width), dtype)
        return test


def new_node_directions(delta: Sparse, born: Bools, rows: Floats, recipe: Recipe) -> Floats:
    """The part of the subspace that comes from the new nodes' columns of the change (Δ₂).

    `rows` are the basis's touched rows, and set the precision.
    The result need not be orthogonal to the basis.
    """
    new = born.nonzero()[0]
    settings = recipe.settings
    if settings.method == "grest-2" or not len(new):
        return np.zeros((len(born), 0))
    columns = delta.within(new, len(born))
    size = abs(columns.weights).max(initial=0) or 1.0
    columns = columns._replace(weights=columns.weights / size)
    if settings.method == "grest-3" or len(new) <= settings.rsvd_rank:
        return multiply(columns, np.eye(len(new), dtype=rows.dtype))
    transposed = delta.rows(new).packed()
    transposed = transposed._replace(weights=transposed.weights / size)
    return multiply(columns, _rsvd(columns, transposed, rows, recipe))


def _rsvd(columns: Sparse, transposed: Sparse, rows: Floats, recipe: Recipe) -> Floats:
    """G such that E·G spans the L leading left singular vectors of E = (I − XXᵀ)·Δ₂.

    The sample Y = E·Ω has a row for every node and is never formed. With Z = EᵀE·Ω, YᵀY = ΩᵀZ
    gives its orthonormal basis M = Y·T, and MᵀE = (Z·T)ᵀ is the matrix that the RSVD decomposes.
    """
    rank, count = recipe.settings.rsvd_rank, transposed.height
    along = multiply(transposed, rows)  # Δ₂ᵀX
    threshold = SAMPLE_THRESHOLD[rows.itemsize]
    if count <= rank + recipe.settings.rsvd_oversampling:
        # The sample would span all of E, so the RSVD is the SVD.
        gram = multiply(transposed, multiply(columns, np.eye(count, dtype=rows.dtype)))
        squares, vectors, _ = leading_pairs(gram - along @ along.T, rank, False)
        return vectors[:, squares > threshold * squares[0]]
    test = recipe.gaussian(count, rows.dtype)
    image = multiply(transposed, multiply(columns, test)) - along @ (along.T @ test)
    gram = (test.T @ image).astype(np.float64, copy=False)
    frame = whitening(gram, np.full(len(gram), gram.diagonal().max()), threshold)
    frame = frame.astype(test.dtype, copy=False)
    if frame.shape[1] > rank:
        small = image @ frame
        frame = frame @ leading_pairs(small.T @ small, rank, False).coefficients
    return test @ frame
