"""Telling a matrix from a table of edges, and where its names stand."""

import re
from dataclasses import dataclass

from eigenstream.formats.fit import Fit
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Row, Table, numbers_columns
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.table.separators import MAX_TITLE_ROWS

MATRIX_LOOKS = "an adjacency matrix"
# Cells that stand for no edge, and for an edge of weight 1, in lower case.
NO_ENTRY = ("", "na", "nan", "n/a", "-", ".", "false")
UNIT_ENTRY = "true"
# A table of edges with no header is at most this wide.
MAX_EDGE_COLUMNS = 4
# So many empty cells, in every column, are not ids and weights.
MIN_EMPTY_SHARE = 0.3
# The rows and columns that are looked at.
CORNER = 100

_ZERO = re.compile(r"[-+]?0*[.,]?0*([eE][-+]?\d+)?")


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a matrix stands in its table."""

    columns: list[str] | None  # their names, if a row gives them
    labelled: bool  # whether each row starts with its name
    rows: list[Row]  # the first of them
    corner: str = ""  # what stands above the rows' names

    @property
    def size(self) -> int:
        """The number of the matrix's columns."""
        if self.columns is not None:
            return len(self.columns)
        return max(len(cells) for _, cells in self.rows) - self.labelled

    def entries(self) -> list[list[str]]:
        """The top left corner of the matrix."""
        size = min(self.size, CORNER)
        rows = (cells[self.labelled :][:size] for _, cells in self.rows[:CORNER])
        return [cells + [""] * (size - len(cells)) for cells in rows]


def matrix_fit(table: Table, options: ImportOptions) -> Fit:
    """Whether the table is a matrix."""
    return _best(table, options)[0]


def tell_layout(table: Table, options: ImportOptions) -> Layout | None:
    """The likeliest way to read the table as a matrix; None if there is none."""
    return _best(table, options)[1]


def same_name(row: str, column: str) -> bool:
    """Whether these name one node. R makes a column's name a valid name of a variable."""
    return column in (row, f"X{row}", f"V{row}", re.sub(r"[^\w.]", ".", row))


def _best(table: Table, options: ImportOptions) -> tuple[Fit, Layout | None]:
    judged = [(_judge(layout), layout) for layout in _layouts(table.sample, options)]
    # A number in the corner is more likely an entry.
    judged.sort(key=lambda pair: is_number(pair[1].corner))
    return max(judged, key=lambda pair: pair[0].value, default=(Fit.NO, None))


def _layouts(sample: list[Row], options: ImportOptions) -> list[Layout]:
    """The layouts in which every cell is an entry, the likelier first."""
    widest = max((len(cells) for _, cells in sample), default=0)
    layouts = []
    for at, (_, first) in enumerate(sample[:MAX_TITLE_ROWS]):
        body = sample[at + 1 :]
        # R leaves the corner out, and then no cell marks the place of the rows' names.
        if len(first) == widest - 1 and body and options.header is not False:
            layouts.append(Layout(first, True, body))
        if len(first) == widest:
            if body and options.header is not False:
                layouts.append(Layout(first[1:], True, body, first[0]))
            if not options.header:
                layouts.append(Layout(None, False, sample[at:]))
            if body and options.header is not False:
                layouts.append(Layout(first, False, body))
            break
    return [layout for layout in layouts if _is_sound(layout)]


def _is_sound(layout: Layout) -> bool:
    labels = [cells[0] for _, cells in layout.rows] if layout.labelled else []
    if any(not all(side) or len(set(side)) < len(side) for side in (labels, layout.columns or [])):
        return False
    if not layout.labelled and len(layout.rows) > layout.size:
        return False
    cells = (cell for row in layout.entries() for cell in row)
    return layout.size > 1 and all(
        is_number(cell) or cell.lower() in (*NO_ENTRY, UNIT_ENTRY) for cell in cells
    )


