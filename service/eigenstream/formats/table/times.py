"""Telling times from weights."""

import re

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.table.numbers import is_number

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# Unix times from 1973 to 2106, in seconds.
EPOCH_RANGE = (1e8, 2.0**32)
# No clock ticks only in multiples of this many seconds; large round weights do.
ROUND_SECONDS = 1e5
YEAR_RANGE = (1800, 2100)
# Days since 1900, as spreadsheets store the years 1990 to 2050.
SERIAL_RANGE = (32_874, 54_789)
# So many rises and not one fall do not come about by chance.
MIN_RISES = 20

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|\d{4}-\d\d"
    rf"|(?:\w+,? )?(?:\d\d?[ -]{_MONTH}|{_MONTH} \d\d?),?[ -]\d{{2,4}}|\d\d?:\d\d(?::[\d.]+)?)"
    r"(?:[ T,].*)?",
    re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    """Whether this is a date or a time of day, written out."""
    return _DATE.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether this is a number or a date."""
    return is_number(cell) or is_date(cell)


def are_unix_times(values: Floats) -> bool:
    """Whether most of these are Unix times. Published files put 0 where the time is unknown."""
    known = values[(values > 0) & np.isfinite(values)]
    for unit in PER_SECOND.values():
        seconds = known[(known >= EPOCH_RANGE[0] * unit) & (known < EPOCH_RANGE[1] * unit)] / unit
        if len(seconds) > len(known) / 2:
            return bool((seconds % ROUND_SECONDS).any())
    return False


def kind_of_times(values: Floats) -> str | None:
    """What sort of times these numbers look like, if any."""
    if not len(values) or not np.isfinite(values).all():
        return None
    if are_unix_times(values):
        return "Unix times"
    low, high = values.min(), values.max()
    if SERIAL_RANGE[0] <= low and high <= SERIAL_RANGE[1] and (values % 100).any():
        return "spreadsheet dates"
    if (values % 1).any():
        return None
    if YEAR_RANGE[0] <= low and high <= YEAR_RANGE[1]:
        return "years"
    # 202401, 20240131, and the same with hours, minutes and seconds.
    for below_month in (1, 1e2, 1e4, 1e6, 1e8):
        if YEAR_RANGE[0] <= low // (100 * below_month) <= high // (100 * below_month) <= 2100:
            months = values // below_month % 100
            return "dates" if months.min() >= 1 and months.max() <= 12 else None
    return None


def only_rise(values: Floats) -> bool:
    """Whether these run like a clock that starts with the recording."""
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= MIN_RISES and values[0] >= 0)
