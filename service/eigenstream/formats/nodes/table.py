"""A table with a row for each node, as a batch that sets their attributes."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Bools, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.formats.collecting.cells import Lines
from eigenstream.formats.decoders.limits import MAX_EXACT_FLOAT
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import bad_option, broken, shown
from eigenstream.formats.lookalikes import lookalikes, refuse_rounded_ids
from eigenstream.formats.nodes.columns import Column
from eigenstream.formats.nodes.gathered import check_count, kind_of
from eigenstream.formats.options import Columns, ImportReport
from eigenstream.formats.table.base import SAMPLE_ROWS
from eigenstream.formats.table.numbers import Mark
from eigenstream.formats.table.typed import as_text, by_row, index_columns, refuse_inexact_ids
from eigenstream.graph.attributes.values import Assigned, attribute_name
from eigenstream.graph.batch import Batch

# An export of nodes starts with these, which are no attributes, and a directed one has two more.
_EXPORTED = ["node", "degree", "weight", "out_degree", "in_degree"]
# It puts this before an attribute that has one of their names.
_EXPORT_PREFIX = "attributes."


@dataclass(slots=True)
class NodeTable:
    """Columns as a source has them: each an Arrow array, or a list of Python's objects."""

    header: list[str]
    columns: list[Any]
    lines: Lines
    header_line: int | None = None
    # The columns whose cells are text that may stand for any kind of value.
    written: Sequence[int] = ()
    likely_mark: Mark | None = None
    # Whether an apostrophe stands before each cell that is text and may look like something else.
    guarded: bool = False
    warnings: list[str] = field(default_factory=list)


def read_typed_nodes(table: NodeTable, request: Request, report: ImportReport) -> Batch:
    """For a table that has rows and no lines."""
    try:
        batch = read_nodes(table, request, report)
    except InvalidInputError as error:
        raise InvalidInputError(by_row(error.detail), code=error.code) from None
    report.warnings = list(map(by_row, report.warnings))
    return batch


def from_arrow(table: pa.Table) -> NodeTable:
    """The index that pandas stored comes first, unless it only numbers the rows."""
    names, index = table.column_names, index_columns(table)
    nameless = [at for at in index if names[at].startswith("__index_level_")]
    counting = [at for at in nameless if pa.types.is_integer(table.column(at).type)]
    order = [at for at in dict.fromkeys([*index, *range(len(names))]) if at not in counting]
    header = ["" if at in nameless else names[at] for at in order]
    columns = [_cells(table.field(at), table.column(at)) for at in order]
    return NodeTable(header, columns, range(1, table.num_rows + 1))


def _cells(about: Any, column: Any) -> Any:
    """An export has JSON in a column of several kinds."""
    if about.metadata == {b"encoding": b"json"}:
        with suppress(ValueError, TypeError, RecursionError):
            return [json.loads(cell or "null") for cell in column.to_pylist()]
    return column.combine_chunks()


def read_nodes(table: NodeTable, request: Request, report: ImportReport) -> Batch:
    """An empty cell sets nothing, and of a repeated id each column's last value counts."""
    if not table.columns:
        raise broken(None, "The table holds no nodes.")
    request.check_rows(len(table.lines))
    request.check_cells(len(table.lines) * len(table.columns))
    request.choices["columns"] = [name or str(at) for at, name in enumerate(table.header, 1)]
    counted = 0 if request.options.id else _counted(table.header)
    id_at = 0 if counted else _id_column(table, request.options.id)
    warnings = table.warnings
    columns = {
        at: Column(name, table.columns[at], table.lines, warnings, request.options.date_order)
        for at, name in enumerate(table.header)
        if at != id_at and at >= counted
    }
    if counted:
        warnings.append(
            f"This is an export of nodes, so {', '.join(table.header[1:counted])} were left out. "
            "To keep them, set id=node."
        )
    marks = {} if table.guarded else _marks(table, columns, request.options.decimal)
    names, nodes = _number(table, id_at, request)
    places = np.arange(len(names)).astype(object)  # All columns share these integers.

    attributes: dict[str, Assigned] = {}
    for at in list(columns):
        column = columns.pop(at)
        if at not in table.written:
            values = column.typed(as_given=bool(counted))
        else:
            values = column.exported() if table.guarded else column.written(marks.get(at))
        filled = np.fromiter((value is not None for value in values), bool, len(values))
        rows = _rows_that_count(nodes, filled[column.codes], table, column.name, len(names))
        if not len(rows) or (at == 0 and not column.name):
            if len(rows) or column.name:
                why = "has no name" if len(rows) else "holds no values"
                warnings.append(f"Column {at + 1}, {shown(column.name)}, {why} and was left out.")
            continue
        name = _name(table, at, attributes)
        cells = np.fromiter(values, object, len(values))[column.codes[rows]]
        attributes[name] = Assigned(places[nodes[rows]].tolist(), cells.tolist())
        report.attributes[name] = kind_of(values)
        check_count(len(attributes), table.header_line)

    report.columns, report.id = Columns(source="", target=""), table.header[id_at] or str(id_at + 1)
    report.decimal = "comma" if "comma" in marks.values() else "point"
    report.rows, report.nodes = int(np.count_nonzero(nodes >= 0)), len(names)
    report.merged = report.rows - len(names)
    report.skipped += len(nodes) - report.rows
    if report.merged:
        # Ids are numbered as they first appear.
        is_repeat = (nodes[1:] >= 0) & (nodes[1:] <= np.maximum.accumulate(nodes)[:-1])
        row = int(is_repeat.argmax()) + 1
        warnings.append(
            f"Rows that repeat an id: {report.merged:,}, such as {shown(names[nodes[row]])}, "
            f"first on line {table.lines[row]}. Each column's last value was kept."
        )
    if names and names[-1].casefold() in ("total", "totals", "sum", "grand total"):
        warnings.append(
            f"The last row, {shown(names[-1])}, became a node. Remove it if it is none."
        )
    report.warnings += warnings + lookalikes(names)
    return Batch(names, add_nodes=np.arange(len(names), dtype=np.int32), attributes=attributes)


