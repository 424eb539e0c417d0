"""Parquet and Arrow IPC into plain columns."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstream.formats.decoders.limits import BETWEEN_PARTS, Limits

# A dictionary's values are written out for this many rows at a time.
BATCH_ROWS = 1 << 16
# pandas numbers its periods from 1970. By frequency: a unit, how many make one, and the first.
_PERIODS = {unit: (unit, 1, 0) for unit in "MDhs"} | {"min": ("m", 1, 0), "Y-DEC": ("Y", 1, 0)}
_PERIODS |= {"Q-DEC": ("M", 3, 0), "W-SUN": ("D", 7, -10)}


def decode(data: bytes, limits: Limits, table: str = "edges") -> bytes:
    """The table as an Arrow stream that is not compressed, and has no dictionaries or lists.

    A table of nodes keeps its lists of strings.
    """
    sink = pa.BufferOutputStream()
    schema, batches = (_parquet if data.startswith(b"PAR1") else _arrow)(data, limits)
    fields = [
        pa.field(field.name, _plain_type(field.type, table == "nodes"), metadata=_encoding(field))
        if _period_of(field) is None
        else pa.field(field.name, pa.timestamp("s"))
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
                columns = map(periods_as_times, schema, batch.slice(start, BATCH_ROWS).columns)
                part = pa.record_batch(list(map(_plain, columns, plain.types)), schema=plain)
                # A column of nulls takes no bytes here, but will as text.
                size += max(part.nbytes, part.num_rows * part.num_columns)
                limits.check(size)
                writer.write_batch(part)
    return sink.getvalue().to_pybytes()


def periods_as_times(field: Any, values: Any) -> Any:
    """When each starts, if these are pandas' periods. Any other column is left as it is."""
    if (period := _period_of(field)) is None:
        return values
    unit, step, first = period
    counts = np.asarray(values.cast(pa.int64()).fill_null(0))
    starts = (counts * step + first).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    return pa.array(starts, mask=np.asarray(values.is_null()))


def _period_of(field: Any) -> tuple[str, int, int] | None:
    """Arrow knows the type only in a process that has loaded pandas."""
    about = (field.metadata or {}).get(b"ARROW:extension:metadata", b"").decode(errors="replace")
    stored = re.fullmatch(r'\{"freq": "(.*)"\}', about)
    return _PERIODS.get(stored[1] if stored else getattr(field.type, "freq", ""))


def _parquet(data: bytes, limits: Limits) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    from pyarrow import parquet

    files = [parquet.ParquetFile(pa.BufferReader(part)) for part in data.split(BETWEEN_PARTS)]
    groups = [file.metadata.row_group(at) for file in files for at in range(file.num_row_groups)]
    limits.check(sum(one.total_byte_size for one in groups), sum(one.num_rows for one in groups))
    schemas = [file.schema_arrow for file in files]
    if any(schema.names != schemas[0].names for schema in schemas):
        raise ValueError("The parts have different columns.")
    schema = pa.unify_schemas(schemas, promote_options="permissive") if files[1:] else schemas[0]
    return schema, (
        one for file in files for one in file.iter_batches(BATCH_ROWS, use_threads=False)
    )


def _arrow(data: bytes, _: Limits) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if data.startswith(b"ARROW1"):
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
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return _plain_type(kind.value_type)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    return pa.null() if pa.types.is_nested(kind) else kind


def _plain(values: Any, kind: Any) -> Any:
    if pa.types.is_dictionary(values.type):
        return _plain(values.dictionary, kind).take(values.indices)
    if pa.types.is_run_end_encoded(values.type):
        rows = np.arange(len(values)) + values.offset
        return _plain(values.values, kind).take(np.searchsorted(values.run_ends, rows, "right"))
    return pa.nulls(len(values)) if pa.types.is_null(kind) else values.cast(kind)
