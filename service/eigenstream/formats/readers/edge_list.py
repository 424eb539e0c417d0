"""Edge lists: SNAP, KONECT, Network Repository, Gephi, NetworkX and spreadsheets."""

import re

import numpy as np

from eigenstream.formats.edges import Collector, EdgeList, Request, split_sides
from eigenstream.formats.faults import ambiguous, broken
from eigenstream.formats.file import File
from eigenstream.formats.options import NONE, ImportOptions, ImportReport
from eigenstream.formats.readers.base import TABLE_OPTIONS, Fit, Reader
from eigenstream.formats.table.columns import Roles, tell_roles
from eigenstream.formats.table.dialect import separator_name, tell_dialect
from eigenstream.formats.table.header import MAX_SAMPLE_CHARACTERS, SAMPLE_ROWS, Top, find_top
from eigenstream.formats.table.names import are_two_kinds
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.table.rows import RowReader
from eigenstream.formats.table.times import kind_of_times, only_rise
from eigenstream.formats.text import Text

# In a shorter list it is no surprise that the first row's ids never come back.
MIN_ROWS_TO_DOUBT_THE_FIRST = 10

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")


def read_edge_list(file: File, request: Request) -> EdgeList:
    """Read a table with one edge to a row."""
    text = file.text
    options = request.options
    first_line = 1 + (options.skip or 0)
    head = _head(text, first_line)
    dialect = tell_dialect(list(head.values()), options)
    top = find_top(text.lines(first_line), head, dialect, options)
    _refuse_other_tables(top, options)
    konect = _KONECT.match(head.get(1, ""))
    roles = tell_roles(top, _konect_columns(top, options) if konect else options)

    report = ImportReport(
        format="edge-list", separator=separator_name(dialect.separator), header=bool(top.header)
    )
    collector = Collector(
        request, report, likely_mark="comma" if dialect.separator == ";" else None
    )
    reader = RowReader(dialect)
    wanted = (roles.source, roles.target, roles.weight, roles.time if request.with_times else None)
    used = [at for at in wanted if at is not None]
    for whole in reader.blocks(text, top.rows[0][0], top.width, used):
        # Files that were joined repeat their header.
        block = whole.without([top.header[at] for at in used]) if top.header else whole
        reader.skipped += len(whole.lines) - len(block.lines)
        cells = dict(zip(used, block.columns, strict=True))
        weights, times = (None if at is None else cells[at] for at in wanted[2:])
        collector.add_edges(block.lines, cells[roles.source], cells[roles.target], weights, times)
    found = collector.finish()

    _keep_times_from_weights(found, roles, request)
    report.columns = roles.describe(top)
    report.skipped = top.skipped + reader.skipped
    report.warnings[:0] = top.warnings + roles.warnings + _doubts(found, top, reader, options)
    if konect and konect[2] == "dynamic":
        # Each row adds an edge (+1) or takes it away (−1).
        report.duplicates = "sum"
    if options.bipartite or (options.bipartite is None and konect and konect[1] == "bip"):
        split_sides(found)
        if not options.bipartite:
            report.warnings.append(
                "The file numbers its two sides apart, so ids start with left: and right:."
            )
    return found


def _head(text: Text, first_line: int) -> dict[int, str]:
    """The first lines by number, thinned out where the file starts with pages of comments."""
    head: dict[int, str] = {}
    size = rows = 0
    for number, line in text.lines(first_line):
        is_row = bool(line.strip()) and not line.startswith(("#", "%"))
        if is_row or (len(head) < SAMPLE_ROWS and size < MAX_SAMPLE_CHARACTERS):
            head[number] = line
            size, rows = size + len(line), rows + is_row
        if rows >= SAMPLE_ROWS or (rows > 1 and size > MAX_SAMPLE_CHARACTERS):
            break
    return head


def _konect_columns(top: Top, options: ImportOptions) -> ImportOptions:
    """KONECT's fourth column holds times, in whatever unit, and its third then holds weights."""
    if top.width != 4 or options.time or options.weight not in (None, NONE):
        return options
    return options.model_copy(update={"weight": options.weight or "3", "time": "4"})


def _refuse_other_tables(top: Top, options: ImportOptions) -> None:
    if options.source or options.target:
        return
    header = [name.casefold() for name in top.header or []]
    if header[:2] == ["id", "label"] and not {"source", "target"} & set(header):
        raise broken(1, "this is a table of nodes. Import the table of edges.")
    rows = [cells for _, cells in top.rows]
    labelled = len(rows) > 1 and (top.header or [])[1:] == [cells[0] for cells in rows]
    binary = len(rows) == top.width > 3 and all({*cells} <= {"0", "1"} for cells in rows)
    if labelled or binary:
        raise ambiguous(
            top.rows[0][0],
            "this looks like an adjacency matrix. Save it with one edge to a row, or as "
            "Matrix Market. If it is a list of edges, set source=1 and target=2.",
        )


def _keep_times_from_weights(found: EdgeList, roles: Roles, request: Request) -> None:
    """The whole column may show what its first rows did not."""
    if roles.weight is None or not roles.weight_by_place or roles.time is not None:
        return
    rising = "a clock, as it only rises" if only_rise(found.weights) else None
    if kind := kind_of_times(found.weights) or rising:
        roles.take_for_times(roles.weight, kind)
        if request.with_times and request.options.time is None:
            found.times = found.weights
        found.weights = np.ones(len(found.edges))


def _doubts(found: EdgeList, top: Top, reader: RowReader, options: ImportOptions) -> list[str]:
    doubts = []
    if reader.doubtful_comment and options.comment is None:
        doubts.append(
            f"Line {reader.doubtful_comment} was skipped as a comment, but looks like an edge. "
            "If ids start with # or %, set comment=none."
        )
    columns = found.report.columns
    two_kinds = options.bipartite is None and are_two_kinds(columns.source, columns.target)
    if two_kinds and np.isin(found.edges[:, 0], found.edges[:, 1]).any():
        doubts.append(
            "The columns name two kinds of node, and share ids. "
            "If each kind is numbered on its own, set bipartite=true."
        )
    line, first = top.rows[0]
    rest = found.edges[1:]
    if top.header or options.header is not None or len(rest) < MIN_ROWS_TO_DOUBT_THE_FIRST:
        return doubts
    if not any(map(is_number, first)) and rest.min() > 1 and len(found.names) <= len(rest):
        doubts.append(f"Line {line} was read as an edge. If it is a header, set header=true.")
    elif first[-1] == str(len(rest)) and first[0] in map(str, range(len(found.names) + 1)[-3:]):
        doubts.append(
            f"Line {line} was read as an edge. If it counts nodes and edges, set skip={line}."
        )
    return doubts


# Any text may be an edge list, so this reader is asked last.
EDGE_LIST = Reader("edge-list", lambda _: Fit.SURE, read_edge_list, TABLE_OPTIONS, row_a_line=True)
