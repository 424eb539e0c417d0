"""Data frames: a list of edges, or a matrix with named rows and columns."""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.edges import Request
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.numbers import is_number
from eigenstream.inputs.matrices import from_named
from eigenstream.inputs.table import DEFAULT_WEIGHT, Column, EdgeTable
from eigenstream.inputs.times import seconds_of
from eigenstream.inputs.values import class_in, listed, texts, warn, warn_of_weights

if TYPE_CHECKING:
    from eigenstream.formats.table.edge_rows.roles import Roles

# Arrow puts a pandas index last, under this name.
_ARROW_INDEX = "__index_level_0__"
# What pandas and polars call a column whose header cell was empty, or an index made a column.
_NAMELESS = ("", "Unnamed: 0", "index", _ARROW_INDEX)
FEW_CELLS = 50
_AS_EDGES = "If it is a list of edges, call two of its columns source and target."


def is_frame(value: object) -> bool:
    if class_in("pandas", value) or class_in("polars", value):
        return hasattr(type(value), "columns")  # and so is no Series
    return hasattr(value, "__arrow_c_stream__") or hasattr(value, "columns")


def from_frame(
    frame: Any, key: str, weight: str | None, time: str | None, options: ImportOptions
) -> EdgeTable:
    """`time` names the column of the times, which only a list of edges has."""
    may_be_matrix = time is None and not options.names_columns
    if class_in("pandas", frame):
        frame = _with_indexed_ends(frame, options)
        if may_be_matrix and (values := _indexed_matrix(frame, weight)) is not None:
            return from_named(values, frame.index, frame.columns, key, weight, options.bipartite)
    header, columns = _columns(frame, key)
    if header[-1:] == [_ARROW_INDEX]:
        header, columns = [header[-1], *header[:-1]], [columns[-1], *columns[:-1]]
    if may_be_matrix and (values := _matrix_after_names(header, columns, weight)) is not None:
        return from_named(values, columns[0], header[1:], key, weight, options.bipartite)
    if time is not None and header.count(time) != 1:
        raise InvalidInputError(
            f"time: {time!r:.60} is neither a time nor one of the columns {header!r:.200}.",
            code="invalid_time",
        )
    weighed = None if weight is None else _called(str(weight), header)
    roles = _tell_roles(
        header, columns, key, options.model_copy(update={"weight": weighed, "time": time})
    )
    ends = columns[roles.source.at], columns[roles.target.at]
    if weight is not None and weighed is None:
        _note_unused_weights(roles, len(header))
    if options.bipartite is None:
        _note_two_kinds(roles, ends)
    if options.blank_ends == "refuse":
        _refuse_gaps(ends, key)
    table = EdgeTable(*ends, None if weighed is None else columns[header.index(weighed)])
    if roles.time and time is not None:
        hours = columns[roles.hour.at] if roles.hour else None
        times = seconds_of(columns[roles.time.at], roles.time.name, key, options, hours)
        table = replace(table, times=times)
    elif roles.time:
        table = replace(table, unused_time=roles.time.name)
    return table.shaped(options)


