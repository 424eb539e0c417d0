"""A column of a data frame, or an attribute of edges, as times."""

import re

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.graph.time.stamps import TIME_FORMS, unix_seconds
from eigenstream.inputs.table import Column
from eigenstream.inputs.values import texts, warn


def seconds_of(
    column: Column, name: str, key: str, options: ImportOptions, hours: Column | None = None
) -> Floats:
    """Unix seconds, as a file would give them. `hours` go with a column of dates."""
    from eigenstream.formats.event_times import numbers_as_seconds

    values, warnings = np.asarray(column), list[str]()
    if values.dtype.kind in "iuf" and hours is None:
        times = numbers_as_seconds(values.astype(float), name, options, warnings, whole=False)
    elif values.dtype.kind == "M" and hours is None:
        times = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    else:
        times = np.array([*map(unix_seconds, values)], float)
        if hours is not None or options.time_unit or np.isnan(times).any():
            times = _written(column, hours, name, key, options)
    if not (known := np.isfinite(times)).all():
        row = int(known.argmin())
        raise InvalidInputError(
            f"{key}[{row}]: {values[row]!s:.60} is not a time. {TIME_FORMS}", code="invalid_time"
        )
    for warning in warnings:
        warn(warning)
    return times


def _written(
    column: Column, hours: Column | None, name: str, key: str, options: ImportOptions
) -> Floats:
    from eigenstream.formats.collecting.cells import as_cells
    from eigenstream.formats.collecting.seconds import TimeReader

    reader, cells = TimeReader(options.date_order, options.time_unit), as_cells(texts(column))
    reader.add(cells, range(len(cells)), None if hours is None else as_cells(texts(hours)))
    try:
        times = reader.finish()
        if reader.doubt:
            raise reader.doubt
    except InvalidInputError as error:
        detail = re.sub(
            r"^line (\d+)(.*?)(, or set time=none.*\b)?\.$", rf"{key}[\1]\2.", error.detail
        )
        raise InvalidInputError(detail, code="invalid_time") from None
    if times is None:
        return np.full(len(cells), np.nan)
    return times if reader.dates else seconds_of(times, name, key, options)
