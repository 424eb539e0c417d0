"""A data frame as one JSON object of columns or of rows, as pandas' `to_json` writes it."""

from itertools import islice

import pyarrow as pa

from eigenstream.formats.collecting.cells import as_cells
from eigenstream.formats.collecting.collector import BLOCK_EDGES
from eigenstream.formats.content.text import Text
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.options import ImportReport
from eigenstream.formats.readers.json_graphs.cursor import Cursor
from eigenstream.formats.readers.json_graphs.records import Records, as_text
from eigenstream.formats.table.names import end_pairs
from eigenstream.formats.table.typed import read_typed_table
from eigenstream.formats.table.written.header import MAX_COLUMNS


def read_frame(text: Text, request: Request) -> EdgeList | None:
    """The edges, if the object's keys or those of its first value name their ends."""
    cursor = Cursor(text)
    outer: list[str] = []
    inner: list[str] = []
    for key in islice(cursor.fields(), MAX_COLUMNS):
        if cursor.peek() not in ("[", "{"):
            return None
        for _, name in cursor.members():
            cursor.skip()
            if not outer and len(inner) < MAX_COLUMNS:
                inner.append(name)
        outer.append(key)
    if _name_ends(outer, request):
        return _read_columns(Cursor(text), request)
    if not _name_ends(inner, request):
        return None
    cursor, records = Cursor(text), Records(request)
    for line, _ in cursor.members():
        records.add_edge(line, cursor.value())
    return records.finish()


def _name_ends(keys: list[str], request: Request) -> bool:
    return bool(request.options.source in keys or end_pairs(keys))


def _read_columns(cursor: Cursor, request: Request) -> EdgeList:
    columns = {}
    # By column, a digest of its rows' keys in their order.
    indexes = set()
    for name in cursor.fields():
        cells = ((key, as_text(cursor.value(), line)) for line, key in cursor.members())
        parts, index, rows = [], 0, 0
        while block := list(islice(cells, BLOCK_EDGES)):
            keys, texts = zip(*block, strict=True)
            parts.append(as_cells(texts))
            index, rows = hash((index, keys)), rows + len(block)
            request.check_rows(rows)
        columns[as_text(name, cursor.line)] = pa.chunked_array(parts, pa.string())
        indexes.add(index)
        if len(indexes) > 1 or len(columns) > MAX_COLUMNS:
            raise broken(cursor.line, "the columns do not have the same rows. Export them again.")
    return read_typed_table(pa.table(columns), request, ImportReport(format="json"))
