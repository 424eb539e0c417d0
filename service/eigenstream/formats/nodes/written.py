"""A node table that is written as text: where it starts, and what its columns are called."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.formats.edges import Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.nodes.table import NodeTable
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.base import Row
from eigenstream.formats.table.names import is_kind_name
from eigenstream.formats.table.times import is_value
from eigenstream.formats.table.written.dialect import BLANKS
from eigenstream.formats.table.written.header import MAX_COLUMNS
from eigenstream.formats.table.written.separators import MAX_TITLE_ROWS
from eigenstream.formats.table.written.table import WrittenTable

_EXPORT = b"node,degree,weight"
_QUOTED = re.compile(rb'"((?:[^"]++|"")*+)"')


def from_text(file: File, request: Request, report: ImportReport) -> NodeTable:
    options, text = request.options, file.text
    if guarded := text.data.startswith(_EXPORT) and not options.id:
        text = replace(text, data=_QUOTED.sub(_guarded, text.data))
    table = WrittenTable(text, file.options)
    rows = table.sample
    if not rows:
        raise broken(None, "The file holds no nodes.")
    if options.skip is None and (titles := _count_titles(table, options)):
        report.warnings.append(
            f"Rows above line {rows[titles][0]} were skipped as a title, from "
            f"{shown(rows[0][1][0])}. If they are none, set skip=0."
        )
        rows = rows[titles:]
    (line, header), *body = rows
    report.skipped = line - 1
    report.header = (
        _is_header(header, body, options, report) if options.header is None else options.header
    )
    if report.header:
        start = body[0][0] if body else None
    else:
        start, header = line, _names_without_header(table, rows, report)
    if len(header) > MAX_COLUMNS:
        raise broken(line, f"the row has {len(header):,} cells. Give one node to a row.")

    used, blocks, count = range(len(header)), [], 0
    for block in table.blocks(start, len(header), used) if start else ():
        request.check_cells((count := count + len(block.lines)) * len(header))
        if report.header and pc.any(pc.equal(block.columns[0], pa.scalar(header[0]))).as_py():
            # Files that were joined have their header again.
            same = map(pc.equal, block.columns, map(pa.scalar, header))
            again = np.logical_and.reduce([one.to_numpy(zero_copy_only=False) for one in same])
            block, report.skipped = block.only(~again), report.skipped + int(again.sum())
        blocks.append(block)
    table.describe(report)
    columns = [
        pa.chunked_array([block.columns[at] for block in blocks], pa.string()).combine_chunks()
        for at in used
    ]
    lines = np.concatenate([np.empty(0, int), *(np.asarray(block.lines, int) for block in blocks)])
    return NodeTable(header, columns, lines, line, used, table.likely_mark, guarded)


def _guarded(cell: re.Match[bytes]) -> bytes:
    """Quotes tell an export's strings from its numbers, and would be lost in splitting a line."""
    return cell[0] if cell[1].startswith((b"'", b"[")) else b'"\'%b"' % cell[1]


def _count_titles(table: WrittenTable, options: ImportOptions) -> int:
    rows = [cells for _, cells in table.sample]
    width = max(map(len, rows[len(rows) // 2 :]))

    def is_title(cells: list[str]) -> bool:
        sentence = table.dialect.separator == BLANKS and len(cells) > width
        lone = len(cells) == 1 < width and not is_value(cells[0])
        return sentence or lone or cells[0].endswith(":")

    for at, cells in enumerate(rows[:MAX_TITLE_ROWS]):
        # A heading over several columns stands in the one row above the header.
        above = (at == 1 or is_title(row) or len(row) < len(cells) for row in rows[:at])
        if _names_id(cells[:1] if at else cells, options) and not is_title(cells) and all(above):
            return at
    return next((at for at, cells in enumerate(rows[:MAX_TITLE_ROWS]) if not is_title(cells)), 0)


def _names_id(cells: list[str], options: ImportOptions) -> bool:
    wanted = (options.id or "id").casefold()
    return not wanted.isdecimal() and wanted in map(str.casefold, cells)


def _is_header(
    first: list[str], body: list[Row], options: ImportOptions, report: ImportReport
) -> bool:
    """It is, unless a cell is a number or a date, or comes again in its column."""
    if _names_id(first, options) or not first[0] or (len(first[0]) > 1 and is_kind_name(first[0])):
        return True
    below = [{cells[at] for _, cells in body if at < len(cells)} for at in range(len(first))]
    if any(
        is_value(name) or (name and name in cells) for name, cells in zip(first, below, strict=True)
    ):
        return False
    if not any(cells and all(map(is_value, filter(None, cells))) for cells in below):
        report.warnings.append(
            f"The row of {shown(first[0])} was taken for a header. If it is a node, set "
            "header=false."
        )
    return True


def _names_without_header(table: WrittenTable, rows: list[Row], report: ImportReport) -> list[str]:
    """Those in the last comment, as SNAP has them, or else the columns' numbers."""
    width = max(len(cells) for _, cells in rows)
    comment = table.head.get(rows[0][0] - 1, "")
    if table.dialect.is_comment(comment):
        names = table.dialect.split(comment.lstrip("#%/ ")) or []
        if len(names) == width and is_kind_name(names[0]):
            return names
    report.warnings.append(
        "No row names the columns, so they are called column_2 and so on. Add a header, or set "
        "header=true if the first row is one."
    )
    return [f"column_{at + 1}" for at in range(width)]
