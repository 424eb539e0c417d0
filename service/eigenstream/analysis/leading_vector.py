"""The unit vector nearest to all ones in the eigenspace of the largest eigenvalue.

Power iteration from all ones ends there too. It fixes the sign, and treats equal nodes equally
whichever basis the solver holds. In a directed graph it is a singular vector, on one side.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from eigenstream.analysis.exponential import NEGLIGIBLE_ENTRY, column_sums
from eigenstream.analysis.ranking import best_first
from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.graph.side import Side
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# Eigenvalues this close, relatively, are one repeated value. A Ritz value is off by about its
# residual squared, which chooses within this range.
REPEAT_RANGE = (1e-10, 1e-6)
# Within that error, but no more than this, they may be one.
MAX_DOUBT = 0.01
# The iteration on the graph stops at this residual, or after this many rounds of one pass a side.
CONVERGED = 1e-12
MAX_ROUNDS = 100
# An entry under this share of the largest is what that residual leaves of a weaker component.
LEFTOVER = 1e-9


def leading_vector(view: VersionView, spectrum: Spectrum, side: Side) -> Floats:
    """From the served pairs if they surely hold the whole eigenspace, and else from the graph."""
    values, edges = spectrum.values, view.graph
    size, error = np.abs(values).max(), max(spectrum.residual**2, REPEAT_RANGE[0])
    margin = min(error, REPEAT_RANGE[1]) * size
    if values.max() < -margin and len(values) < edges.node_count:
        raise InvalidInputError(
            f"measure: the {len(values)} eigenvalues of largest magnitude are all negative, so "
            "the largest eigenvalue is not among them. Raise the graph's k."
        )
    repeats, least = values >= values.max() - margin, values.max() - min(error, MAX_DOUBT) * size
    if _may_repeat_further(view, values, int(repeats.sum()), least):
        value, vector = _iterated(view, side, size or 1.0)
        # With negative weights, all ones may have no part in the eigenspace.
        if not edges.negative_count or value >= least:
            return _cleaned(
                view, vector * np.copysign(1, vector.sum()), LEFTOVER * abs(vector).max()
            )

    weights = np.where(repeats, column_sums(spectrum), 0.0)
    sums_to_zero = not weights.any()
    if sums_to_zero:
        weights[np.argmax(values)] = 1
    vector = spectrum.combine(weights / np.linalg.norm(weights))
    if edges.directed:
        vector = _after_one_round(view, vector * edges.side(side).alive)
    vector = _cleaned(view, vector, NEGLIGIBLE_ENTRY)
    if sums_to_zero:  # Then the largest entry decides the sign.
        (largest,), _ = best_first(np.abs(vector), edges.nodes.ids, 1, above=0)
        vector *= np.sign(vector[largest])
    return vector + 0.0


def _may_repeat_further(view: VersionView, values: Floats, known: int, least: float) -> bool:
    """Whether more than the `known` eigenvalues may be the largest, which is at least `least`."""
    edges = view.graph
    if np.count_nonzero(values >= least) > known:
        return True
    if len(values) == edges.most_pairs or np.abs(values).min() < least:
        return False
    if known > 1 or edges.negative_count:
        return True
    # A component has its largest eigenvalue once (Perron–Frobenius), and a degree that reaches it.
    _, components = connected_components(edges.matrix(), directed=False)
    return len(np.unique(components[edges.degrees >= least])) > 1


def _iterated(view: VersionView, side: Side, size: float) -> tuple[float, Floats]:
    """The value and the vector, by LOBPCG from all ones, on A or on one side's AAᵀ.

    Every iterate is a polynomial in the matrix times all ones, so equal nodes stay equal.
    """
    matrix, power = view.graph.matrix(), 2 if view.graph.directed else 1

    def with_image(vector: Floats) -> Floats:
        image = vector
        for _ in range(power):
            image = matrix @ image / size
        return np.stack([vector, image]) / np.linalg.norm(vector)

    # Each of these is a unit vector over its image. They are orthogonal.
    best = with_image(view.graph.side(side).alive.astype(float))
    last_move: list[Floats] = []
    for _ in range(MAX_ROUNDS):
        stop_if_cancelled()
        residual = best[1] - (best[0] @ best[1]) * best[0]
        if np.linalg.norm(residual) <= CONVERGED:
            break
        for known, _ in best, *last_move:
            residual -= (known @ residual) * known
        basis = np.stack([best, with_image(residual), *last_move])
        mix = np.linalg.eigh(basis[:, 0] @ basis[:, 1].T)[1][:, -1]
        move = np.append(mix[1:] @ mix[1:], -mix[0] * mix[1:])
        best = np.tensordot(mix, basis, 1)
        last_move = [np.tensordot(move / np.linalg.norm(move), basis, 1)] if move.any() else []
    return float(best[0] @ best[1]) ** (1 / power) * size, best[0].copy()


def _after_one_round(view: VersionView, vector: Floats) -> Floats:
    """A round of HITS itself. It mends the rows whose neighbours have changed since a solve."""
    matrix = view.graph.matrix()
    for _ in range(2):
        vector = matrix @ vector
        vector /= np.linalg.norm(vector) or 1.0
    return vector


def _cleaned(view: VersionView, vector: Floats, noise: float) -> Floats:
    """Without what can only be the solver's error."""
    if not view.graph.negative_count:
        vector = np.abs(vector) * (view.graph.neighbour_counts > 0)
    return np.where(np.abs(vector) < noise, 0.0, vector)
