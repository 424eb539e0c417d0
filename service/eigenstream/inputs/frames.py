"""Data frames: a list of edges, or a matrix with named rows and columns."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.table import names
from eigenstream.graph.time.stamps import TIME_FORMS, unix_seconds
from eigenstream.inputs.matrices import from_named
from eigenstream.inputs.table import DEFAULT_WEIGHT, Column, EdgeTable
from eigenstream.inputs.values import class_in, listed, warn

# Arrow puts a pandas index last, under this name.
_ARROW_INDEX = "__index_level_0__"
# What pandas and polars call a column whose header cell was empty, or an index made a column.
_NAMELESS = ("", "Unnamed: 0", "index", _ARROW_INDEX)
_AS_EDGES = "If it is a list of edges, call two of its columns source and target."


def is_frame(value: object) -> bool:
    if class_in("pandas", value) or class_in("polars", value):
        return hasattr(type(value), "columns")  # and so is no Series
    return hasattr(value, "__arrow_c_stream__") or hasattr(value, "columns")


def from_dated_frame(frame: Any, key: str, weight: str | None, time: str) -> EdgeTable:
    """A list of edges, whose times are in the column `time`."""
    header, columns = _columns(
        _with_indexed_ends(frame) if class_in("pandas", frame) else frame, key
    )
    if header.count(time) != 1:
        raise InvalidInputError(
            f"time: {time!r:.60} is neither a time nor one of the columns {header!r:.200}.",
            code="invalid_time",
        )
    times = _seconds(columns.pop(header.index(time)), key)
    header.remove(time)
    return replace(_edge_list(header, columns, key, weight), times=times)


def _seconds(column: Column, key: str) -> Floats:
    values = np.asarray(column)
    if values.dtype.kind == "M":
        times = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    else:
        times = np.array(
            values if values.dtype.kind in "iuf" else [*map(unix_seconds, values)], float
        )
    if not (known := np.isfinite(times)).all():
        row = int(known.argmin())
        raise InvalidInputError(
            f"{key}[{row}]: {values[row]!s:.60} is not a time. {TIME_FORMS}", code="invalid_time"
        )
    return np.asarray(times)


def from_frame(frame: Any, key: str, weight: str | None) -> EdgeTable:
    if class_in("pandas", frame):
        frame = _with_indexed_ends(frame)
        if (values := _indexed_matrix(frame, weight)) is not None:
            return from_named(values, listed(frame.index), listed(frame.columns), key, weight)
    header, columns = _columns(frame, key)
    if header[-1:] == [_ARROW_INDEX]:
        header, columns = [header[-1], *header[:-1]], [columns[-1], *columns[:-1]]
    if (values := _matrix_after_names(header, columns, weight)) is not None:
        return from_named(values, listed(columns[0]), header[1:], key, weight)
    return _edge_list(header, columns, key, weight)


def _edge_list(header: list[str], columns: list[Column], key: str, weight: str | None) -> EdgeTable:
    able = [at for at, name in enumerate(header) if names.may_be_end(name) and name != weight]
    ends = names.named_ends(header) or names.numbered_ends(header) or able[:2]
    if len(ends) < 2 or len(set(header)) < len(header):
        raise InvalidInputError(
            f"{key}: the columns {header!r:.200} do not show the two ends of an edge. "
            "Call them source and target, and give no name twice."
        )
    spare = {name: columns[at] for at, name in enumerate(header) if at not in ends}
    weights = None if weight is None else _weights(spare, str(weight), header)
    return EdgeTable(columns[ends[0]], columns[ends[1]], weights)


def _columns(frame: Any, key: str) -> tuple[list[str], list[Column]]:
    """pandas and polars keep their own columns, which may hold objects that Arrow cannot."""
    if class_in("pandas", frame):
        return list(map(str, frame.columns)), [column for _, column in frame.items()]
    if class_in("polars", frame):
        frame = frame.collect() if hasattr(frame, "collect") else frame
    elif hasattr(frame, "__arrow_c_stream__"):
        import pyarrow as pa

        try:
            table = pa.RecordBatchReader.from_stream(frame).read_all()
        except pa.ArrowException as error:
            raise InvalidInputError(
                f"{key}: this {type(frame).__name__} gives no Arrow table ({error!s:.200}). "
                "Give a table with the columns source and target."
            ) from None
        return table.column_names, table.columns
    return list(map(str, frame.columns)), [frame[label] for label in frame.columns]


def _weights(spare: dict[str, Column], weight: str, header: list[str]) -> Column | None:
    by_lower_case = {name.lower(): column for name, column in spare.items()}
    if weight.lower() in by_lower_case:
        return spare.get(weight, by_lower_case[weight.lower()])
    if weight != DEFAULT_WEIGHT:
        raise InvalidInputError(f"weight: {weight!r:.60} is none of the columns {header!r:.200}.")
    numeric = [name for name in spare if _is_numeric(spare[name]) and name not in _NAMELESS]
    likely = names.weight_among(numeric)
    if likely is None and len(spare) == len(numeric) == 1 and names.may_be_end(numeric[0]):
        likely = 0
    if likely is not None:
        name = f"{numeric[likely]!r:.60}"
        warn(
            f"The column {name} is ignored, so every edge has the weight 1. "
            f"Pass weight={name} to use it, or weight=None to do without."
        )
    return None


def _is_numeric(column: Column) -> bool:
    """Judged by its first values."""
    first = listed(column.head(100) if hasattr(column, "head") else column[:100])
    kinds = {type(value) for value in first if value is not None}
    return bool(kinds) and all(issubclass(kind, numbers.Number) for kind in kinds)


def _with_indexed_ends(frame: Any) -> Any:
    """Grouping by source and target leaves them in the index."""
    levels = [str(name) for name in frame.index.names if name is not None]
    header = list(map(str, frame.columns))
    if not levels or set(levels) & set(header) or frame.columns.name or names.named_ends(header):
        return frame
    return frame.reset_index() if names.named_ends(levels + header) else frame


def _indexed_matrix(frame: Any, weight: str | None) -> Floats | None:
    """The entries of a pandas frame whose index names the rows of a matrix; else None."""
    if frame.empty or any(dtype.kind not in "biuf" for dtype in frame.dtypes):
        return None
    index, columns = frame.index, frame.columns
    header = list(map(str, columns))
    same_labels = len(index) == len(columns) and set(map(str, index)) == set(header)
    # A short list of edges with pandas' own numbers for labels is square too.
    numbered = "RangeIndex" in (type(index).__name__, type(columns).__name__) or (
        index.inferred_type == "integer" and not index.equals(columns)
    )
    pivoted = index.name is not None and columns.name is not None and not names.named_ends(header)
    certain = (same_labels and not numbered) or pivoted
    possible = same_labels or index.inferred_type == "string"
    if not certain and (not possible or _names_edges(header, weight)):
        return None
    values: Floats = frame.to_numpy(float, na_value=np.nan)
    if certain:
        return values
    if not same_labels:
        return values if _is_two_sided(values) else None
    if len(values) > 2 and (np.array_equal(values, values.T) or not values.diagonal().any()):
        warn(f"This square frame with no names is read as an adjacency matrix. {_AS_EDGES}")
        return values
    if len(values) > 3:
        warn(
            "This square frame with no names is read as a list of edges, from its first two "
            "columns. If it is an adjacency matrix, pass scipy.sparse.csr_array(frame)."
        )
    return None


def _matrix_after_names(
    header: list[str], columns: list[Column], weight: str | None
) -> Floats | None:
    """The entries of a frame whose first column names the rows of a matrix; else None."""
    if len(header) < 3 or not all(map(_is_numeric, columns[1:])):
        return None
    # polars numbers the columns that have no name, which may be all of them.
    nameless = header[0] in _NAMELESS or (header[0] == "column_0" and header[1] != "column_1")
    text = not _is_numeric(columns[0])
    square = (nameless or text) and len(columns[0]) == len(header) - 1
    same_labels = square and set(map(str, listed(columns[0]))) == set(header[1:])
    if not same_labels and (not (nameless and text) or _names_edges(header[1:], weight)):
        return None
    values = np.column_stack([np.asarray(column, float) for column in columns[1:]])
    return values if same_labels or _is_two_sided(values) else None


def _names_edges(header: list[str], weight: str | None) -> bool:
    """Whether the header is that of a list of edges. u1 and u2 are, unless u3 follows."""
    if weight in header or names.named_ends(header):
        return True
    if ends := names.numbered_ends(header):
        stem = names.words(header[ends[0]])[:-1]
        if len(header) > 2 == sum(names.words(name)[:-1] == stem for name in header):
            return True
    return sum(map(names.is_known, header)) > len(header) / 4


def _is_two_sided(values: Floats) -> bool:
    """Numbers in rows with names may also be edges with names. Those have few columns and gaps."""
    has_gaps = bool(np.isnan(values[:, :2]).any() or (values[:, :2] % 1).any())
    if has_gaps or np.isin(values, (0, 1)).all():
        return True
    if values.shape[1] > 2:
        warn(f"This frame is read as a matrix, with a node for each row and column. {_AS_EDGES}")
        return True
    warn(
        "This frame is read as a list of edges, and the names of its rows are ignored. If it is "
        "a matrix, pass it with rename_axis(index='row', columns='column')."
    )
    return False
