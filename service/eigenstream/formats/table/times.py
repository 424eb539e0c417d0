"""Telling times from weights, and putting them in order."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.faults import ambiguous, broken, shown

# Unix times from 1973 to 2106, in seconds or in thousandths of the unit before.
EPOCH_RANGE = (1e8, 2.0**32)
EPOCH_UNITS = (1.0, 1e3, 1e6, 1e9)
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
_CLOCK = re.compile(r"[ ,T]*(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
_DAY_FIRST, _MONTH_FIRST = ("%d/%m/%Y", "%d/%m/%y"), ("%m/%d/%Y", "%m/%d/%y")
_EITHER_WAY = ("%Y/%m/%d", "%Y/%m", "%d/%b/%Y", "%d/%B/%Y", "%d/%b/%y", "%b/%d/%Y", "%B/%d/%Y", "")


def is_date(cell: str) -> bool:
    """Whether this is a date or a time of day, written out."""
    return _DATE.fullmatch(cell) is not None


def are_unix_times(values: Floats) -> bool:
    """Whether most of these are Unix times. Published files put 0 where the time is unknown."""
    known = values[(values > 0) & np.isfinite(values)]
    for unit in EPOCH_UNITS:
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


def parse_times(cells: Sequence[str], lines: Sequence[int]) -> Floats:
    """Numbers that sort as these times do. A time with no zone counts as UTC."""
    try:
        times = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(times).all():
            return times
    except ValueError:
        pass
    readings, failures = [], []
    for patterns in (_DAY_FIRST, _MONTH_FIRST):
        times = _read_all(cells, partial(_seconds, patterns=patterns + _EITHER_WAY))
        if len(times) == len(cells):
            readings.append(times)
        failures.append(len(times))
    if not readings:
        row = max(failures)
        raise broken(
            lines[row],
            f"{shown(cells[row])} is not a time. Give a number or a date such as 2024-01-31, "
            "or set time=none to keep the file's order.",
        )
    first, last = (np.argsort(times, kind="stable") for times in (readings[0], readings[-1]))
    if not np.array_equal(first, last):
        row = int((readings[0] != readings[-1]).argmax())
        raise ambiguous(
            lines[row],
            f"{shown(cells[row])} may start with the day or the month. Write dates as 2024-01-31, "
            "or set time=none to keep the file's order.",
        )
    return readings[0]


def _read_all(cells: Sequence[str], read: Callable[[str], float | None]) -> Floats:
    """The times up to the first that cannot be read."""
    known: dict[str, float | None] = {}
    times = []
    for cell in cells:
        if cell not in known:
            known[cell] = read(cell)
        if known[cell] is None:
            break
        times.append(known[cell])
    return np.array(times, float)


def _seconds(cell: str, patterns: tuple[str, ...]) -> float | None:
    if not cell:
        return None
    try:
        moment = datetime.fromisoformat(cell.removesuffix(" UTC"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    if re.fullmatch(r"-?\d+([.,]\d+)?", cell):
        return float(cell.replace(",", "."))
    since_midnight = 0.0
    if clock := _CLOCK.search(cell):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        since_midnight = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
        cell = cell[: clock.start()]
    day = re.sub(r"[-., ]+", "/", cell)
    for pattern in patterns:
        try:
            return datetime.strptime(day, pattern).replace(tzinfo=UTC).timestamp() + since_midnight
        except ValueError:
            continue
    return None
