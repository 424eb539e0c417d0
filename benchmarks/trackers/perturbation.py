"""First-order updates: TRIP-Basic and TRIP (Chen and Tong), and Residual Modes (Mitz et al.)."""

import numpy as np
from scipy.sparse import csr_array

from benchmarks.truth import Pairs
from eigenstream.arrays import Floats

# The formulas assume simple eigenvalues. A gap under this share of the largest is rounding
# error between equal ones, and its term is left out.
SMALLEST_GAP = 1e-10


def trip_basic_step(pairs: Pairs, change: csr_array) -> Pairs:
    """Correct each pair within the span of the tracked vectors."""
    old = pairs.padded(change.shape[0])
    coupling = old.vectors.T @ (change @ old.vectors)
    return _corrected(old, coupling, old.vectors @ _first_order(old.values, coupling))


def trip_step(pairs: Pairs, change: csr_array) -> Pairs:
    """Solve (λ̃ⱼI − Λ − XᵀΔX)·bⱼ = XᵀΔxⱼ for each j, and add X·bⱼ to xⱼ.

    The G-REST paper prints x̃ⱼ = X·bⱼ, which is zero whenever only nodes are added.
    The K systems differ by a shift, so one eigendecomposition solves them all.
    """
    old = pairs.padded(change.shape[0])
    coupling = old.vectors.T @ (change @ old.vectors)
    poles, basis = np.linalg.eigh(np.diag(old.values) + coupling)
    shifts = old.values + coupling.diagonal()
    coefficients = basis @ (_inverse(shifts - poles[:, None]) * (basis.T @ coupling))
    return _corrected(old, coupling, old.vectors @ coefficients)


def residual_modes_step(pairs: Pairs, change: csr_array, *, mu: float = 0.0) -> Pairs:
    """As TRIP-Basic, plus the part of Δxⱼ outside the span, as if all other eigenvalues were μ."""
    old = pairs.padded(change.shape[0])
    pushed = change @ old.vectors
    coupling = old.vectors.T @ pushed
    weights = _inverse(old.values - mu)
    inside = _first_order(old.values, coupling) - coupling * weights
    return _corrected(old, coupling, old.vectors @ inside + pushed * weights)


def _first_order(values: Floats, coupling: Floats) -> Floats:
    """Entry (i, j) is xᵢᵀΔxⱼ / (λⱼ − λᵢ), and zero on the diagonal."""
    return coupling * _inverse(values - values[:, None])


def _inverse(gaps: Floats) -> Floats:
    distinct = np.abs(gaps) > SMALLEST_GAP * np.abs(gaps).max()
    return np.asarray(np.divide(1, gaps, out=np.zeros_like(gaps), where=distinct))


def _corrected(old: Pairs, coupling: Floats, correction: Floats) -> Pairs:
    vectors = old.vectors + correction
    return Pairs(old.values + coupling.diagonal(), vectors / np.linalg.norm(vectors, axis=0))
