"""The ways of recomputing: cold `eigsh`, and warm-started LOBPCG and PRIMME.

The warm solvers get what makes them fastest: single precision, which the tolerance allows.
Each takes one absolute tolerance, so it is set to what the last served pair needs.
"""

import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import lobpcg

from benchmarks.truth import Pairs, solve

# Pairs beyond k that LOBPCG carries, so that the k leading ones can shift between the signs.
SPARE_PAIRS = 8
MAX_ITERATIONS = 100

WarmSolver = Callable[[csr_array, Pairs, int, float], Pairs]


def timed_eigsh(matrix: csr_array, k: int, tolerance: float = 0) -> tuple[Pairs, float]:
    """A cold solve and its seconds. Tolerance 0 is SciPy's default."""
    started = time.perf_counter()
    return solve(matrix, k, tolerance=tolerance), time.perf_counter() - started


def warm_lobpcg(matrix: csr_array, previous: Pairs, k: int, tolerance: float) -> Pairs:
    """LOBPCG finds one end of the spectrum, so it runs once for each sign, on that sign's vectors.

    That is cheaper than one run on A², which also mixes the vectors of λ and −λ.
    """
    limit = tolerance * abs(previous.values[k - 1])
    ends = []
    with warnings.catch_warnings():
        # It warns when it stops short. The error that it reached is reported instead.
        warnings.simplefilter("ignore")
        for largest in (True, False):
            start = previous.vectors[:, (previous.values > 0) == largest]
            if start.size:
                ends.append(
                    lobpcg(matrix, start, tol=limit, largest=largest, maxiter=MAX_ITERATIONS)
                )
    values, vectors = zip(*ends, strict=True)
    return Pairs(np.concatenate(values), np.hstack(vectors)).leading()


def warm_primme(matrix: csr_array, previous: Pairs, k: int, tolerance: float) -> Pairs:
    """PRIMME's block method, the fastest of its presets from a warm start on these graphs."""
    import primme

    norm = float(abs(previous.values[0]))
    values, vectors = primme.eigsh(
        matrix,
        k,
        which="LM",
        v0=previous.vectors[:, :k],
        tol=tolerance * abs(previous.values[k - 1]) / norm,
        aNorm=norm,
        method="PRIMME_LOBPCG_OrthoBasis",
    )
    return Pairs(values, vectors).leading()


def warm_solvers() -> dict[str, WarmSolver]:
    optional = {"PRIMME, warm": warm_primme} if find_spec("primme") else {}
    return {"lobpcg, warm": warm_lobpcg, **optional}


def follow(
    solver: WarmSolver, exact: Pairs, matrices: list[csr_array], k: int, tolerance: float
) -> tuple[Pairs, float]:
    """Solve each matrix from the solver's own last answer. Gives the last, and mean seconds."""
    pairs = Pairs(exact.values, exact.vectors.astype(np.float32))
    seconds = 0.0
    for matrix in matrices:
        single, start = matrix.astype(np.float32), pairs.padded(matrix.shape[0])
        started = time.perf_counter()
        pairs = solver(single, start, k, tolerance)
        seconds += time.perf_counter() - started
    return pairs.first(k), seconds / len(matrices)
