"""Parquet and Arrow IPC into plain columns."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from eigenstream.formats.decoders.limits import Limits

# A dictionary's values are written out for this many rows at a time.
BATCH_ROWS = 1 << 16


def decode(data: bytes, limits: Limits, table: str = "edges") -> bytes:
    """The table as an Arrow stream that is not compressed, and has no dictionaries or lists.

    A table of nodes keeps its lists of strings.
    """
    sink = pa.BufferOutputStream()
    schema, batches = (_parquet if data.startswith(b"PAR1") else _arrow)(pa.py_buffer(data), limits)
    fields = [
        pa.field(field.name, _plain_type(field.type, table == "nodes"), metadata=_encoding(field))
        for field in schema
    ]
    plain = pa.schema(fields).with_metadata(schema.metadata or {})
    rows = size = 0
    with pa.ipc.new_stream(sink, plain) as writer:
        for batch in batches:
            rows += batch.num_rows
            limits.check(size, rows)
            batch.validate(full=True)
            for start in range(0, batch.num_rows, BATCH_ROWS):
                columns = map(_plain, batch.slice(start, BATCH_ROWS).columns, plain.types)
                part = pa.record_batch(list(columns), schema=plain)
                # A column of nulls takes no bytes here, but will as text.
                size += max(part.nbytes, part.num_rows * part.num_columns)
                limits.check(size)
                writer.write_batch(part)
    return sink.getvalue().to_pybytes()


def _parquet(data: Any, limits: Limits) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(data))
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    limits.check(sum(group.total_byte_size for group in groups), file.metadata.num_rows)
    return file.schema_arrow, file.iter_batches(BATCH_ROWS, use_threads=False)


def _arrow(data: Any, _: Limits) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if data[:6].to_pybytes() == b"ARROW1":
        file = pa.ipc.open_file(data, options=options)
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    stream = pa.ipc.open_stream(data, options=options)
    return stream.schema, iter(stream)


def _encoding(field: Any) -> dict[Any, Any]:
    """How an export marks a column of JSON. Other metadata may not fit the plain type."""
    return {key: value for key, value in (field.metadata or {}).items() if key == b"encoding"}


def _plain_type(kind: Any, with_lists: bool = False) -> Any:
    if with_lists and isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        item = _plain_type(kind.value_type)
        return pa.large_list(item) if item in (pa.string(), pa.large_string()) else pa.null()
    if pa.types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    return pa.null() if pa.types.is_nested(kind) else kind


def _plain(values: Any, kind: Any) -> Any:
    if pa.types.is_dictionary(values.type):
        return _plain(values.dictionary, kind).take(values.indices)
    return pa.nulls(len(values)) if pa.types.is_null(kind) else values.cast(kind)
