"""Which weights a batch may have."""

from dataclasses import replace

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT, Batch
from eigenstream.jit import kernel

# A weight this much smaller than another is lost in any sum with it.
NEGLIGIBLE = 1e-16
# A sum this much smaller than its terms is their rounding error: 0.1 + 0.2 − 0.3 leaves no edge.
CANCELLATION = 1e-15


def without_tiny_weights(batch: Batch) -> tuple[Batch, int]:
    """The batch with 0 for weights that are below the range and cannot matter, and their count."""
    weights = batch.add_weights, batch.increment_weights
    if _first_out_of_range(weights[0]) < 0 and _first_out_of_range(weights[1]) < 0:
        return batch, 0
    largest = max(float(abs(part).max(initial=0)) for part in weights)
    limit = min(MIN_WEIGHT, NEGLIGIBLE * largest)
    added, increments = (np.where(abs(part) < limit, 0.0, part) for part in weights)
    check_range("add_edges", added)
    check_range("increment_edges", increments)
    zeroed = np.count_nonzero(added != weights[0]) + np.count_nonzero(increments != weights[1])
    return replace(batch, add_weights=added, increment_weights=increments), int(zeroed)


def check_range(key: str, weights: Floats) -> None:
    if (place := _first_out_of_range(weights)) >= 0:
        raise InvalidInputError(
            f"{key}[{place}]: the weight {weights[place]:g} is out of range. Give 0, or a "
            f"magnitude from {MIN_WEIGHT:g} to {MAX_WEIGHT:g}. "
            "Scaling all weights alike keeps the vectors.",
            code="invalid_weight",
        )


def _first_out_of_range(weights: Floats) -> int:
    if not len(weights):
        return -1
    # The kernel is compiled for one kind of array, and a batch may come with any.
    return _first_outside(np.require(weights, np.float64, ["C", "A", "W"]), MIN_WEIGHT, MAX_WEIGHT)


@kernel
def _first_outside(weights: Floats, least: float, most: float) -> int:
    for place in range(len(weights)):
        if weights[place] != 0 and not least <= abs(weights[place]) <= most:
            return place
    return -1