def _counted(header: list[str]) -> int:
    """How many columns at the start of an export are no attributes; 0 if it is none."""
    return next((count for count in (5, 3) if header[:count] == _EXPORTED[:count]), 0)


def _id_column(table: NodeTable, chosen: str | None) -> int:
    wanted, header = chosen or "id", table.header
    for spellings, name in (header, wanted), ([n.casefold() for n in header], wanted.casefold()):
        if spellings.count(name) > 1:
            raise broken(table.header_line, f"two columns are called {shown(name)}. Rename one.")
        if name in spellings:
            return spellings.index(name)
    if chosen is None:
        # pandas and R write the rows' numbers first, under no name.
        if len(header) > 2 and not header[0] and _numbers_rows(table.columns[0]):
            table.warnings.append("Column 1 only numbers the rows. If it holds the ids, set id=1.")
            return 1
        return 0
    if chosen.isdecimal() and 1 <= int(chosen) <= len(header):
        return int(chosen) - 1
    raise bad_option(f"id: {shown(chosen)} is not one of {', '.join(map(shown, header[:20]))}.")


def _numbers_rows(cells: Any) -> bool:
    texts = list(map(str, cells[:SAMPLE_ROWS]))
    return any(texts == list(map(str, range(start, start + len(texts)))) for start in (0, 1))


def _marks(table: NodeTable, columns: dict[int, Column], chosen: Mark | None) -> dict[int, Mark]:
    """For each column of written numbers. One that shows its decimal mark speaks for the others."""
    fitting = {at: column.marks() for at, column in columns.items() if at in table.written}
    if chosen:
        return {at: chosen for at, marks in fitting.items() if chosen in marks}
    seen = {marks[0] for marks in fitting.values() if len(marks) == 1}

    def mark_of(at: int) -> Mark:
        for marks in fitting[at], list(seen):
            if len(marks) == 1:
                return marks[0]
        return columns[at].doubtful_mark(table.likely_mark)

    return {at: mark_of(at) for at in fitting if fitting[at]}


def _number(table: NodeTable, at: int, request: Request) -> tuple[list[str], Ints]:
    """The distinct ids, and which of them each row has, or -1."""
    cells = table.columns[at]
    if isinstance(cells, list):
        cells = pa.array([_id_text(cell) for cell in cells], pa.string())
    elif len(cells):
        refuse_inexact_ids(cells)
        cells = as_text(cells)
    cells = cells.cast(pa.string())
    if table.guarded:
        cells = pc.replace_substring_regex(cells, "^'", "")
    lengths = pc.utf8_length(cells).to_numpy()
    if (too_long := lengths > min(request.max_id_length, 2**31 - 1)).any():
        raise broken(
            table.lines[row := int(too_long.argmax())],
            f"the node id {shown(cells[row].as_py())} is over {request.max_id_length:,} "
            "characters long. Shorten it, or set id to another column.",
        )
    encoded = pc.if_else(
        pa.array(lengths > 0), cells, pa.scalar(None, pa.string())
    ).dictionary_encode()
    names = encoded.dictionary.to_pylist()
    if isinstance(table.columns[at], list):
        refuse_rounded_ids(names)
    return names, encoded.indices.fill_null(-1).to_numpy()


def _id_text(cell: object) -> str:
    """A gap, and what can be no id, is empty."""
    if cell is None or cell != cell or isinstance(cell, list | dict):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < MAX_EXACT_FLOAT:
        return f"{cell:.0f}"
    return str(cell)


def _rows_that_count(nodes: Ints, filled: Bools, table: NodeTable, name: str, count: int) -> Ints:
    """For each node that has a value in a column, the last row with one."""
    if (orphans := filled & (nodes < 0)).any():
        raise broken(
            table.lines[int(orphans.argmax())],
            f"the row has a value for {shown(name)} and no id. Complete or remove the line, or "
            "set id to another column.",
        )
    last = np.full(count, -1, np.int32)
    np.maximum.at(last, nodes[filled], np.flatnonzero(filled).astype(np.int32))
    return last[last >= 0]


def _name(table: NodeTable, at: int, taken: dict[str, Assigned]) -> str:
    name = table.header[at]
    if _counted(table.header):
        name = name.removeprefix("'" if table.guarded else "").removeprefix(_EXPORT_PREFIX)
    elif not name.isprintable():  # A spreadsheet's heading may be wrapped.
        name = " ".join(name.split())
    if name in taken:
        raise broken(table.header_line, f"two columns are called {shown(name)}. Rename one.")
    try:
        return attribute_name(name)
    except InvalidInputError as error:
        raise broken(table.header_line, f"in column {at + 1}, {error.detail}") from None
