"""A stream with nothing planted: how many events it gives, and what watching it costs."""

import time

from benchmarks.groups.streams import streams, tracker_of
from benchmarks.options import Options
from benchmarks.report import Report, Row, progress

BATCHES, QUICK_BATCHES = 3000, 100
# The two trackers take turns of this many batches, so that both meet the same machine.
TURN = 50
MAX_SLOWDOWN = 1.2


def run(options: Options, report: Report) -> None:
    rows = []
    for name, first, later in streams(options, QUICK_BATCHES if options.quick else BATCHES):
        plain, watched = (tracker_of(options, first, alerts=alerts) for alerts in (False, True))
        at_start, seconds = len(watched.events()), [0.0, 0.0]
        for start in progress(range(0, len(later), TURN), name):
            for place, tracker in enumerate([plain, watched]):
                started = time.perf_counter()
                for batch in later[start : start + TURN]:
                    tracker.update(add_edges=batch)
                seconds[place] += time.perf_counter() - started
        row: Row = {
            "graph": name,
            "events at the start": at_start,
            "events in the stream": len(watched.events()) - at_start,
            "ms a batch": 1000 * seconds[0] / len(later),
            "with alerts": 1000 * seconds[1] / len(later),
            "ratio": seconds[1] / seconds[0],
        }
        if not options.quick:
            row["at most 1.2"] = seconds[1] <= MAX_SLOWDOWN * seconds[0]
        rows.append(row)
    report.add(
        "Nothing planted",
        "Each graph's last 30,000 edges arrive in batches of 10, at a `Tracker` with alerts and "
        "at one without. The events at the start are the groups that the graph had before.",
        rows,
    )
