"""IncSVD, by its authors' package: it updates a truncated SVD and never looks at the graph again.

Deng et al., "Fast Updating Truncated SVD for Representation Learning with Sparse Matrices",
ICLR 2024. It has no tolerance, so its error is reported beside its time.
"""

import contextlib
import io
import time
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_matrix, csr_array, identity

from benchmarks.truth import Pairs

NAME = "IncSVD"
# Its randomized variant, which is the package's default: the added directions, and the iterations.
DIRECTIONS, ITERATIONS = 10, 3
# It makes several dense squares of the nodes that a step touches: 200 MB each at this many.
MAX_TOUCHED = 5000


def is_installed() -> bool:
    return find_spec("IncSVD") is not None


def can_follow(matrices: list[csr_array]) -> bool:
    changes = (after - before for before, after in pairwise(_padded(matrices)))
    return is_installed() and all(len(np.unique(one.indices)) <= MAX_TOUCHED for one in changes)


def follow(matrices: list[csr_array], k: int) -> tuple[Pairs, float]:
    """From exact triples of the first matrix. Gives the last one's pairs, and mean seconds.

    Rows for all later nodes are there from the start, so that it need not copy its vectors.
    """
    from IncSVD.EvolvingMatrix import EvolvingMatrix

    nodes, padded = matrices[-1].shape[0], _padded(matrices)
    with contextlib.redirect_stdout(io.StringIO()):
        evolving = EvolvingMatrix(padded[0], k, method="RPI")
    seconds = 0.0
    for before, after in pairwise(padded):
        change = after - before
        touched = np.unique(change.indices)
        # The change as a product B·Cᵀ, with a column for each touched node.
        factors = identity(nodes, format="csc")[:, touched], change[:, touched]
        started = time.perf_counter()
        evolving.update_weight(*factors, l=min(DIRECTIONS, len(touched)), t=ITERATIONS)
        seconds += time.perf_counter() - started
    left, right = evolving.Uk, evolving.Vk
    values = np.copysign(evolving.Sigmak, np.einsum("ij,ij->j", left, right))
    return Pairs(values, left).leading(), seconds / (len(matrices) - 1)


def _padded(matrices: list[csr_array]) -> list[csc_matrix]:
    padded = [csc_matrix(matrix, dtype=np.float64, copy=True) for matrix in matrices]
    for matrix in padded:
        matrix.resize(matrices[-1].shape)  # type: ignore[arg-type]
    return padded
