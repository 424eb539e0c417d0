"""The contributions to the edges, as they were at one version."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.history import Link
from eigenstream.graph.time import chains
from eigenstream.graph.time.ledger import Contributions, Ledger
from eigenstream.graph.views.array import ArrayView


class LedgerView:
    def __init__(self, ledger: Ledger, link: Link) -> None:
        self._rows, self._counted, self._newest, self._state = ledger.shared()
        self._link = link

    def contributions(self) -> Contributions:
        return Contributions.among(self._rows, self._now(self._counted, slice(len(self._rows))))

    def latest_times(self, keys: Ints) -> Floats:
        """Minus infinity for an edge that has no contribution."""
        newest = self._now(self._newest, chains.buckets_of(self._newest, self._state, keys))
        edges, rows = chains.rows_ever(self._rows, newest, keys)
        counted, times = self._now(self._counted, rows), np.full(len(keys), -np.inf)
        np.maximum.at(times, edges[counted], self._rows["time"][rows[counted]])
        return times

    def _now(self, array: NDArray[Any], chosen: Ints | slice) -> NDArray[Any]:
        return ArrayView(array, len(array), self._link)[chosen]
