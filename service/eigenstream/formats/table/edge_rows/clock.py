"""Telling `time a b`, as contact studies write it, from `a b weight`.

Their clocks often start near 0, so a time looks like any id. What gives them away is the other two
columns: they hold the same ids, and never the same in one row.
"""

import math
import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.fit import Fit
from eigenstream.formats.table.base import Top
from eigenstream.formats.table.times import are_unix_times

# Fewer rows show nothing.
MIN_ROWS = 3
MIN_ROWS_TO_DOUBT = 6
# A few rows may have no time.
MIN_TIMED_SHARE = 0.8
# The share of their ids that two columns of ends have in common, at least.
MIN_SHARED = 0.3
# With so many ids in each column, a sample need not repeat them: like ranges are enough.
MANY_IDS = 50
# A weight would equal its row's target now and then. If chance gives this many such rows and the
# table has next to none, the third column holds no weights.
MIN_EXPECTED_MATCHES = 5
# A sensor reports every 20 seconds or so; ids do not go up in such steps.
MIN_TICK = 5
MIN_TICKS = 4
MIN_ORDERED_ROWS = 8
MAX_SMALL_WEIGHT = 10
# With the lower id first, the second column's median is 2.4 times the first's.
MAX_MIDDLE_RATIO = 4

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?")


def leading_clock(top: Top, free: list[int], spread: Callable[[], list[list[str]]]) -> Fit:
    """Whether the first of the `free` columns holds times, and the next two the ends."""
    if len(free) < 3:
        return Fit.NO
    rows, times = _timed([cells for _, cells in top.rows], free)
    if len(rows) < max(MIN_ROWS, MIN_TIMED_SHARE * len(top.rows)):
        return Fit.NO
    if (np.diff(times) < 0).any() or are_unix_times(times):
        return Fit.NO
    rows, times = _timed(rows + spread(), free)
    stamps, sources, targets = ([cells[at] for cells in rows] for at in free[:3])
    counts = Counter(sources), Counter(targets)
    expected = sum(counts[0][node] * counts[1][node] for node in counts[0]) / len(rows)
    if sum(map(str.__eq__, sources, targets)) > expected / MIN_EXPECTED_MATCHES:
        return Fit.NO

    distinct = np.unique(times)
    apart = 2 * len((counts[0] | counts[1]).keys() & set(stamps)) <= len(distinct)
    ticks = apart and _are_ticks(distinct, len(rows))
    shared = len(counts[0].keys() & counts[1].keys()) >= MIN_SHARED * len(counts[0] | counts[1])
    many = min(map(len, counts)) >= MANY_IDS
    if not shared and not ((many or ticks) and _span_one_range(*counts)):
        return Fit.NO
    # One node meets several at a time, where a list of edges would give each pair once.
    meetings = set(zip(stamps, sources, targets, strict=True))
    repeats = len({meeting[:2] for meeting in meetings}) < len(meetings)
    # Many studies put the lower id first; weights are not all above their targets.
    ordered = len(rows) >= MIN_ORDERED_ROWS and all(
        (len(a), a) < (len(b), b) for _, a, b in meetings
    )
    beyond_chance = expected >= MIN_EXPECTED_MATCHES or many
    if ticks or (beyond_chance and (apart or repeats)) or (ordered and repeats):
        return Fit.LIKELY
    suspect = (
        repeats or expected >= MIN_EXPECTED_MATCHES or (apart and len(rows) >= MIN_ROWS_TO_DOUBT)
    )
    return Fit.POSSIBLE if suspect else Fit.NO


def _are_ticks(distinct: Floats, rows: int) -> bool:
    """Whether these go up in steps that ids would not take, and often enough to show it."""
    steps = np.diff(distinct)
    regular = (distinct % 1).any() or math.gcd(*map(int, steps)) >= MIN_TICK
    repeated = rows > len(distinct) and (len(steps) > 1 or distinct[0] == 0)
    return bool(regular and (repeated or len(steps) >= MIN_TICKS))


def _timed(rows: list[list[str]], free: list[int]) -> tuple[list[list[str]], Floats]:
    """The rows that have a number and two ids, and those numbers."""
    rows = [
        cells for cells in rows if len(cells) > free[2] and _PLAIN_NUMBER.fullmatch(cells[free[0]])
    ]
    return rows, np.array([cells[free[0]] for cells in rows], float)


def _span_one_range(sources: Counter[str], targets: Counter[str]) -> bool:
    """Weights are small, or crowd at the low end; both columns of ids fill their range alike."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in sources | targets):
        return False
    first, second = (np.array(list(map(int, side.elements()))) for side in (sources, targets))
    fewer, more = sorted((len(sources), len(targets)))
    middles = sorted((np.median(first), np.median(second)))
    large = np.median(second) > MAX_SMALL_WEIGHT
    return bool(large and 2 * fewer >= more and middles[1] <= MAX_MIDDLE_RATIO * middles[0])
