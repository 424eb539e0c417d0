"""A function of the matrix, applied to vectors through the served pairs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView


def matrix_function(
    view: VersionView,
    operator: OperatorName,
    function: Callable[[Floats], ArrayLike],
    vectors: ArrayLike,
) -> NDArray[Any]:
    """X h(Λ) Xᵀ v, for v with a row for each node, in the order of their slots."""
    if view.graph.directed:
        raise InvalidInputError(
            "matrix_function needs an undirected graph: singular triples give no function of A. "
            'Read both with embedding(side="source") and embedding(side="target").'
        )
    spectrum = view.spectrum(operator)
    alive, node_count = view.graph.nodes.alive, view.graph.node_count
    given = np.asarray(vectors)
    if given.ndim not in (1, 2) or len(given) != node_count or given.dtype.kind not in "biufc":
        raise InvalidInputError(
            f"vectors: an array of {given.dtype} with shape {given.shape} does not fit. "
            f"Give numbers, in one row for each of the {node_count:,} nodes."
        )
    factors = np.asarray(function(spectrum.values.copy()))
    if factors.shape != spectrum.values.shape:
        raise InvalidInputError(
            f"function: it gave shape {factors.shape} for {len(spectrum.values)} eigenvalues. "
            "Give one that maps an array value by value, such as numpy.exp."
        )
    by_slot = np.zeros((len(alive), *given.shape[1:]), np.result_type(given, float))
    by_slot[alive] = given
    weights = (spectrum.project(by_slot).T * factors).T
    result: NDArray[Any] = spectrum.combine(weights.real)
    if np.iscomplexobj(weights):
        result = result + 1j * spectrum.combine(weights.imag)
    return result[alive]
