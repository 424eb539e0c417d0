"""A file's times as Unix seconds, for a graph whose edges expire by them."""

from eigenstream.arrays import Floats
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.faults import broken
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.times import PER_SECOND, kind_of_times

# In seconds this is the year 5138, and in milliseconds 1973.
LATEST_SECONDS = 1e11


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
    times = found.times / PER_SECOND[options.time_unit or "s"]
    if (latest := times.max()) >= LATEST_SECONDS:
        raise broken(
            None,
            f"As seconds, the time {latest:.15g} is thousands of years away. "
            "Set time_unit=ms, or us or ns.",
        )
    kind = kind_of_times(times)
    if options.time_unit is None and kind not in (None, "Unix times"):
        warnings.append(
            f"The times look like {kind}, but were taken as seconds. Write dates as 2024-01-31, "
            "or set time_unit=s if they are seconds."
        )
    return times
