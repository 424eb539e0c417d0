"""A table whose columns have types: Parquet, Arrow, or JSON's columns.

Its cells are turned into the text that a CSV would hold, so that one set of rules reads both.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.errors import InvalidInputError
from eigenstream.formats.collecting.cells import Cells, as_texts, sizes
from eigenstream.formats.decoders.limits import MAX_EXACT_FLOAT
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import NoRowsError, broken
from eigenstream.formats.lookalikes import refuse_rounded_ids, rounded_id
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.base import (
    MAX_SAMPLE_CHARACTERS,
    SAMPLE_ROWS,
    SPREAD_PLACES,
    Block,
    Row,
    Top,
    numbers_columns,
)
from eigenstream.formats.table.edge_rows.read import read_edge_rows
from eigenstream.formats.table.matrix.judge import reads_as_matrix
from eigenstream.formats.table.matrix.read import read_matrix
from eigenstream.formats.table.times import PER_SECOND

# Cells are turned into text about this many at a time.
BLOCK_CELLS = 1 << 18


def read_typed_table(table: pa.Table, request: Request, report: ImportReport) -> EdgeList:
    """Read edges, or a matrix. Errors and warnings name rows, where those of text name lines.

    Columns count as unnamed if they are called 0, 1, 2…, or with `header=False`. A matrix has its
    row labels in the first column, or in the index that pandas stored.
    """
    options = request.options
    request.check_rows(table.num_rows)
    if not table.num_rows or not table.num_columns:
        raise NoRowsError("The table has no rows, so it holds no edges.")
    cells = TypedTable(table, options)
    try:
        is_matrix = reads_as_matrix(cells, options, report.warnings)
        found = (read_matrix if is_matrix else read_edge_rows)(cells, request, report)
    except InvalidInputError as error:
        raise InvalidInputError(by_row(error.detail), code=error.code) from None
    if is_matrix:
        refuse_rounded_ids(found.names)
    for label in () if is_matrix else (report.columns.source, report.columns.target):
        refuse_inexact_ids(cells.table.column(request.choices["columns"].index(label)))
    report.warnings = list(map(by_row, report.warnings))
    report.skipped += cells.skipped
    return found


def by_row(message: str) -> str:
    return (
        re.sub(r"(^|first on )line (?=\d)", r"\1row ", message)
        .replace(", or check the separator", "")
        .replace("remove the line", "remove the row")
    )


class TypedTable:
    """A `Table` over Arrow's columns. Its header is row 0."""

    likely_mark = None

    def __init__(self, table: pa.Table, options: ImportOptions) -> None:
        # pandas stores its index last, and writes it first in a CSV.
        index = index_columns(table)
        order = index + [at for at in range(table.num_columns) if at not in index]
        self.table = table.select(order)
        self._names = [
            re.sub(r"^__index_level_\d+__$", "", name) for name in self.table.column_names
        ]
        self._named = options.header is not False
        self.skipped = 0

    @cached_property
    def sample(self) -> list[Row]:
        count = min(SAMPLE_ROWS, max(3, MAX_SAMPLE_CHARACTERS // (4 * len(self._names))))
        rows = [row for row in enumerate(self._rows(0, count), 1) if row[1]]
        return [(0, self._names), *rows] if self._named else rows

    def top(self) -> Top:
        rows = self.sample[self._named :]
        if not rows:
            raise broken(None, "The table's first rows are empty. Remove them.")
        numbered = numbers_columns(self._names[not self._names[0] :])
        named = self._named and not numbers_columns(self._names)
        return Top(self._names if named else None, rows, 0, [], numbered)

    def spread(self) -> list[list[str]]:
        run, total = SAMPLE_ROWS // 2, self.table.num_rows
        starts = range(SAMPLE_ROWS, total, max(run, total // SPREAD_PLACES))
        return [cells for start in starts for cells in self._rows(start, run)]

    def blocks(self, first_line: int, width: int, used: Sequence[int]) -> Iterator[Block]:
        step = max(SAMPLE_ROWS, BLOCK_CELLS // len(used))
        whole = _with_bytes_alike([self.table.column(at) for at in used])
        for start in range(first_line - 1, self.table.num_rows, step):
            columns = [as_text(column.slice(start, step)) for column in whole]
            filled = np.logical_or.reduce([sizes(column) > 0 for column in columns])
            self.skipped += len(filled) - int(np.count_nonzero(filled))
            yield Block(range(start + 1, start + 1 + len(filled)), columns).only(filled)

    def _rows(self, start: int, count: int) -> list[list[str]]:
        columns = [as_texts(as_text(column)) for column in self.table.slice(start, count).columns]
        rows = list(map(list, zip(*columns, strict=True)))
        for cells in rows:
            while cells and not cells[-1]:
                cells.pop()
        return rows


def as_text(values: Any) -> Cells:
    """An array, in chunks or not, as a CSV would hold it."""
    if isinstance(values, pa.ChunkedArray):
        return pa.concat_arrays(list(map(as_text, values.chunks)))
    cells: Cells = _with_gaps(values).fill_null("")
    return cells


def refuse_inexact_ids(column: Any) -> None:
    """From some size on, a float cannot tell an integer from the next."""
    if pa.types.is_floating(column.type):
        values = np.abs(np.asarray(column))
        if (large := values >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any():
            raise rounded_id(f"{values[large][0]:.17g}")


def _with_gaps(values: Any) -> Any:
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _with_gaps(values.dictionary).take(values.indices)
    if pa.types.is_floating(kind):
        return _floats_as_text(values.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_decimal(kind):  # Its 7.00 is the 7 of a column of integers.
        zeros = r"^(0)E-\d+$|\.0+$|(\.\d*[1-9])0+$"
        return pc.replace_substring_regex(values.cast(pa.string()), zeros, r"\1\2")
    if pa.types.is_boolean(kind):
        values = values.cast(pa.int8())
    elif pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp(kind.unit))
    elif pa.types.is_duration(kind):
        ticks = values.cast(pa.int64()).cast(pa.float64(), safe=False)
        values = pc.divide(ticks, PER_SECOND[kind.unit])
    elif pa.types.is_nested(kind):
        return pa.nulls(len(values), pa.string())
    if not isinstance(kind, pa.BaseExtensionType):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return values.cast(pa.string())
    return printed(values)


def printed(values: Any) -> Any:
    """Such as UUIDs, and bytes that are no text."""
    texts = [v.hex() if isinstance(v, bytes) else v and str(v) for v in values.to_pylist()]
    return pa.array([text or None for text in texts], pa.string())


def _floats_as_text(numbers: Any) -> Any:
    """A column with gaps holds its integer ids as floats, and its gaps as NaN."""
    whole = (np.abs(numbers) < MAX_EXACT_FLOAT) & (numbers == np.trunc(numbers))
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
    others = pa.array(numbers, mask=whole | np.isnan(numbers)).cast(pa.string())
    return pc.if_else(pa.array(whole), integers, others)


def _with_bytes_alike(columns: list[Any]) -> list[Any]:
    """Bytes are text in all columns or in none, or one id would get two names."""
    binary = [at for at, column in enumerate(columns) if "binary" in str(column.type)]
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        texts = (columns[at].cast(pa.large_string()) for at in binary)
        if not any(pc.any(pc.starts_with(text, "\0")).as_py() for text in texts):
            return columns
    return [printed(column) if at in binary else column for at, column in enumerate(columns)]


def index_columns(table: pa.Table) -> list[int]:
    try:
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        return [at for at, name in enumerate(table.column_names) if name in index]
    except (ValueError, TypeError, AttributeError):
        return []
