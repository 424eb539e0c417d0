"""What a tracker is given at each step, and what it answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from benchmarks.truth import Pairs
from benchmarks.workloads.schedule import Schedule
from eigenstream.graph.batch import Batch


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One step in each form that a tracker may need, prepared outside the timed work."""

    matrix: csr_array  # the paper's Â
    change: csr_array  # Δ: Â less the previous matrix, padded with zeros
    batch: Batch


class Tracker(Protocol):
    """Follows the leading eigenpairs of a changing matrix."""

    def update(self, snapshot: Snapshot) -> None: ...

    def pairs(self) -> Pairs:
        """The current estimate, leading first, with a row for each node number."""


def snapshots(
    schedule: Schedule, operator: Callable[[csr_array], csr_array] = csr_array
) -> Iterator[Snapshot]:
    """Steps 0 to the last. `operator` turns the adjacency into the matrix that is tracked."""
    previous = csr_array((0, 0))
    for step in range(schedule.steps + 1):
        matrix = operator(schedule.matrix(step))
        yield Snapshot(matrix, matrix - grown(previous, matrix.shape[0]), schedule.batch(step))
        previous = matrix


def grown(matrix: csr_array, nodes: int) -> csr_array:
    """With zero rows and columns for new nodes: the paper's Ā."""
    offsets = np.pad(matrix.indptr, (0, nodes - matrix.shape[0]), mode="edge")
    return csr_array((matrix.data, matrix.indices, offsets), shape=(nodes, nodes))
