"""Where a matrix and its names may stand in a table."""

import re
from dataclasses import dataclass
from functools import cached_property

from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.base import Row
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.table.written.separators import MAX_TITLE_ROWS

# Cells that stand for no edge, and for an edge of weight 1, in lower case.
NO_ENTRY = ("", "na", "nan", "n/a", "#n/a", "-", ".", "false")
UNIT_ENTRY = "true"
# The names that spreadsheets and pandas give to a last row or column of sums.
TOTALS = ("total", "totals", "grand total", "sum", "all")
# The rows and columns that are looked at.
CORNER = 100


@dataclass(frozen=True)
class Layout:
    """One way to see a table as a matrix."""

    header: list[str] | None
    rows: list[Row]  # the first of those below the header
    left: int  # the table's columns before this one are empty
    labelled: bool  # whether each row starts with its name

    @cached_property
    def width(self) -> int:
        """The number of the table's columns."""
        return len(self.header) if self.header else max(len(cells) for _, cells in self.rows)

    @cached_property
    def places(self) -> list[int]:
        """The table's columns that hold entries. Beside names there may be notes, and sums."""
        places = list(range(self.left + self.labelled, self.width))
        if not (self.labelled and self.header and places):
            return places
        if self.header[-1].lower() in TOTALS:
            places.pop()
        return [at for at in places if not self._holds_notes(at)]

    @property
    def corner(self) -> str:
        """What stands above the names of the rows."""
        return self.header[self.left] if self.header and self.labelled else ""

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns, if a row gives them."""
        return [self.header[at] for at in self.places] if self.header else []

    @cached_property
    def labels(self) -> list[str]:
        """The names of the first rows, if they have any."""
        return [_cell(cells, self.left) for cells in self._body] if self.labelled else []

    @cached_property
    def entries(self) -> list[list[str]]:
        """The top left corner of the matrix."""
        return [[_cell(cells, at) for at in self.places[:CORNER]] for cells in self._body[:CORNER]]

    @cached_property
    def is_tidy(self) -> bool:
        """Whether it has no notes, every name is its own, and every cell is an entry."""
        sides = (self.labels, self.columns)
        return (
            self.places == list(range(self.left + self.labelled, self.places[-1] + 1))
            and not self._holds_notes(self.width - 1)
            and all(all(side) and len(set(side)) == len(side) for side in sides)
            and all(is_entry(cell) for row in self.entries for cell in row)
        )

    @cached_property
    def _body(self) -> list[list[str]]:
        body = [cells for _, cells in self.rows]
        has_sums = self.labelled and _cell(body[-1], self.left).lower() in TOTALS
        return body[:-1] if has_sums and len(body) > 1 else body

    def _holds_notes(self, at: int) -> bool:
        cells = (_cell(cells, at) for _, cells in self.rows[:CORNER])
        filled = False
        for cell in filter(None, cells):
            if is_entry(cell):
                return False
            filled = True
        return filled


def layouts(sample: list[Row], options: ImportOptions) -> list[Layout]:
    """The ways to see a matrix in these first rows, the likelier first. Titles are narrower."""
    widest = max((len(cells) for _, cells in sample), default=0)
    found = []
    for at, (_, first) in enumerate(sample[:MAX_TITLE_ROWS]):
        if len(first) < widest - 1:
            continue
        body = sample[at + 1 :] if options.header is not False else []
        left = min(list(map(bool, cells)).index(True) for _, cells in sample[at:] if any(cells))
        if len(first) < widest:
            # R leaves the corner out.
            found += [Layout(["", *first], body, 0, labelled=True)] if body else []
            continue
        found += [Layout(first, body, left, labelled=True)] if body else []
        found += [] if options.header else [Layout(None, sample[at:], left, labelled=False)]
        found += [Layout(first, body, left, labelled=False)] if body else []
        break
    return [
        layout
        for layout in found
        if len(layout.places) > 1 and (layout.labelled or len(layout.rows) <= len(layout.places))
    ]


def is_entry(cell: str) -> bool:
    """Whether a matrix may hold this."""
    return cell == "0" or is_number(cell) or cell.lower() in (*NO_ENTRY, UNIT_ENTRY)


def same_name(row: str, column: str) -> bool:
    """Whether these name one node. R makes a column's name a valid name of a variable."""
    spellings = (row, f"X{row}", f"V{row}", re.sub(r"[^\w.]", ".", row))
    return column.casefold() in map(str.casefold, spellings)


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""
