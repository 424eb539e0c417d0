"""A time as a user gives it, in Unix seconds."""

import math
import numbers
import re
from datetime import UTC, date, datetime, time

import numpy as np

TIME_FORMS = 'Give Unix seconds as a number, or ISO 8601 such as "2024-01-31T12:00:00Z".'
# Longer than any ISO 8601 time, with nanoseconds and an offset.
MAX_TIME_LENGTH = 64

# Python would read some Unix times in quotes as a date and an hour with no separator.
_ISO_START = re.compile(r"\d{4}-|\d{8}(?:T|$)")


def unix_seconds(value: object) -> float | None:
    """None if this is no time. One with no zone is in UTC."""
    try:
        seconds = _seconds(value)
    except (ValueError, OverflowError):
        return None
    return seconds if math.isfinite(seconds) else None


def _seconds(value: object) -> float:
    if type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        return float(value)
    if isinstance(value, np.datetime64):
        return float((value - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    if isinstance(value, str) and len(value) <= MAX_TIME_LENGTH and _ISO_START.match(value):
        value = datetime.fromisoformat(value)
    if not isinstance(value, date):
        return math.nan
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
