"""Rows with named columns, made piece by piece: as JSON objects, and as csv and Parquet files."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any, Literal, TypeAlias

import numpy as np
import orjson

from eigenstream.formats.export import Pipe, csv_cell, quoted_cell

RowFormat = Literal["csv", "parquet"]
# "json" is any value, which a file holds as JSON text. "name" is an id, and "text" another string.
Kind = Literal["name", "text", "whole", "real", "flag", "texts", "json"]
# Each column is a list or an array. None is an empty cell.
Piece: TypeAlias = Mapping[str, Any]

# So many cells hold the interpreter for a few milliseconds.
PIECE_CELLS = 2**15
# Readers like Parquet's row groups large, and a download should show that it is under way.
ROW_GROUP_CELLS = 2**18
_AS_JSON = {b"encoding": b"json"}


@dataclass(frozen=True, slots=True)
class Rows:
    """The pieces can be taken once. They may be read from a view as they are taken."""

    kinds: Mapping[str, Kind]
    pieces: Iterable[Piece]
    most: int  # rows in all

    def records(self) -> Iterator[list[dict[str, Any]]]:
        """Each piece, with an object for each row."""
        for piece in self.pieces:
            rows = zip(*(_listed(piece[name]) for name in self.kinds), strict=True)
            yield [dict(zip(self.kinds, row, strict=True)) for row in rows]


def in_pieces(count: int, width: int) -> Iterator[slice]:
    """For so many rows of `width` cells."""
    step = max(1, PIECE_CELLS // width)
    return (slice(start, start + step) for start in range(0, count, step))


def columns_of(rows: Rows | list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Whole columns, of rows or of their JSON objects. With no object there is no column."""
    if isinstance(rows, list):
        return {name: [row[name] for row in rows] for name in chain(*rows[:1])}
    columns: dict[str, list[Any]] = {name: [] for name in rows.kinds}
    for piece in rows.pieces:
        for name, column in columns.items():
            column += _listed(piece[name])
    return columns


def write_rows(rows: Rows, about: Mapping[str, Any], file_format: RowFormat) -> Iterator[bytes]:
    """The pieces of a file. Parquet keeps `about` as its metadata."""
    return _csv(rows) if file_format == "csv" else _parquet(rows, about)


def read_rows(file: IO[bytes]) -> tuple[Rows, dict[str, Any]]:
    """What `write_rows` has put in a Parquet file. Any column but one of JSON counts as text."""
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file).read()
    columns = table.to_pydict()
    kinds: dict[str, Kind] = dict.fromkeys(columns, "text")
    for field in table.schema:
        if field.metadata == _AS_JSON:
            columns[field.name] = [orjson.loads(cell or "null") for cell in columns[field.name]]
            kinds[field.name] = "json"
    about = {name.decode(): orjson.loads(text) for name, text in table.schema.metadata.items()}
    return Rows(kinds, [columns], len(table)), about


def _listed(column: Any) -> list[Any]:
    cells: list[Any] = column.tolist() if isinstance(column, np.ndarray) else column
    return cells


def _csv(rows: Rows) -> Iterator[bytes]:
    yield ",".join(map(csv_cell, rows.kinds)).encode() + b"\n"
    for piece in rows.pieces:
        columns = [_csv_cells(piece[name], kind) for name, kind in rows.kinds.items()]
        yield "".join([",".join(row) + "\n" for row in zip(*columns, strict=True)]).encode()


def _csv_cells(column: Any, kind: Kind) -> Iterable[str]:
    if kind in ("whole", "real") and len(column):
        return orjson.dumps(_listed(column))[1:-1].decode().replace("null", "").split(",")
    return map(csv_cell if kind == "name" else _csv_value, column)


def _csv_value(value: object) -> str:
    """Quotes tell a string from a number, and an empty one from none."""
    if value is None:
        return ""
    if isinstance(value, str):  # An apostrophe tells it from a list.
        return quoted_cell(value).replace('"', "\"'", 1 if value.startswith("[") else 0)
    text = orjson.dumps(value).decode()
    return quoted_cell(text) if isinstance(value, list | dict) else text


def _parquet(rows: Rows, about: Mapping[str, Any]) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types: dict[Kind, Any] = {"whole": pa.int64(), "real": pa.float64(), "flag": pa.bool_()}
    types["texts"] = pa.list_(pa.string())
    fields = [
        pa.field(name, types.get(kind, pa.string()), metadata=_AS_JSON if kind == "json" else None)
        for name, kind in rows.kinds.items()
    ]
    schema = pa.schema(fields, {name: orjson.dumps(value) for name, value in about.items()})
    pipe: Any = Pipe()
    with pq.ParquetWriter(pipe, schema) as writer:
        group = schema.empty_table()
        for piece in rows.pieces:
            columns = {name: _stored(piece[name], kind) for name, kind in rows.kinds.items()}
            group = pa.concat_tables([group, pa.table(columns, schema=schema)])
            if len(group) * len(fields) >= ROW_GROUP_CELLS:
                writer.write_table(group)
                group = schema.empty_table()
            yield pipe.take()
        writer.write_table(group)
    yield pipe.take()


def _stored(column: Any, kind: Kind) -> Any:
    if kind != "json":
        return column
    return [None if value is None else orjson.dumps(value) for value in column]
