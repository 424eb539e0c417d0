"""The directions that a step adds to the basis. All are zero outside the touched nodes."""

from typing import Any, NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.linalg.ritz import Order, leading_pairs, whitening
from eigenstream.spectral.settings import GraphSettings

# Tuned: G-REST3 solves a dense problem with a row for each new node. Past this it takes minutes.
MAX_GREST3_NODES = 4096
# Tuned: the sample's Gram matrix squares its condition, so smaller directions are rounding error.
SAMPLE_THRESHOLD = {8: 1e-13, 4: 1e-5}  # by bytes in a number
# Tuned: central nodes hang on the first vectors, and want them far closer than the tolerance. So
# where the RSVD leaves directions out, this many vectors get the one that they need, Δ₂Δ₂ᵀx.
PROTECTED = 4


class Recipe(NamedTuple):
    """What decides a step's subspace."""

    settings: GraphSettings
    version: int

    @property
    def tolerance(self) -> float:
        """The residual that the step may leave; 0 if none is set."""
        return self.settings.tolerance or 0.0

    def gaussian(self, new_nodes: int, dtype: Any = np.float64, rank: int | None = None) -> Floats:
        """The RSVD's test matrix, Ω: a row for each new node, and L + P columns."""
        generator = np.random.default_rng([self.settings.seed, self.version])
        test: Floats = generator.standard_normal((new_nodes, self.samples(rank)), dtype)
        return test

    def samples(self, rank: int | None = None) -> int:
        """L + P, or as many in proportion for a lower rank."""
        most, extra = self.settings.rsvd_rank, self.settings.rsvd_oversampling
        return most + extra if rank is None else rank - (-extra * rank // most)


def new_node_directions(
    delta: Sparse, born: Bools, rows: Floats, recipe: Recipe, negligible: float = 0.0
) -> Floats:
    """The part of the subspace that comes from the new nodes' columns of the change (Δ₂).

    `rows` are the basis's touched rows, and set the precision. The RSVD leaves out singular
    values up to `negligible`. The result need not be orthogonal to the basis.
    """
    new = born.nonzero()[0]
    settings = recipe.settings
    if settings.method == "grest-2" or not len(new):
        return np.zeros((len(born), 0))
    columns = delta.within(new, len(born))
    size = abs(columns.weights).max(initial=0) or 1.0
    columns = columns._replace(weights=columns.weights / size)
    rank, least = settings.rsvd_rank, min(negligible / size, 1e100) ** 2
    # The squares of the singular values sum to those of the entries, so only so many can count.
    if (total := float(columns.weights @ columns.weights)) < rank * least:
        rank = max(1, int(total / least))
    if settings.method == "grest-3" or len(new) <= rank:
        return multiply(columns, np.eye(len(new), dtype=rows.dtype))
    transposed = delta.rows(new).packed()
    transposed = transposed._replace(weights=transposed.weights / size)
    mixes = _rsvd(columns, transposed, rows, recipe, rank, least)
    if least and (spare := min(PROTECTED, settings.rsvd_rank - mixes.shape[1])):
        mixes = np.hstack([mixes, multiply(transposed, rows[:, :spare])])
    return multiply(columns, mixes)


def _rsvd(
    columns: Sparse, transposed: Sparse, rows: Floats, recipe: Recipe, rank: int, least: float
) -> Floats:
    """G such that E·G spans the leading left singular vectors of E = (I − XXᵀ)·Δ₂.

    They are at most `rank`, and their singular values' squares exceed `least`.
    The sample Y = E·Ω has a row for every node and is never formed. With Z = EᵀE·Ω, YᵀY = ΩᵀZ
    gives its orthonormal basis M = Y·T, and MᵀE = (Z·T)ᵀ is the matrix that the RSVD decomposes.
    """
    count, along = transposed.height, multiply(transposed, rows)  # Δ₂ᵀX
    threshold = SAMPLE_THRESHOLD[rows.itemsize]
    if count <= recipe.samples(rank):
        # The sample would span all of E, so the RSVD is the SVD.
        gram = multiply(transposed, multiply(columns, np.eye(count, dtype=rows.dtype)))
        squares, vectors, _ = leading_pairs(gram - along @ along.T, rank, Order.LARGEST)
        return vectors[:, squares > max(least, threshold * squares[0])]
    test = recipe.gaussian(count, rows.dtype, rank)
    image = multiply(transposed, multiply(columns, test)) - along @ (along.T @ test)
    gram = (test.T @ image).astype(np.float64, copy=False)
    frame = whitening(gram, np.full(len(gram), gram.diagonal().max()), threshold)
    frame = frame.astype(test.dtype, copy=False)
    if frame.shape[1] > rank:
        small = image @ frame
        squares, vectors, _ = leading_pairs(small.T @ small, rank, Order.LARGEST)
        frame = frame @ vectors[:, squares > least]
    return test @ frame
