"""Memory for large arrays: in files if the process has a folder for that, and giving it back."""

import ctypes
import mmap
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from eigenstream.errors import InvalidInputError, UnavailableError

# Smaller arrays are not worth a file.
MIN_SPILLED_BYTES = 32 << 20
# Derived: glibc never takes more than this from memory that it has used before.
LARGE_BYTES = 32 << 20

_spill_dir: Path | None = None


@contextmanager
def spilling_to(folder: Path | None) -> Iterator[None]:
    """Within this, the whole process keeps its large blocks of vectors in files there."""
    global _spill_dir
    if folder is not None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InvalidInputError(
                f"--spill-dir: {folder} cannot be used: {error.strerror}. Give another folder.",
                code="invalid_configuration",
            ) from None
    before, _spill_dir = _spill_dir, folder
    try:
        yield
    finally:
        _spill_dir = before


def is_spilled(size: int) -> bool:
    """Whether an array of so many bytes goes to a file."""
    return _spill_dir is not None and size >= MIN_SPILLED_BYTES


def allocate(size: int) -> tuple[NDArray[np.uint8], bool]:
    """So many bytes, and whether they are zeros, which take no memory until they are written."""
    if not is_spilled(size):
        return (np.zeros if size > LARGE_BYTES else np.empty)(size, np.uint8), size > LARGE_BYTES
    with scratch_file(f"{size / 1e6:,.0f} MB of vectors") as file:
        # With its room not reserved, a full disk would kill the process at some later write.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            file.writelines(bytes(1 << 20) for _ in range(0, size, 1 << 20))
            file.flush()
        return np.frombuffer(mmap.mmap(file.fileno(), size), np.uint8), True


@contextmanager
def scratch_file(content: str) -> Iterator[IO[bytes]]:
    """A file with no name, so that it goes with its last use, also if the process is killed."""
    folder = _spill_dir or Path(tempfile.gettempdir())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            yield file
    except OSError as error:
        raise UnavailableError(
            f"The folder {folder} cannot take {content}: {error.strerror}. Nothing was changed. "
            "Free some room there, or give another --spill-dir.",
            code="spill_failed",
        ) from None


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
