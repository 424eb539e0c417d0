"""Other recommenders. Each is trained on a users × items matrix, and then scores some users."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array, csr_matrix, diags_array
from scipy.sparse.linalg import svds
from threadpoolctl import threadpool_limits

from eigenstream.arrays import Floats, Ints

Scorer = Callable[[Ints], Floats]

# As GF-CF's authors run it on Gowalla.
GFCF_RANK, GFCF_WEIGHT = 256, 0.3
ALS_SETTINGS = {"factors": 64, "alpha": 10.0, "regularization": 0.1, "iterations": 15}


def most_popular(clicks: csr_array) -> Scorer:
    counts = clicks.sum(axis=0)
    return lambda users: np.tile(counts, (len(users), 1))


def gf_cf(clicks: csr_array) -> Scorer:
    """Shen et al., "How Powerful is Graph Convolution for Recommendation?", CIKM 2021."""
    user_roots, item_roots = (np.sqrt(np.maximum(clicks.sum(axis=axis), 1)) for axis in (1, 0))
    normalized = (diags_array(1 / user_roots) @ clicks @ diags_array(1 / item_roots)).tocsr()
    transposed = normalized.T.tocsr()
    right = svds(normalized, min(GFCF_RANK, min(clicks.shape) // 8), random_state=0)[2]
    into, out_of = np.ascontiguousarray((right / item_roots).T), GFCF_WEIGHT * right * item_roots

    def score(users: Ints) -> Floats:
        rows = clicks[users]
        peers = (rows @ transposed).T.toarray(order="C")  # A second sparse product is far slower.
        return np.asarray(rows @ into @ out_of + (transposed @ peers).T, order="C")

    return score


def als(clicks: csr_array) -> Scorer:
    from implicit.cpu.als import AlternatingLeastSquares

    with threadpool_limits(1, "blas"):  # It has threads of its own, and asks for this.
        model = AlternatingLeastSquares(**ALS_SETTINGS, random_state=0)
        model.fit(csr_matrix(clicks), show_progress=False)
    return lambda users: np.asarray(model.user_factors[users] @ model.item_factors.T)


def installed() -> dict[str, Callable[[csr_array], Scorer]]:
    rivals = {"most popular": most_popular, "GF-CF": gf_cf}
    return {**rivals, "implicit's ALS": als} if find_spec("implicit") else {**rivals}
