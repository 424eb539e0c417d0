"""A table whose columns have types: Parquet, Arrow, or a data frame.

Its cells are turned into the text that a CSV would hold, so that one set of rules reads both.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.errors import InvalidInputError
from eigenstream.formats.collecting.cells import Cells, as_texts, sizes
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.lookalikes import refuse_rounded_ids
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
# From here on, a float64 cannot tell an integer from the next.
MAX_EXACT_FLOAT = 2.0**53


def read_typed_table(table: pa.Table, request: Request, report: ImportReport) -> EdgeList:
    """Read edges, or a matrix. Errors and warnings name rows, where those of text name lines.

    Columns count as unnamed if they are called 0, 1, 2…, or with `header=False`. A matrix has its
    row labels in the first column, or in the index that pandas stored.
    """
    options = request.options
    request.check_rows(table.num_rows)
    if not table.num_rows or not table.num_columns:
        raise broken(None, "The table holds no edges.")
    cells = TypedTable(table, options)
    try:
        is_matrix = reads_as_matrix(cells, options, report.warnings)
        found = (read_matrix if is_matrix else read_edge_rows)(cells, request, report)
    except InvalidInputError as error:
        raise InvalidInputError(by_row(error.detail), code=error.code) from None
    if cells.has_large_floats:
        refuse_rounded_ids(found.names)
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
        self._table = table.select(order)
        self._names = [
            re.sub(r"^__index_level_\d+__$", "", name) for name in self._table.column_names
        ]
        self._named = options.header is not False
        self.skipped = 0
        self.has_large_floats = False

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
        run, total = SAMPLE_ROWS // 2, self._table.num_rows
        starts = range(SAMPLE_ROWS, total, max(run, total // SPREAD_PLACES))
        return [cells for start in starts for cells in self._rows(start, run)]

    def blocks(self, first_line: int, width: int, used: Sequence[int]) -> Iterator[Block]:
        step = max(SAMPLE_ROWS, BLOCK_CELLS // len(used))
        for start in range(first_line - 1, self._table.num_rows, step):
            columns = [self.text(at, start, step) for at in used]
            filled = np.logical_or.reduce([sizes(column) > 0 for column in columns])
            self.skipped += len(filled) - int(np.count_nonzero(filled))
            yield Block(range(start + 1, start + 1 + len(filled)), columns).only(filled)

    def _rows(self, start: int, count: int) -> list[list[str]]:
        columns = [as_texts(self.text(at, start, count)) for at in range(len(self._names))]
        rows = list(map(list, zip(*columns, strict=True)))
        for cells in rows:
            while cells and not cells[-1]:
                cells.pop()
        return rows

    def text(self, at: int, start: int, count: int) -> Cells:
        parts = self._table.column(at).slice(start, count).chunks
        texts: list[Cells] = [self._as_text(part).fill_null("") for part in parts]
        return pa.concat_arrays(texts)

    def _as_text(self, values: Any) -> Any:
        kind = values.type
        if pa.types.is_dictionary(kind):
            return self._as_text(values.dictionary).take(values.indices)
        if pa.types.is_floating(kind):
            return self._floats_as_text(values.cast(pa.float64()))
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
            try:
                return values.cast(pa.string())
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                pass
        # Such as UUIDs, and bytes that are no text.
        texts = [v.hex() if isinstance(v, bytes) else v and str(v) for v in values.to_pylist()]
        return pa.array([text or None for text in texts], pa.string())

    def _floats_as_text(self, values: Any) -> Any:
        """A column with gaps holds its integer ids as floats, and its gaps as NaN."""
        numbers = values.to_numpy(zero_copy_only=False)
        small = np.abs(numbers) < MAX_EXACT_FLOAT
        missing = np.isnan(numbers)
        self.has_large_floats |= bool((~small & ~missing).any())
        whole = small & (numbers == np.trunc(numbers))
        integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
        others = pa.array(numbers, mask=whole | missing).cast(pa.string())
        return pc.if_else(pa.array(whole), integers, others)


def index_columns(table: pa.Table) -> list[int]:
    try:
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        return [at for at, name in enumerate(table.column_names) if name in index]
    except (ValueError, TypeError, AttributeError):
        return []
