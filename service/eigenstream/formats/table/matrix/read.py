"""A table that is a matrix: each filled cell is an edge from its row to its column."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.formats.collecting.cells import as_cells, as_texts
from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import SIDES, EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.table.base import Block, Table
from eigenstream.formats.table.matrix.judge import judge_matrix
from eigenstream.formats.table.matrix.layout import NO_ENTRY, TOTALS, UNIT_ENTRY, Layout, same_name
from eigenstream.formats.table.numbers import is_number

# A zero in any spelling. Zeros are dropped unread, since a matrix is mostly made of them.
_ZERO = r"^[-+]?0+([.,]0*)?(e[-+]?\d+)?$"


def read_matrix(table: Table, request: Request, report: ImportReport) -> EdgeList:
    """Read a matrix. Rows and columns with no names are numbered from 1."""
    _, layout = judge_matrix(table, request.options)
    if layout is None:
        raise broken(
            None,
            "The table is no matrix. That has a number in each cell, and a name of its own for "
            "each row and column, or else as many rows as columns.",
        )
    collector = Collector(request, report, likely_mark=table.likely_mark)
    first_line, size = layout.rows[0][0], len(layout.places)
    labels: dict[str, int] = {}
    height = 0
    for block in table.blocks(
        first_line, layout.width, [layout.left] * layout.labelled + layout.places
    ):
        if layout.labelled:
            block = _take_labels(labels, block, layout, collector)
        _add_entries(block, height, collector)
        height += len(block.lines)
        request.check_rows(height)
    found = collector.finish()
    found.edges, found.weights = found.edges[found.weights != 0], found.weights[found.weights != 0]

    columns = layout.columns or [str(number) for number in range(1, size + 1)]
    for name in columns:
        collector.check_id(name, max(1, first_line - 1))
    if len(set(columns)) < size:
        raise broken(max(1, first_line - 1), "two columns have one name. Change one.")
    if not layout.labelled and height != size:
        raise broken(
            first_line,
            f"the matrix has {height:,} rows and {size:,} columns. It may be cut short: "
            "fetch it again, or start each row with its name.",
        )
    _name_nodes(found, list(labels) or columns, columns, request.options.bipartite)
    if others := sorted({*range(layout.left + layout.labelled, layout.width)} - {*layout.places}):
        report.warnings.append(f"Column {others[0] + 1} holds notes or sums, and was not used.")
    report.header = layout.header is not None
    report.skipped += max(0, first_line - 1 - report.header)
    report.columns = Columns(source="row", target="column", weight="value")
    if request.options.weight == NONE:
        found.weights, report.columns.weight = np.ones(len(found.edges)), None
    return found


def _take_labels(
    labels: dict[str, int], block: Block, layout: Layout, collector: Collector
) -> Block:
    """Note each row's name and line, and return its entries. A row of sums is left out."""
    kept = np.ones(len(block.lines), bool)
    for at, (label, line) in enumerate(zip(as_texts(block.columns[0]), block.lines, strict=True)):
        collector.check_id(label, line)
        if label.lower() in TOTALS and label not in layout.columns and line >= layout.rows[-1][0]:
            kept[at] = False
            collector.report.warnings.append(f"The row {shown(label)} was taken for sums.")
        elif labels.setdefault(label, line) != line:
            raise broken(line, f"{shown(label)} names two rows of the matrix. Change one.")
    return Block(block.lines, block.columns[1:]).only(kept)


def _add_entries(block: Block, first_row: int, collector: Collector) -> None:
    if not (height := len(block.lines)):
        return
    typed = pa.concat_arrays(block.columns)
    cells = pc.ascii_lower(typed)
    filled = pc.invert(pc.is_in(cells, as_cells([*NO_ENTRY, "0", "0.0"])))
    places = np.flatnonzero(filled.to_numpy(zero_copy_only=False))
    zero = pc.match_substring_regex(cells.take(places), _ZERO)
    places = places[~zero.to_numpy(zero_copy_only=False)]
    places = places[np.argsort(places % height, kind="stable")]
    columns, rows = np.divmod(places, height)
    unit = pc.equal(cells.take(places), pa.scalar(UNIT_ENTRY))
    entries = pc.if_else(unit, "1", typed.take(places))
    edges = np.column_stack([rows + first_row, columns]).astype(np.int32)
    collector.add_numbered(np.asarray(block.lines)[rows], edges, entries)


def _name_nodes(
    found: EdgeList, rows: list[str], columns: list[str], bipartite: bool | None
) -> None:
    """A name that stands for a row and for a column is one node, unless the sides are apart."""
    if len(rows) == len(columns) and all(map(same_name, rows, columns)):
        columns = rows
    shared = set(rows) & set(columns)
    if bipartite is None and shared and set(rows) != set(columns):
        bipartite = all(map(is_number, shared))
        found.report.warnings.append(
            "Rows and columns have other numbers, so ids start with left: and right:. "
            "If they are one kind of node, set bipartite=false."
            if bipartite
            else f"Only some names, such as {shown(min(shared))}, have both a row and a column. "
            "Each is one node; to keep them apart, set bipartite=true."
        )
    if bipartite:
        rows, columns = (
            [prefix + name for name in side]
            for prefix, side in zip(SIDES, (rows, columns), strict=True)
        )
    numbers = {name: at for at, name in enumerate(dict.fromkeys(rows + columns))}
    found.edges[:, 1] = np.array([numbers[name] for name in columns])[found.edges[:, 1]]
    found.names = list(numbers)
