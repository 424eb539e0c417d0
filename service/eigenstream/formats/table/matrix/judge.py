"""Telling a matrix from a table of edges."""

import re

from eigenstream.formats.fit import Fit
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Table, numbers_columns
from eigenstream.formats.table.edge_rows.roles import MAX_UNNAMED_COLUMNS
from eigenstream.formats.table.matrix.layout import (
    CORNER,
    NO_ENTRY,
    Layout,
    is_entry,
    layouts,
    same_name,
)
from eigenstream.formats.table.numbers import is_number

MATRIX_LOOKS = "an adjacency matrix"
# So many empty cells are not ids and weights.
MIN_EMPTY_SHARE = 0.3
# A matrix with a faulty cell is still a matrix, and its reader names the cell.
MIN_ENTRY_SHARE = 0.75

_ZERO = re.compile(r"[-+]?0*[.,]?0*([eE][-+]?\d+)?")

# A matrix's corner, with "" for each zero.
_Entries = list[list[str]]


def reads_as_matrix(table: Table, options: ImportOptions, warnings: list[str]) -> bool:
    """The choice for a binary table, whose `format` option says how to read its cells."""
    if options.format in ("matrix", "edge-list") or options.names_columns:
        return options.format == "matrix"
    return judge_matrix(table, options)[0].settle("matrix", MATRIX_LOOKS, warnings)


def judge_matrix(table: Table, options: ImportOptions) -> tuple[Fit, Layout | None]:
    """Whether the table is a matrix, and the likeliest way to read it as one, if there is any."""
    able = filter(_holds_entries, layouts(table.sample, options))
    # A number in the corner is more likely an entry.
    ordered = sorted(able, key=lambda layout: (not layout.is_tidy, is_number(layout.corner)))
    judged = [(_judge(layout), layout) for layout in ordered]
    return max(judged, key=lambda pair: pair[0].value, default=(Fit.NO, None))


def _holds_entries(layout: Layout) -> bool:
    cells = [cell for row in layout.entries for cell in row]
    return sum(map(is_entry, cells)) >= MIN_ENTRY_SHARE * len(cells)


def _judge(layout: Layout) -> Fit:
    entries = [["" if _is_empty(cell) else cell for cell in row] for row in layout.entries]
    if len(layout.places) <= CORNER and names.named_ends(layout.header or []):
        return Fit.SURE if layout.labelled and set(layout.labels) == set(layout.columns) else Fit.NO
    if not layout.labelled:
        return _judge_square(layout, entries)
    return _judge_named(layout, entries) or _judge_two_sides(layout, entries)


def _judge_square(layout: Layout, entries: _Entries) -> Fit:
    """With no names for the rows, only the cells can show a matrix."""
    size = len(layout.places)
    if size < 3 or not _may_be_square(len(layout.rows), size):
        return Fit.NO
    hollow, symmetric = _is_hollow(entries), _is_symmetric(entries)
    binary = all(cell in ("", "1") for row in entries for cell in row)
    if size > MAX_UNNAMED_COLUMNS:
        return Fit.LIKELY if hollow or symmetric or binary else Fit.NO
    if not layout.is_tidy:
        return Fit.NO
    if columns := layout.columns:
        known = any(map(names.is_known, columns)) or names.numbered_ends(columns)
        if hollow and symmetric:
            return Fit.LIKELY
        return Fit.POSSIBLE if hollow and not known else Fit.NO
    if (hollow and symmetric) or (binary and (hollow or size == MAX_UNNAMED_COLUMNS)):
        return Fit.EVEN
    return Fit.POSSIBLE if hollow else Fit.NO


def _judge_named(layout: Layout, entries: _Entries) -> Fit | None:
    """None unless the rows have the names of the columns."""
    columns, labels = layout.columns, list(filter(None, layout.labels))
    alike = set(labels) <= set(columns) or all(map(same_name, labels, columns))
    if not alike or not _may_be_square(len(labels), len(columns)):
        return None
    if is_number(layout.corner):
        return Fit.LIKELY if _judge_square(layout, entries) is Fit.LIKELY else Fit.NO
    # pandas numbers the rows of a table of edges, and may number its columns too.
    if len(columns) <= MAX_UNNAMED_COLUMNS and numbers_columns(columns):
        return Fit.LIKELY if _is_hollow(entries) or _is_symmetric(entries) else Fit.EVEN
    return Fit.SURE


def _judge_two_sides(layout: Layout, entries: _Entries) -> Fit:
    """The rows name other nodes than the columns, as the first column of edges would."""
    columns, labels, corner = layout.columns, layout.labels, layout.corner
    narrow = len(columns) <= MAX_UNNAMED_COLUMNS
    words = any(labels) and not any(map(is_number, labels))
    if is_number(corner) or (narrow and any(map(_names_a_role, columns))):
        return Fit.NO
    if not corner and words and layout.places[1] == layout.left + 2:
        return Fit.LIKELY
    # Its first row may be an edge like the others, or the header of a table of them.
    like_the_rest = words and all(map(is_number, columns)) and not names.is_kind_name(corner)
    if (
        not layout.is_tidy
        or (narrow and like_the_rest)
        or names.numbered_ends([corner, columns[0]])
    ):
        return Fit.NO

    cells = [cell for row in entries for cell in row]
    # As an edge, a row that starts with two empty cells would be a loop on the node 0, or nothing.
    no_edges = any(not any(row[:2]) for row in entries) or len(set(cells)) == 2
    sparse = no_edges and cells.count("") >= MIN_EMPTY_SHARE * len(cells)
    stems = {names.words(name)[:-1] for name in columns}
    series = len(stems) == 1 and all(name[-1].isdecimal() for name in columns)
    indexed = not corner and labels[0] in ("0", "1")
    if len(columns) < 3 or (narrow and indexed):
        return Fit.POSSIBLE if sparse and len(labels) > 2 else Fit.NO
    if series and not narrow:
        return Fit.LIKELY
    if sparse and (words or series or not narrow) and not any(map(names.is_time_name, columns)):
        return Fit.LIKELY
    return Fit.POSSIBLE if series and words else Fit.NO


def _may_be_square(rows: int, columns: int) -> bool:
    """The sample of a large matrix holds only some of its rows."""
    return rows == columns or (rows < columns and rows * columns >= CORNER**2 / 4)


def _is_hollow(entries: _Entries) -> bool:
    return not any(any(row[at : at + 1]) for at, row in enumerate(entries))


def _is_symmetric(entries: _Entries) -> bool:
    square = entries[: len(entries[0])]
    return all(row[j] == square[j][i] for i, row in enumerate(square) for j in range(i))


def _names_a_role(name: str) -> bool:
    return len(name) > 1 and names.is_known(name)


def _is_empty(cell: str) -> bool:
    return cell.lower() in NO_ENTRY or _ZERO.fullmatch(cell) is not None
