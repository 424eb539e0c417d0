"""IASC (Dhanjal, Gaudel and Clémençon), as the G-REST paper runs it."""

import numpy as np
from scipy.sparse import csr_array

from benchmarks.truth import Pairs


def iasc_step(pairs: Pairs, change: csr_array) -> Pairs:
    """Rayleigh–Ritz of XΛXᵀ + Δ on Z = [X, 0; 0, I]: the old vectors and the new nodes."""
    old, k = pairs.vectors.shape
    pushed = change[:, :old] @ pairs.vectors
    projected = np.block(
        [
            [np.diag(pairs.values) + pairs.vectors.T @ pushed[:old], pushed[old:].T],
            [pushed[old:], change[old:, old:].toarray()],
        ]
    )
    ritz = Pairs(*np.linalg.eigh(projected)).leading(k)
    return Pairs(ritz.values, np.vstack([pairs.vectors @ ritz.vectors[:k], ritz.vectors[k:]]))
