"""A column of text into times."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.collecting.cells import Cells, Lines, as_cells, as_texts, distinct, sizes
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.formats.table.times import DATE_UNITS, MIDNIGHT, in_seconds, kind_of_times

_CLOCK = re.compile(r"[ ,T]*(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_APACHE = re.compile(r"\[?(\d\d)/(\w{3})/(\d{4}):([^\]]*)\]?")
# As in a mail's header, a date with the name of its month, and a zone that has one meaning.
_MAIL = re.compile(r".*[A-Za-z]{3}.* \d\d?:[\d:]+ (?:[-+]\d{4}|GMT|UTC?|[ECMP][SD]T)\b")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_ORDERS = {"dmy": ("%d/%m/%Y", "%d/%m/%y"), "mdy": ("%m/%d/%Y", "%m/%d/%y")}
_EITHER_WAY = ("%Y/%m/%d", "%Y/%m", "%d/%b/%Y", "%d/%B/%Y", "%d/%b/%y", "%b/%d/%Y", "%B/%d/%Y", "")


class TimeReader:
    """Gathers one column of times, since only all of it can show how its dates are written.

    Numbers stay as they are, in whatever unit. Dates become Unix seconds, in UTC if they name no
    zone.
    """

    def __init__(self, order: str | None, unit: str | None = None) -> None:
        self._orders, self._unit = [order] if order else list(_ORDERS), unit
        self.dates = False  # whether the times are Unix seconds, and need no unit
        self._blocks: list[Cells] = []
        self._lines: list[Lines] = []
        self.doubt: InvalidInputError | None = None  # as `EdgeList.doubt_about_dates`

    def add(self, cells: Cells | None, lines: Lines, hours: Cells | None = None) -> None:
        """Add a block of rows, which may have no times, or have their times of day apart."""
        if cells is not None and hours is not None:
            days = pc.replace_substring_regex(cells, MIDNIGHT, "")
            parts: list[Any] = [days, hours, " "]
            joined = pc.binary_join_element_wise(*parts)
            cells = pc.if_else(pa.array(np.minimum(sizes(cells), sizes(hours)) > 0), joined, cells)
        self._blocks.append(as_cells([""] * len(lines)) if cells is None else cells)
        self._lines.append(lines)

    def finish(self) -> Floats | None:
        """The times; None if every cell is empty."""
        if not any(sizes(cells).any() for cells in self._blocks):
            return None
        column = pa.chunked_array(self._blocks)
        for kind in (pa.float64(), pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            try:
                times = column.cast(kind).to_numpy()
            except pa.ArrowInvalid:
                continue
            if times.dtype.kind == "M":
                whole, part = np.divmod(times.astype(np.int64), 10**9)
                times, self.dates = whole + part / 1e9, True
            if np.isfinite(times).all():
                return np.array(times, float)
        cells, codes = distinct(self._blocks)
        first_lines = np.concatenate(self._lines)[np.unique(codes, return_index=True)[1]]
        texts = as_texts(cells)
        dates, self.doubt = _parse_dates(texts, first_lines.tolist(), self._orders)
        numbers = np.array([_NUMBER.fullmatch(text) is not None for text in texts])
        self.dates = not numbers.all()
        if self.dates and numbers.any():
            unit = self._unit or DATE_UNITS.get(kind_of_times(dates[numbers]) or "", "s")
            dates[numbers] = in_seconds(dates[numbers], unit)
        return dates.take(codes)


def _parse_dates(
    cells: Sequence[str], lines: Sequence[int], orders: list[str]
) -> tuple[Floats, InvalidInputError | None]:
    readings, failures = [], []
    for order in orders:
        seconds = (_seconds(cell, _ORDERS[order] + _EITHER_WAY) for cell in cells)
        times = np.fromiter(takewhile(lambda time: time is not None, seconds), float)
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
    if not (differs := readings[0] != readings[-1]).any():
        return readings[0], None
    row = int(differs.argmax())
    doubt = ambiguous(
        lines[row],
        f"{shown(cells[row])} may start with the day or the month. Set date_order=dmy or "
        "date_order=mdy.",
    )
    day_first, month_first = (np.argsort(times, kind="stable") for times in readings)
    if not np.array_equal(day_first, month_first):
        raise doubt
    return readings[0], doubt


def _seconds(cell: str, patterns: tuple[str, ...]) -> float | None:
    if not cell:
        return None
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    cell = " ".join(parts.groups()) if (parts := _APACHE.fullmatch(cell)) else cell
    with suppress(ValueError, OverflowError):
        if _MAIL.match(cell[:64]):
            moment = parsedate_to_datetime(cell)
        else:
            moment = datetime.fromisoformat(cell.removesuffix(" UTC"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    since_midnight = 0.0
    if clock := _CLOCK.search(cell):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        since_midnight = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
        cell = cell[: clock.start()]
        if re.fullmatch(r"\d{5}", cell):
            return float(in_seconds(np.array([float(cell)]), "excel")[0]) + since_midnight
    day = re.sub(r"[-., ]+", "/", _WEEKDAY.sub("", cell))
    for pattern in patterns:
        try:
            return datetime.strptime(day, pattern).replace(tzinfo=UTC).timestamp() + since_midnight
        except ValueError:
            continue
    return None
