"""What a stiff Laplacian needs beyond polynomial filters.

Its spectrum reaches up to the highest degree, while the wanted eigenvalues lie near 0. A
polynomial needs a degree like the root of that ratio, hundreds on a graph with hubs. Dividing the
rows by their degrees (Jacobi) removes the ratio.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.chebyshev import Interval, Walk, corrections

# Tuned: the shift σ, as a share of the last served eigenvalue. Less is more exact, and slower.
SHIFT_SHARE = 0.3
# Tuned: fewer products gain too little for a round's dense work, and more cost more than a round.
MIN_DEGREE, MAX_DEGREE = 4, 64


class Jacobi(NamedTuple):
    """A preconditioner for L = diag(degrees) − adjacency."""

    adjacency: Sparse
    degrees: Floats
    mean_degree: float

    def relaxed(self, residuals: Floats, scale: float) -> tuple[Floats, int]:
        """About (L + σI)⁻¹·residuals, and the number of products that it took."""
        shift = SHIFT_SHARE * scale
        slack = shift / self.mean_degree
        degree = int(np.clip(np.sqrt(2 / slack), MIN_DEGREE, MAX_DEGREE))
        divisors = self.degrees + shift
        residuals[: len(divisors)] *= (divisors.min() / divisors).astype(residuals.dtype)[:, None]
        positions = np.full(residuals.shape[1], 1 + min(slack, 2 / degree**2))
        walk = Walk(self.adjacency, 1 / divisors)
        return corrections(walk, residuals, positions, Interval(0, 1), degree), degree
