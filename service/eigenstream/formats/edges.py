"""What every reader produces: the file's rows, with node ids numbered."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import TooLargeError
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.numbering import Numbering
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.numbers import Mark, WeightReader
from eigenstream.formats.table.times import parse_times

# A size line costs a few bytes to write, and each node that it declares costs memory.
MAX_UNLISTED_NODES = 2_000_000


@dataclass(slots=True)
class EdgeList:
    """A file's rows in its own order, repeats included."""

    names: list[str]
    edges: Ints  # (rows, 2), into names
    weights: Floats  # (rows,)
    times: Floats | None  # (rows,), if they were asked for and the file has them
    report: ImportReport


@dataclass(frozen=True, slots=True)
class Request:
    """What the caller wants of a reader."""

    options: ImportOptions
    max_id_length: int
    max_rows: int
    with_times: bool

    def check_rows(self, rows: int) -> None:
        """Short rows cost far more memory than their bytes, so they have a limit of their own."""
        if rows > self.max_rows:
            raise TooLargeError(
                f"The file has more than {self.max_rows:,} rows. "
                "Import it in parts, or raise EIGENSTREAM_MAX_IMPORT_ROWS."
            )


class Collector:
    """Gathers rows block by block, and checks them while their lines are known."""

    def __init__(
        self, request: Request, report: ImportReport, *, likely_mark: Mark | None = None
    ) -> None:
        self.report = report
        self._numbering = Numbering()
        self._request = request
        self._rows = 0
        self._reader = WeightReader(request.options.decimal, likely=likely_mark)
        self._edges: list[Ints] = [np.empty((0, 2), np.int32)]
        self._weights: list[Floats] = [np.empty(0)]
        self._times: list[str] = []
        self._time_lines: list[int] = []

    def add_node(self, name: str, line: int) -> int:
        """Number a node, whether or not it has edges."""
        self.check_id(name, line)
        return self._numbering.one(name)

    def add_edges(
        self,
        lines: Sequence[int],
        sources: Sequence[str],
        targets: Sequence[str],
        weights: Sequence[str] | None = None,
        times: Sequence[str] | None = None,
    ) -> None:
        """Add rows, given as columns of text."""
        ends = [""] * (2 * len(lines))
        ends[::2], ends[1::2] = sources, targets
        longest = max(map(len, ends), default=0)
        if not all(ends) or longest > self._request.max_id_length:
            for place, name in enumerate(ends):
                self.check_id(name, lines[place // 2])
        numbers = self._numbering.many(ends, longest)
        self.add_numbered(lines, numbers.reshape(-1, 2), weights)
        if times is not None and self._request.with_times:
            self._times += times
            self._time_lines += lines

    def add_numbered(
        self, lines: Sequence[int], edges: Ints, weights: Sequence[str] | None
    ) -> None:
        """Add rows whose ends are numbered already."""
        self._rows += len(edges)
        self._request.check_rows(self._rows)
        self._edges.append(edges)
        self._weights.append(
            np.ones(len(edges)) if weights is None else self._reader.read(weights, lines)
        )

    def check_id(self, name: str, line: int) -> None:
        """Refuse what cannot be a node id."""
        if not name:
            raise broken(
                line,
                "a node id is missing. An edge needs two: complete or remove the line, "
                "or check the separator.",
            )
        if len(name) > self._request.max_id_length:
            raise broken(
                line,
                f"the node id {shown(name)} is over {self._request.max_id_length:,} characters "
                "long. Shorten it, or check the separator.",
            )

    def finish(self) -> EdgeList:
        """All that was added."""
        self.report.warnings += self._reader.warnings()
        self.report.decimal = self._reader.mark or "point"
        return EdgeList(
            self._numbering.names,
            np.concatenate(self._edges),
            np.concatenate(self._weights),
            parse_times(self._times, self._time_lines) if any(self._times) else None,
            self.report,
        )


def read_indices(cells: Sequence[str], lines: Sequence[int], size: int) -> Ints:
    """Node numbers that the file counts from 1 to `size`, counted from 0."""
    try:
        indices = np.fromiter(map(int, cells), np.int32, len(cells))
        if ((indices >= 1) & (indices <= size)).all():
            return indices - np.int32(1)
    except (ValueError, OverflowError):
        pass
    row = next(row for row, cell in enumerate(cells) if not 1 <= (read_count(cell) or 0) <= size)
    raise broken(
        lines[row],
        f"{shown(cells[row])} is not a node number from 1 to {size:,}. "
        "Correct it, or the size that the file declares.",
    )


def read_count(cell: str) -> int | None:
    """A whole number from 0 up, or None."""
    return int(cell) if cell.isdecimal() and len(cell) < 19 else None


def check_declared(nodes: int, line: int, file_bytes: int) -> None:
    """Refuse a count of nodes out of all proportion to the file."""
    if nodes > min(MAX_UNLISTED_NODES + file_bytes // 4, np.iinfo(np.int32).max):
        raise TooLargeError(
            f"line {line}: the file declares {nodes:,} nodes, far more than it can mention. "
            "Correct the size, or save the edges as an edge list."
        )


def split_sides(found: EdgeList) -> None:
    """Make sources and targets separate nodes, for files that number each side from 1."""
    names: list[str] = []
    for side, prefix in enumerate(("left:", "right:")):
        used, numbers = np.unique(found.edges[:, side], return_inverse=True)
        found.edges[:, side] = numbers + len(names)
        names += [prefix + found.names[number] for number in used.tolist()]
    found.names = names
