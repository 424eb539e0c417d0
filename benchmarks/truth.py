"""True eigenpairs from `eigsh`, kept on disk between runs."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import eigsh

from eigenstream.arrays import Floats, Ints

# Far below every error that is measured against these pairs, and quicker than full precision.
TRUTH_TOLERANCE = 1e-9
# Magnitudes that agree this closely are a ± pair, whatever rounding made of them.
SAME_MAGNITUDE = 1e-9


@dataclass(frozen=True, slots=True)
class Pairs:
    """Eigenvalues (k,) and unit eigenvectors (nodes, k), leading first."""

    values: Floats
    vectors: Floats

    def first(self, count: int) -> "Pairs":
        return Pairs(self.values[:count], self.vectors[:, :count])

    def leading(self, count: int | None = None) -> "Pairs":
        """The pairs of largest magnitude, in that order."""
        order = by_magnitude(self.values)[:count]
        return Pairs(self.values[order], self.vectors[:, order])

    def padded(self, nodes: int) -> "Pairs":
        """With zero rows for new nodes: the paper's X̄."""
        return Pairs(self.values, np.pad(self.vectors, ((0, nodes - len(self.vectors)), (0, 0))))


def by_magnitude(values: Floats) -> Ints:
    """The order of falling magnitude; of a ± pair the positive comes first."""
    return np.argsort(-np.abs(values) * (1 + SAME_MAGNITUDE * np.sign(values)), kind="stable")


def solve(matrix: csr_array, k: int, *, tolerance: float = TRUTH_TOLERANCE) -> Pairs:
    """The k pairs of largest magnitude, from nothing. Tolerance 0 is SciPy's default."""
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    return Pairs(*eigsh(matrix, k, which="LM", tol=tolerance, v0=start)).leading()


def true_pairs(matrix: csr_array, k: int, cache: Path) -> Pairs:
    """As `solve`, filed under the matrix's content so that an entry is never stale."""
    digest = hashlib.blake2b(digest_size=12)
    for part in (matrix.indptr, matrix.indices, matrix.data):
        digest.update(part.tobytes())
    path = cache / f"{digest.hexdigest()}-{k}.npz"
    if path.exists():
        with np.load(path) as stored:
            return Pairs(stored["values"], stored["vectors"])
    pairs = solve(matrix, k)
    cache.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.npz")
    np.savez(unfinished, values=pairs.values, vectors=pairs.vectors)
    unfinished.replace(path)
    return pairs
