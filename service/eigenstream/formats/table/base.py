"""Rows and columns, whether they come from text or from a typed table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pyarrow as pa

from eigenstream.arrays import Bools, Floats
from eigenstream.formats.collecting.cells import Cells, Lines
from eigenstream.formats.faults import shown
from eigenstream.formats.table.numbers import Mark, rough_values
from eigenstream.formats.table.times import is_date

# The rows that guesses are made from.
SAMPLE_ROWS = 1000
# Fewer, if they are long: guessing should cost little whatever the file.
MAX_SAMPLE_CHARACTERS = 1 << 18
# So many of them show what most cells of a column are.
POLLED_CELLS = 50
# A guess that the first rows cannot settle looks at so many places in the table.
SPREAD_PLACES = 8

# A line's number and its cells, without empty ones at the end.
Row = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive rows, as columns."""

    lines: Lines
    columns: list[Cells]

    def only(self, kept: Bools) -> "Block":
        """Some of the rows."""
        if kept.all():
            return self
        columns = [column.filter(pa.array(kept)) for column in self.columns]
        return Block(np.asarray(self.lines)[kept], columns)


@dataclass(frozen=True, eq=False)
class Column:
    """What the first rows show of one column."""

    at: int
    name: str  # "" if the table names none
    label: str  # what a report calls it
    option: str  # how a message says to choose it
    read: Callable[[int], list[str]]  # a column's cells, which few guesses need

    @cached_property
    def cells(self) -> list[str]:
        """The filled ones."""
        return list(filter(None, self.read(self.at)))

    @cached_property
    def ids(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def numbers(self) -> Floats:
        return rough_values(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        polled = self.cells[:: 1 + len(self.cells) // POLLED_CELLS]
        return 2 * sum(map(is_date, polled)) > len(polled)

    @property
    def is_numeric(self) -> bool:
        return bool(len(self.numbers))

    @property
    def is_unique(self) -> bool:
        return len(self.ids) == len(self.cells)

    def all_are(self, test: Callable[[str], bool]) -> bool:
        return bool(self.cells) and all(map(test, self.cells))


@dataclass(frozen=True)
class Top:
    """The start of a table of edges."""

    header: list[str] | None
    rows: list[Row]  # the first rows of data; none only in a data frame
    skipped: int  # lines above them, the header aside
    warnings: list[str]
    # True if a row only numbers the columns from 0, as pandas does when they have no names.
    numbered: bool = False
    # True if the columns are the keys of records, which nobody would count.
    keyed: bool = False
    # Frames and records give a column's first cells on demand, and not in `rows`.
    read: Callable[[int], list[str]] | None = None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) if self.header else max(len(cells) for _, cells in self.rows)

    @property
    def named(self) -> bool:
        return bool(self.header) and not self.numbered

    @cached_property
    def columns(self) -> list[Column]:
        rows = self.rows
        read = self.read or (lambda at: [cells[at] for _, cells in rows if at < len(cells)])
        return [
            Column(
                at,
                name if self.named else "",
                name or str(at + 1),
                shown(name) if self.keyed else str(at + 1),
                read,
            )
            for at, name in enumerate(self.header or [""] * self.width)
        ]


class Table(Protocol):
    """What the rules for edges and for matrices need of a table."""

    @property
    def sample(self) -> list[Row]:
        """The first rows, with any titles and header."""

    @property
    def likely_mark(self) -> Mark | None:
        """The decimal mark to assume where the numbers do not show it."""

    def top(self) -> Top:
        """The sample, with titles and header set apart."""

    def spread(self) -> list[list[str]]:
        """Runs of rows from all through the table, in order."""

    def blocks(self, first_line: int, width: int, used: Sequence[int]) -> Iterator[Block]:
        """The `used` columns, of `width`. Short rows get empty cells."""


def numbers_columns(cells: Sequence[str]) -> bool:
    """Whether these are the names that pandas gives to columns that have none."""
    return len(cells) > 1 and all(cell == str(at) for at, cell in enumerate(cells))
