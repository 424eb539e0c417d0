"""A tracker whose only memory is its eigenpairs."""

from collections.abc import Callable

from scipy.sparse import csr_array

from benchmarks.trackers.base import Snapshot
from benchmarks.truth import Pairs


class Stepwise:
    """Applies `step`, a function of the old pairs and the change, to each snapshot."""

    def __init__(
        self, step: Callable[[Pairs, csr_array], Pairs], exact: Pairs, start: Snapshot
    ) -> None:
        self._step = step
        self._pairs = exact

    def update(self, snapshot: Snapshot) -> None:
        self._pairs = self._step(self._pairs, snapshot.change)

    def pairs(self) -> Pairs:
        return self._pairs.leading()
