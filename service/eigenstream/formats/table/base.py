"""Rows and columns, whether they come from text or from a typed table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from eigenstream.arrays import Bools
from eigenstream.formats.collecting.cells import Cells, Lines
from eigenstream.formats.table.numbers import Mark

# The rows that guesses are made from.
SAMPLE_ROWS = 1000
# Fewer, if they are long: guessing should cost little whatever the file.
MAX_SAMPLE_CHARACTERS = 1 << 18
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


@dataclass(frozen=True, slots=True)
class Top:
    """The start of a table of edges."""

    header: list[str] | None
    rows: list[Row]  # the first rows of data; never none
    skipped: int  # lines above them, the header aside
    warnings: list[str]
    # True if a row only numbers the columns from 0, as pandas does when they have no names.
    numbered: bool = False

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) if self.header else max(len(cells) for _, cells in self.rows)

    def column(self, at: int) -> list[str]:
        """The filled cells of one column."""
        return [cells[at] for _, cells in self.rows if at < len(cells) and cells[at]]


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
