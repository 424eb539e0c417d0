"""Formats that declare how many nodes they have, and number them from 1."""

import numpy as np
import pyarrow as pa

from eigenstream.arrays import Ints
from eigenstream.errors import TooLargeError
from eigenstream.formats.collecting.cells import AnyCells, Lines, as_cells, as_texts, content
from eigenstream.formats.faults import broken, shown

# A size line costs a few bytes to write, and each node that it declares costs memory.
MAX_UNLISTED_NODES = 2_000_000


def read_indices(cells: AnyCells, lines: Lines, size: int) -> Ints:
    """Node numbers that the file counts from 1 to `size`, counted from 0."""
    cells = as_cells(cells)
    try:
        # Arrow would also take 0x10.
        if content(cells).isdigit():
            indices: Ints = cells.cast(pa.int32()).to_numpy()
            if indices.min() >= 1 and indices.max() <= size:
                return indices - 1
    except pa.ArrowInvalid:
        pass
    found = (
        read_index(cell, line, size) for cell, line in zip(as_texts(cells), lines, strict=True)
    )
    return np.fromiter(found, np.int32, len(cells))


def read_index(cell: str, line: int, size: int) -> int:
    """One such number."""
    number = read_count(cell.removeprefix("+")) or 0
    if not 1 <= number <= size:
        raise broken(
            line,
            f"{shown(cell)} is not a node number from 1 to {size:,}. "
            "Correct it, or the size that the file declares.",
        )
    return number - 1


def read_count(cell: str) -> int | None:
    """A whole number from 0 up, or None."""
    return int(cell) if cell.isdecimal() and len(cell) < 19 else None


def numbered_names(count: int, prefix: str = "") -> list[str]:
    """The ids 1 to `count`."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def check_declared(nodes: int, line: int, file_bytes: int) -> None:
    """Refuse a count of nodes out of all proportion to the file."""
    if nodes > min(MAX_UNLISTED_NODES + file_bytes // 4, np.iinfo(np.int32).max):
        raise TooLargeError(
            f"line {line}: the file declares {nodes:,} nodes, far more than it can mention. "
            "Correct the size, or save the edges as an edge list."
        )


def check_count(found: int, declared: int, what: str, line: int) -> None:
    """Refuse a file that does not hold what it declares."""
    if found != declared:
        raise broken(
            line,
            f"the file declares {declared:,} {what} and holds {found:,}. "
            "It may be cut short: fetch it again, or correct the size line.",
        )