def _tell_roles(
    header: list[str], columns: list[Column], key: str, options: ImportOptions
) -> "Roles":
    """As a file's are, from the first rows as text."""
    from eigenstream.formats.table.base import MAX_SAMPLE_CHARACTERS, SAMPLE_ROWS, Top
    from eigenstream.formats.table.edge_rows.ends import tell_ends
    from eigenstream.formats.table.edge_rows.values import tell_values

    unclear = InvalidInputError(
        f"{key}: the columns {header!r:.200} do not show the two ends of an edge. "
        "Pass source and target, and give no name twice."
    )
    if len(set(header)) < max(2, len(header)):
        raise unclear
    count = min(SAMPLE_ROWS, max(3, MAX_SAMPLE_CHARACTERS // (4 * len(header))))
    top = Top(header, [], 0, [], read=lambda at: _sample(columns[at], count))
    request = Request(options)
    try:
        roles = tell_ends(top, request)
    except InvalidInputError as error:
        raise (unclear if error.code == "invalid_file" else error) from None
    for warning in roles.warnings:
        warn(warning)
    tell_values(top, roles, request)
    return roles


def _sample(column: Column, count: int) -> list[str]:
    """Times and fractions are slow to print, and a few show what the column is."""
    if len(column) > FEW_CELLS and _kind(column) in ("M", "f"):
        few = texts(_head(column, FEW_CELLS))
        if _kind(column) == "M" or "." in "".join(few):
            return few
    return texts(_head(column, count))


def _kind(column: Column) -> str:
    """NumPy's letter for its type, if it has one of NumPy's."""
    dtype = getattr(column, "dtype", None)
    return dtype.kind if isinstance(dtype, np.dtype) else ""


def _called(weight: str, header: list[str]) -> str | None:
    """The column of that name, in any case. Only the default may be missing."""
    found = next((name for name in header if name.lower() == weight.lower()), None)
    if found is None and weight != DEFAULT_WEIGHT:
        raise InvalidInputError(f"weight: {weight!r:.60} is none of the columns {header!r:.200}.")
    return weight if weight in header else found


def _note_unused_weights(roles: "Roles", width: int) -> None:
    """A file's weights are guessed. A frame's are in the column that the caller names."""
    third = [one for one in roles.spare if width == 3 and names.may_be_end(one.name)]
    if likely := roles.weight or next((one for one in third if one.all_are(is_number)), None):
        warn_of_weights("column", likely.name)


def _note_two_kinds(roles: "Roles", ends: tuple[Column, Column]) -> None:
    source, target = roles.source, roles.target
    if not names.are_two_kinds(source.name, target.name):
        return
    numbered = _kind(ends[0]) == "i" or source.all_are(str.isdecimal)
    arrays = [np.asarray(end) for end in ends if numbered]
    are_integers = [array.dtype.kind in "iu" for array in arrays] == [True, True]
    if np.isin(arrays[0], arrays[1]).any() if are_integers else source.ids & target.ids:
        warn(
            "The columns name two kinds of node, and share ids. If each side is numbered on its "
            "own, pass bipartite=True, and otherwise bipartite=False."
        )


def _refuse_gaps(ends: tuple[Column, Column], key: str) -> None:
    for end in ends:
        if _kind(end) == "i" or (hasattr(end, "has_nulls") and not end.has_nulls()):
            continue
        gaps = end.isna() if hasattr(end, "isna") else getattr(end, "is_null", list)()
        if len(rows := np.flatnonzero(np.asarray(gaps))):
            raise InvalidInputError(
                f"{key}[{rows[0]}]: a gap is not a node id. To leave out such rows, pass "
                "blank_ends='skip'.",
                code="invalid_node",
            )


def _columns(frame: Any, key: str) -> tuple[list[str], list[Column]]:
    """pandas and polars keep their own columns, which may hold objects that Arrow cannot."""
    if class_in("pandas", frame):
        return list(map(str, frame.columns)), [column for _, column in frame.items()]
    if class_in("polars", frame):
        frame = frame.collect() if hasattr(frame, "collect") else frame
    elif hasattr(frame, "__arrow_c_stream__"):
        import pyarrow as pa

        from eigenstream.formats.decoders.columnar import periods_as_times

        try:
            table = pa.RecordBatchReader.from_stream(frame).read_all()
        except pa.ArrowException as error:
            raise InvalidInputError(
                f"{key}: this {type(frame).__name__} gives no Arrow table ({error!s:.200}). "
                "Give a table with the columns source and target."
            ) from None
        return table.column_names, list(map(periods_as_times, table.schema, table.columns))
    return list(map(str, frame.columns)), [frame[label] for label in frame.columns]


def _head(column: Column, count: int) -> Column:
    if len(column) <= count:
        return column
    return column.head(count) if hasattr(column, "head") else column[:count]


def _is_numeric(column: Column) -> bool:
    """Judged by its first values."""
    first = listed(_head(column, 100))
    kinds = {type(value) for value in first if value is not None}
    return bool(kinds) and all(issubclass(kind, numbers.Number) for kind in kinds)


def _with_indexed_ends(frame: Any, options: ImportOptions) -> Any:
    """Grouping by source and target leaves them in the index."""
    levels = [str(name) for name in frame.index.names if name is not None]
    header = list(map(str, frame.columns))
    if not levels or set(levels) & set(header) or frame.columns.name or names.named_ends(header):
        return frame
    has_ends = {options.source, options.target} & {*levels} or names.named_ends(levels + header)
    return frame.reset_index() if has_ends else frame


def _indexed_matrix(frame: Any, weight: str | None) -> Floats | None:
    """The entries of a pandas frame whose index names the rows of a matrix; else None."""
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
    if frame.empty or any(dtype.kind not in "biuf" for dtype in frame.dtypes):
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
    if len(header) < 3:
        return None
    # polars numbers the columns that have no name, which may be all of them.
    nameless = header[0] in _NAMELESS or (header[0] == "column_0" and header[1] != "column_1")
    square = len(columns[0]) == len(header) - 1
    if not (nameless or square) or not all(map(_is_numeric, columns[1:])):
        return None
    text = not _is_numeric(columns[0])
    same_labels = (
        square and (nameless or text) and set(map(str, listed(columns[0]))) == set(header[1:])
    )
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
