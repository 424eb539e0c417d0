"""A file's times as Unix seconds, for a graph whose edges expire by them."""

from contextlib import suppress

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.faults import broken
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.names import words
from eigenstream.formats.table.times import DATE_UNITS, in_seconds, kind_of_times

# In seconds this is the year 5138, and in milliseconds 1973.
LATEST_SECONDS = 1e11
START_OF_1900 = -2_208_988_800
FIRST_YYYYMMDD = 1800_01_01
_DATE_WORDS = {"date", "day", "month", "year", "datum", "fecha"}
_SECOND_WORDS = {"t", "sec", "secs", "second", "seconds", "step", "tick"}


def event_times(found: EdgeList, options: ImportOptions) -> Floats | None:
    """A time for each row, or None if the file has none. The report gets any doubt about them."""
    warnings = found.report.warnings
    if found.times is None or not len(found.times):
        if options.time is None:
            warnings.append(
                "No column of times was found, so every edge is dated now. Set time=3 or the like "
                "to choose one."
            )
        return None
    if found.doubt_about_dates is not None:
        raise found.doubt_about_dates
    times = found.times
    if not found.has_dates:
        times = numbers_as_seconds(times, found.report.columns.time or "", options, warnings)
    elif times.min() >= START_OF_1900 and times.max() < START_OF_1900 + 86_400:
        warnings.append(
            "The times have no date, so they fall in 1900. Set time to a column of dates."
        )
    if (latest := times.max()) >= LATEST_SECONDS:
        raise broken(
            None,
            f"As seconds, the time {latest:.15g} is thousands of years away. "
            "Set time_unit=ms, or us, ns or yyyymmdd.",
        )
    return times


def numbers_as_seconds(
    numbers: Floats, name: str, options: ImportOptions, warnings: list[str], *, whole: bool = True
) -> Floats:
    """The column `name` by its unit, or else by its look.

    One that is not `whole`, but a batch of a stream, may pass through the range of years or of
    day numbers as its seconds go by. So its name must speak for dates too.
    """
    kind = None if options.time_unit else kind_of_times(numbers)
    if kind not in DATE_UNITS:
        return in_seconds(numbers, options.time_unit or "s")
    unit, said = DATE_UNITS[kind], {*words(name)}
    by_name = bool(said & _DATE_WORDS)
    if by_name or ((whole or numbers.min() >= FIRST_YYYYMMDD) and not said & _SECOND_WORDS):
        with suppress(InvalidInputError):
            seconds = in_seconds(numbers, unit)
            doubt = f"The times look like {kind}, and were read so. For seconds, set time_unit=s."
            warnings += [] if by_name else [doubt]
            return seconds
    warnings.append(
        f"The times look like {kind}, but were taken as seconds. "
        f"Set time_unit={unit} or time_unit=s."
    )
    return numbers
