"""TIMERS (Zhang, Cui, Pei, Wang and Zhu): IASC, restarted when it may have drifted too far."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator, eigsh

from benchmarks.trackers.base import Snapshot, grown
from benchmarks.trackers.iasc import iasc_step
from benchmarks.truth import Pairs, solve

# The G-REST paper's choices: θ, and the fewest steps from one restart to the next.
THRESHOLD = 0.01
RESTART_GAP = 5
# The bound is compared at θ, so its eigenvalues need only be well inside that.
BOUND_TOLERANCE = 1e-4


class Timers:
    """Solves afresh when its loss exceeds a lower bound on the best loss by the share θ."""

    _pairs: Pairs
    _anchor: csr_array  # the matrix at the last restart
    _anchor_loss: float
    _age: int  # steps since then

    def __init__(self, exact: Pairs, start: Snapshot, *, threshold: float = THRESHOLD) -> None:
        self._threshold = threshold
        self._restart(exact, start.matrix)

    def update(self, snapshot: Snapshot) -> None:
        self._pairs = iasc_step(self._pairs, snapshot.change)
        self._age += 1
        if self._age < RESTART_GAP:
            return
        matrix, k = snapshot.matrix, len(self._pairs.values)
        bound = least_loss_bound(matrix, self._anchor, self._anchor_loss, k)
        if loss(matrix, self._pairs) > (1 + self._threshold) * bound:
            self._restart(solve(matrix, k), matrix)

    def pairs(self) -> Pairs:
        return self._pairs

    def _restart(self, exact: Pairs, matrix: csr_array) -> None:
        self._pairs = exact
        self._anchor, self._anchor_loss = matrix, loss(matrix, exact)
        self._age = 0


def loss(matrix: csr_array, pairs: Pairs) -> float:
    """‖A − XΛXᵀ‖², in the Frobenius norm, for orthonormal X."""
    quotients = np.einsum("ij,ij->j", pairs.vectors, matrix @ pairs.vectors)
    return float(matrix.data @ matrix.data + pairs.values @ (pairs.values - 2 * quotients))


def least_loss_bound(matrix: csr_array, anchor: csr_array, anchor_loss: float, k: int) -> float:
    """No rank-k matrix has a smaller loss on `matrix`, given the least loss on an earlier one.

    The least loss is tr(A²) less the k largest eigenvalues of A², and by Ky Fan's inequality
    their sum has grown by at most that of the k largest eigenvalues of A² − A₀².
    """
    nodes = matrix.shape[0]
    growth = float(matrix.data @ matrix.data - anchor.data @ anchor.data)
    anchor = grown(anchor, nodes)
    if (matrix - anchor).count_nonzero() == 0:
        return anchor_loss  # ARPACK cannot start on a zero operator
    now, then = aslinearoperator(matrix), aslinearoperator(anchor)
    start = np.random.default_rng(0).standard_normal(nodes)
    gains = eigsh(
        now @ now - then @ then,
        k,
        which="LA",
        tol=BOUND_TOLERANCE,
        v0=start,
        return_eigenvectors=False,
    )
    return anchor_loss + growth - float(gains.sum())
