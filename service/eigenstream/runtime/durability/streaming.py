"""A download that reads from a view, but cannot make the server hold that view for long."""

import asyncio
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Rows
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.storage.archive import Archive
from eigenstream.storage.records import Mark

# Seconds. A view keeps all that writes replace: some 10 MB a second beside the fastest writer.
LONGEST_HOLD = 20.0


class _Source:
    """Rows that come from a view at first, and from a copy if need be."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    @property
    def shape(self) -> tuple[int, ...]:
        return self._rows.shape

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        return self._rows[rows]

    def copy(self) -> None:
        self._rows = self._rows[:]


def with_limited_hold(archive: Archive, live: LiveGraph, mark: Mark) -> Archive:
    """The archive of the state `mark`. If it is in use for long while writes go on, it copies."""
    arrays = [one if isinstance(one, np.ndarray) else _Source(one) for one in archive.arrays]
    in_use = [weakref.ref(one) for one in arrays if isinstance(one, _Source)]
    loop = asyncio.get_running_loop()

    def check() -> None:
        sources = [source for reference in in_use if (source := reference()) is not None]
        if sources and live.committed is not None and live.committed.mark == mark:
            loop.call_later(LONGEST_HOLD, check)
            return
        for source in sources:
            loop.run_in_executor(None, source.copy)

    loop.call_later(LONGEST_HOLD, check)
    return Archive(archive.manifest, arrays)
