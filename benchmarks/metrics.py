"""How far computed eigenpairs are from the true ones."""

import numpy as np
from scipy.sparse import csr_array

from benchmarks.truth import Pairs
from eigenstream.arrays import Floats, Ints

# The contract's scale for a residual never falls below this share of |λ₁|.
SCALE_FLOOR = 0.01
# Closer than this, relative to their size, two eigenvalues or two true scores are equal.
TIE = 1e-8


def residual(matrix: csr_array, pairs: Pairs) -> float:
    """The contract's residual for the adjacency: the worst ‖Ax − λx‖ / max(|λ|, 0.01·|λ₁|)."""
    errors = matrix @ pairs.vectors
    errors -= pairs.vectors * pairs.values
    sizes = np.abs(pairs.values)
    norms = np.sqrt(np.einsum("ij,ij->j", errors, errors))
    return float((norms / np.maximum(sizes, SCALE_FLOOR * sizes.max())).max())


def eigenvalue_error(values: Floats, true_values: Floats) -> float:
    """The worst relative error in magnitude, rank by rank. It shows a missed leading pair."""
    sizes, true_sizes = np.sort(np.abs(values)), np.sort(np.abs(true_values))
    return float((np.abs(sizes - true_sizes) / true_sizes).max())


def angles(pairs: Pairs, truth: Pairs, count: int) -> Floats:
    """The paper's ψ, in radians: each of the first vectors against the true one of its rank.

    A repeated eigenvalue has no one true vector, so there the angle is to its eigenspace.
    """
    vectors = pairs.vectors[:, :count]
    cosines = truth.vectors.T @ vectors / np.linalg.norm(vectors, axis=0)
    same = np.isclose(truth.values[:, None], truth.values[:count], rtol=TIE, atol=0)
    return np.asarray(np.arccos(np.minimum(np.linalg.norm(cosines * same, axis=0), 1)))


def subgraph_scores(pairs: Pairs) -> Floats:
    """X·exp(Λ)·Xᵀ·1, scaled by exp(−λ_max) so that nothing overflows."""
    growth = np.exp(pairs.values - pairs.values.max())
    return np.asarray(pairs.vectors @ (growth * pairs.vectors.sum(axis=0)))


def top_nodes(scores: Floats, count: int) -> Ints:
    return np.argsort(-scores, kind="stable")[:count]


def overlap(found: Ints, true_scores: Floats) -> float:
    """The paper's measure: the share of a top list that is in the true list of its length."""
    return float(np.isin(found, top_nodes(true_scores, len(found))).mean())


def share_right(found: Ints, true_scores: Floats) -> float:
    """As `overlap`, but nodes that tie with the true list's last one may stand in for each other.

    They fill only the places that the tie holds, so they never make up for a missed better node.
    """
    last = np.sort(true_scores)[-len(found)]
    better = true_scores > last + TIE * abs(last)
    tied = ~better & (true_scores >= last - TIE * abs(last))
    stand_ins = min(tied[found].sum(), len(found) - better.sum())
    return float((better[found].sum() + stand_ins) / len(found))
