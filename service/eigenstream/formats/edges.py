"""What a reader is asked, and what it gives: the file's rows, with node ids numbered."""

import sys
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.graph.attributes.values import Assigned

# The prefixes of ids, where sources and targets are numbered apart.
SIDES = ("left:", "right:")
# An attribute's value costs about this many times less memory than a row of edges.
CELLS_PER_ROW = 10


@dataclass(slots=True)
class EdgeList:
    """A file's rows in its own order and direction, repeats included."""

    names: list[str]
    edges: Ints  # (rows, 2): source and target, into names
    weights: Floats  # (rows,)
    times: Floats | None  # (rows,), if they were asked for and the file has them
    report: ImportReport
    # (rows,): the rows that the file declares undirected. None if it declares none so.
    mutual: NDArray[np.bool_] | None = None
    # Whether those were written as dates, and so are Unix seconds whatever the unit of numbers.
    has_dates: bool = False
    # Set if the dates can be read in two ways, which agree on the rows' order and on no more.
    doubt_about_dates: InvalidInputError | None = None
    # Those of the nodes, if they were asked for and the format has them.
    attributes: dict[str, Assigned] | None = None

    def declare(self, *, mutual: bool | NDArray[np.bool_]) -> None:
        """Record what the file says of direction, for all rows or for each."""
        if np.all(mutual):
            self.report.direction = "undirected"
        else:
            self.report.direction = "mixed" if np.any(mutual) else "directed"
        self.mutual = np.broadcast_to(mutual, len(self.edges)) if np.any(mutual) else None

    def split_sides(self) -> None:
        """Make sources and targets separate nodes, for files that number each side on its own."""
        names: list[str] = []
        for side, prefix in enumerate(SIDES):
            used, numbers = np.unique(self.edges[:, side], return_inverse=True)
            self.edges[:, side] = numbers + len(names)
            names += [prefix + self.names[number] for number in used.tolist()]
        self.names = names


@dataclass(frozen=True, slots=True)
class Request:
    """What the caller wants of a reader, and within which limits."""

    options: ImportOptions
    max_bytes: int = sys.maxsize
    max_rows: int = sys.maxsize
    max_id_length: int = sys.maxsize
    with_times: bool = False
    # Filled in while reading, even if that fails: the "columns", and each "sheet" or "member".
    choices: dict[str, list[str]] = field(default_factory=dict)

    def check_bytes(self, size: int) -> None:
        """Refuse a file that is too large once unpacked."""
        _check(size, self.max_bytes, "holds more than {:,} bytes", "BODY_BYTES")

    def check_cells(self, cells: int) -> None:
        """Empty cells and defaults take no bytes in a file."""
        _check(cells, CELLS_PER_ROW * self.max_rows, "has more than {:,} cells", "IMPORT_ROWS")

    def check_rows(self, rows: int) -> None:
        """Short rows cost far more memory than their bytes, so they have a limit of their own."""
        _check(rows, self.max_rows, "has more than {:,} rows", "IMPORT_ROWS")


def _check(count: int, limit: int, fault: str, setting: str) -> None:
    if count > limit:
        advice = f"Import it in parts, or raise EIGENSTREAM_MAX_{setting}."
        raise TooLargeError(f"The file {fault.format(limit)}. {advice}")