def _judge(layout: Layout) -> Fit:
    entries = [["" if _is_empty(cell) else cell for cell in row] for row in layout.entries()]
    columns = layout.columns or []
    if names.named_ends([layout.corner, *columns]) and layout.size <= CORNER:
        square = layout.labelled and {cells[0] for _, cells in layout.rows} == set(columns)
        return Fit.SURE if square else Fit.NO
    return _judge_labelled(layout, entries) if layout.labelled else _judge_square(layout, entries)


def _judge_square(layout: Layout, entries: list[list[str]]) -> Fit:
    """With no names for the rows, only the cells can show a matrix."""
    size, seen = layout.size, len(entries)
    if size < 3 or (seen < min(size, CORNER) and len(layout.rows) * size < CORNER**2):
        return Fit.NO
    hollow = not any(entries[at][at] for at in range(seen))
    symmetric = all(entries[i][j] == entries[j][i] for i in range(seen) for j in range(i))
    binary = all(cell in ("", "1") for row in entries for cell in row)
    if size > MAX_EDGE_COLUMNS:
        return Fit.LIKELY if hollow or symmetric or binary else Fit.NO
    if layout.columns is not None:
        known = any(map(names.is_known, layout.columns)) or names.numbered_ends(layout.columns)
        if hollow and symmetric:
            return Fit.LIKELY
        return Fit.POSSIBLE if hollow and not known else Fit.NO
    if (hollow and symmetric) or (binary and (hollow or size == MAX_EDGE_COLUMNS)):
        return Fit.EVEN
    return Fit.POSSIBLE if hollow else Fit.NO


def _judge_labelled(layout: Layout, entries: list[list[str]]) -> Fit:
    columns = layout.columns or []
    labels = [cells[0] for _, cells in layout.rows]
    whole = len(labels) == len(columns) or len(labels) * len(columns) >= CORNER**2
    # pandas numbers the rows of a table of edges, and may number its columns too.
    counted = labels in ([str(start + at) for at in range(len(labels))] for start in (0, 1))
    narrow = layout.size <= MAX_EDGE_COLUMNS
    if whole and (set(labels) <= set(columns) or all(map(same_name, labels, columns))):
        if is_number(layout.corner) or (counted and narrow and numbers_columns(columns)):
            fit = _judge_square(layout, entries)
            hollow = not any(entries[at][at] for at in range(len(entries)))
            if is_number(layout.corner):
                return fit if fit is Fit.LIKELY else Fit.NO
            return Fit.LIKELY if hollow or fit is Fit.LIKELY else Fit.EVEN
        return Fit.SURE
    if is_number(layout.corner) or (narrow and any(map(_names_a_role, columns))):
        return Fit.NO

    # Two sides: the rows name other nodes than the columns.
    cells = [cell for row in entries for cell in row]
    sparse = cells.count("") >= MIN_EMPTY_SHARE * len(cells)
    # As an edge, a row that starts with two empty cells would be a loop on the node 0, or nothing.
    no_edges = any(not any(row[:2]) for row in entries) or len(set(cells)) == 2
    stems = {tuple(names.words(name)[:-1]) for name in columns}
    series = len(stems) == 1 and all(name[-1].isdecimal() for name in columns)
    words = not any(map(is_number, labels))
    if not layout.corner and words:
        return Fit.LIKELY
    if layout.size < 3 or (narrow and counted and not layout.corner):
        return Fit.POSSIBLE if sparse and no_edges and len(labels) > 2 else Fit.NO
    if (
        sparse
        and no_edges
        and (words or series or not narrow)
        and not any(map(names.is_time_name, columns))
    ):
        return Fit.LIKELY if not names.numbered_ends([layout.corner, columns[0]]) else Fit.NO
    if series and not narrow and not names.numbered_ends([layout.corner, columns[0]]):
        return Fit.LIKELY
    return Fit.POSSIBLE if series and words else Fit.NO


def _names_a_role(name: str) -> bool:
    return len(name) > 1 and names.is_known(name)


def _is_empty(cell: str) -> bool:
    return cell.lower() in NO_ENTRY or _ZERO.fullmatch(cell) is not None
