"""What times look like, written out or as numbers."""

import re
from datetime import UTC, datetime

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.faults import broken
from eigenstream.formats.table.numbers import is_number

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# Unix times from 1973 to 2106, in seconds.
EPOCH_RANGE = (1e8, 2.0**32)
# No clock ticks only in multiples of this many seconds; large round weights do.
ROUND_SECONDS = 1e5
YEAR_RANGE = (1800, 2100)
# Days since 1900, as spreadsheets store the years 1990 to 2050.
SERIAL_RANGE = (32_874, 54_789)
SERIAL_OF_1970 = 25_569
# The `time_unit` of each kind of number that stands for a date.
DATE_UNITS = {"spreadsheet dates": "excel", "years": "year", "dates": "yyyymmdd"}
# So many rises and not one fall do not come about by chance.
MIN_RISES = 20
# A log that was joined from a few parts falls where each starts.
MIN_RISES_PER_FALL = 1000
# What a date has after it, if it was stored with a time of day.
MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$"

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|\d{4}-\d\d"
    rf"|(?:\w+,? )?(?:\d\d?[ -]{_MONTH}|{_MONTH} \d\d?),?[ -]\d{{2,4}}|\d\d?:\d\d(?::[\d.]+)?)"
    rf"(?:[ T,].*)?|\[?\d\d/{_MONTH}/\d{{4}}:.*",
    re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    """Whether this is a date or a time of day, written out."""
    return _DATE.fullmatch(cell) is not None


def is_day(cell: str) -> bool:
    """Whether this is a date with no time of day."""
    return is_date(cell) and ":" not in re.sub(MIDNIGHT, "", cell)


def is_hour(cell: str) -> bool:
    """Whether this is a time of day with no date."""
    return re.fullmatch(r"(?i)\d\d?:\d\d[\d:.]* ?([ap]m|Z|[-+][\d:]+)?", cell) is not None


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
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return bool(rises >= max(MIN_RISES, MIN_RISES_PER_FALL * falls) and values.min() >= 0)


def in_seconds(numbers: Floats, unit: str) -> Floats:
    """Numbers of a `time_unit` as Unix seconds."""
    if unit in PER_SECOND:
        return numbers / PER_SECOND[unit]
    if unit == "excel":
        return np.round((numbers - SERIAL_OF_1970) * 86_400, 3)
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array([_spelt_date(f"{number:.15g}", unit) for number in distinct])[places]


def _spelt_date(digits: str, unit: str) -> float:
    try:
        moment = datetime.strptime(
            digits, "%Y%m%d%H%M%S"[: 2 if unit == "year" else len(digits) - 2]
        )
    except ValueError:
        raise broken(
            None,
            f"The time {digits} does not fit time_unit={unit}. Correct it, or set time_unit=s.",
        ) from None
    return moment.replace(tzinfo=UTC).timestamp()
