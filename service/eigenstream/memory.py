"""Giving freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress


def return_freed_memory() -> None:
    """Call on a thread, after work on a whole graph or a large file.

    Allocators keep what is freed for the thread that used it, where the next large piece of work,
    on another thread or with larger arrays, cannot use it.
    """
    if (arrow := sys.modules.get("pyarrow")) is not None:
        with suppress(AttributeError):  # Another thread is still importing it.
            arrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)
