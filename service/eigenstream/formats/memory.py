"""Returning freed memory to the system, since the solver that follows an import needs the room."""

import contextlib
import ctypes
import sys

# A smaller file leaves too little behind to be worth a walk through the heap.
MIN_ROWS = 100_000


def give_back(rows: int) -> None:
    """Arrow and glibc both keep what reading so many rows has freed."""
    if rows < MIN_ROWS:
        return
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        # Other C libraries have no such function.
        with contextlib.suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
