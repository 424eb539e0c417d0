"""Telling `time a b`, as contact studies write it, from `a b weight`.

Their clocks often start near 0, so a time looks like any id. What gives them away is the other two
columns: they hold the same ids, and never the same in one row.
"""

import math
from collections import Counter

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.fit import Fit
from eigenstream.formats.table.base import Table, Top
from eigenstream.formats.table.times import are_unix_times

# Fewer rows show nothing.
MIN_ROWS = 3
# The share of their ids that two columns of ends have in common, at least.
MIN_SHARED = 0.3
# With so many ids in each column, a sample need not repeat them: like ranges are enough.
MANY_IDS = 50
# A weight would equal its row's target now and then. If chance gives this many such rows and the
# table has next to none, the third column holds no weights.
MIN_EXPECTED_MATCHES = 5
# A sensor reports every 20 seconds or so; ids do not go up in such steps.
MIN_TICK = 5


def leading_clock(table: Table, top: Top, free: list[int]) -> Fit:
    """Whether the first of the `free` columns holds times, and the next two the ends."""
    if len(free) < 3:
        return Fit.NO
    rows = [cells for _, cells in top.rows]
    first = _rising_times(rows, free)
    if first is None or are_unix_times(first):
        return Fit.NO
    rows += table.spread()
    rows = [cells for cells in rows if len(cells) > free[2]]
    if (times := _numbers(rows, free[0])) is None or len(rows) < MIN_ROWS:
        return Fit.NO
    stamps, sources, targets = ([cells[at] for cells in rows] for at in free[:3])
    counts = Counter(sources), Counter(targets)
    expected = sum(counts[0][node] * counts[1][node] for node in counts[0]) / len(rows)
    matches = sum(map(str.__eq__, sources, targets))
    if matches > expected / MIN_EXPECTED_MATCHES or not _hold_like_ids(*counts):
        return Fit.NO

    distinct = np.unique(times)
    ids = counts[0].keys() | counts[1].keys()
    apart = 2 * len(ids.intersection(stamps)) < len(distinct)
    # One node meets several at a time; a list of edges gives each pair once.
    repeats = len(set(zip(stamps, sources, targets, strict=True))) > len(
        set(zip(stamps, sources, strict=True))
    )
    ticks = len(distinct) > 2 and (
        (distinct % 1).any() or math.gcd(*map(int, np.diff(distinct))) >= MIN_TICK
    )
    beyond_chance = expected >= MIN_EXPECTED_MATCHES or len(counts[1]) >= MANY_IDS
    if (ticks and len(rows) > len(distinct)) or (beyond_chance and (apart or repeats or ticks)):
        return Fit.LIKELY
    return Fit.POSSIBLE if apart or repeats or expected >= MIN_EXPECTED_MATCHES else Fit.NO


def _rising_times(rows: list[list[str]], free: list[int]) -> Floats | None:
    times = _numbers(rows, free[0]) if all(len(cells) > free[2] for cells in rows) else None
    return times if times is not None and (np.diff(times) >= 0).all() else None


def _numbers(rows: list[list[str]], at: int) -> Floats | None:
    try:
        values = np.array([cells[at] for cells in rows], float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _hold_like_ids(sources: Counter[str], targets: Counter[str]) -> bool:
    if len(sources.keys() & targets.keys()) >= MIN_SHARED * len(sources.keys() | targets.keys()):
        return True
    if min(len(sources), len(targets)) < MANY_IDS or not (sources.keys() & targets.keys()):
        return False
    if not all(cell.isdecimal() and len(cell) < 19 for cell in sources | targets):
        return False
    # Weights crowd at the low end of their range; both columns of ids fill theirs alike.
    first, second = (
        np.quantile(list(map(int, side.elements())), [0.25, 0.75]) for side in (sources, targets)
    )
    fewer, more = sorted((len(sources), len(targets)))
    return bool(first[0] <= second[1] and second[0] <= first[1] and 2 * fewer >= more)
