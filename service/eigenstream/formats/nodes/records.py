"""A node table in JSON: records in a list or one to a line, or an object of nodes or columns."""

from collections.abc import Iterator
from typing import Any

from eigenstream.formats.content.text import Text
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import broken
from eigenstream.formats.nodes.table import NodeTable
from eigenstream.formats.readers.json_graphs.cursor import Cursor
from eigenstream.formats.readers.json_graphs.records import as_text, flattened, typed
from eigenstream.formats.table.written.header import MAX_COLUMNS


def from_json(text: Text, request: Request) -> NodeTable:
    columns: dict[str, list[Any]] = {}
    lines: list[int] = []
    warnings: list[str] = []
    wanted = (request.options.id or "id").casefold()
    for line, record in _records(text, wanted, request, warnings):
        if not isinstance(record, dict):
            raise broken(line, 'a node must be an object such as {"id": "tea", "price": 4.5}.')
        fields = flattened(record)
        for name, value in (fields if fields is record else record | fields).items():
            if (column := columns.get(name)) is None:
                column = columns[as_text(name, line)] = []
            if len(column) < len(lines):
                column += [None] * (len(lines) - len(column))
            is_id = name.casefold() == wanted or type(value) is str
            column.append(as_text(value, line) if is_id else typed(value))
        lines.append(line)
        request.check_rows(len(lines))
        request.check_cells(len(lines) * len(columns))
        if len(columns) > MAX_COLUMNS:
            raise broken(line, f"the nodes have over {MAX_COLUMNS:,} keys. Drop some.")
    for column in columns.values():
        column += [None] * (len(lines) - len(column))
    return NodeTable(list(columns), list(columns.values()), lines, warnings=warnings)


def _records(
    text: Text, wanted: str, request: Request, warnings: list[str]
) -> Iterator[tuple[int, Any]]:
    cursor = Cursor(text)
    starts = _starts(text) if cursor.peek() == "{" else {}
    if cursor.peek() == "[":
        yield from ((line, cursor.value()) for line in cursor.items())
    elif "[" in (starts.get("nodes"), starts.get("data")):
        yield from _within(cursor)
    elif not starts or not set(starts.values()) <= {"[", "{"}:
        while cursor.peek():
            yield cursor.line, cursor.value()
    elif wanted in map(str.casefold, starts) or "[" in starts.values():
        rows: dict[str | int, dict[str, Any]] = {}
        for name in cursor.fields():
            for at, (_, key) in enumerate(cursor.members()):
                rows.setdefault(key or at, {})[name] = cursor.value()
                request.check_rows(len(rows))
        yield from ((1, row) for row in rows.values())
    else:
        warnings.append("The object's keys were taken for ids. If they are columns, call one id.")
        for line, key in cursor.members():
            record = cursor.value()
            yield line, {wanted: key} | record if isinstance(record, dict) else record
    if cursor.peek():
        raise broken(cursor.line, "a second document starts here. Give each its own file.")


def _starts(text: Text) -> dict[str, str]:
    """The sign that each value of the one object starts with. Empty if there are more objects."""
    cursor, starts = Cursor(text), {}
    for key in cursor.fields():
        starts[key] = cursor.peek()
        if len(starts) > MAX_COLUMNS:
            return starts
        cursor.skip()
    return {} if cursor.peek() else starts


def _within(cursor: Cursor) -> Iterator[tuple[int, Any]]:
    """The list under `nodes` or `data`. pandas may name its rows' cells under `columns`."""
    names: list[str] = []
    for key in cursor.fields():
        if key == "columns" and cursor.peek() == "[":
            names = [as_text(name, cursor.line) for name in cursor.value()]
        elif key in ("nodes", "data") and cursor.peek() == "[":
            for line in cursor.items():
                row = cursor.value()
                is_row = isinstance(row, list) and len(row) == len(names)
                yield line, dict(zip(names, row, strict=True)) if is_row else row
        else:
            cursor.skip()
