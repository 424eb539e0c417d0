"""Small groups: which rings in a stream of payments are reported, and what the setting costs."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.groups.streams import streams
from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.workloads.catalog import BY_TIME
from benchmarks.workloads.generators import payments_with_rings
from eigenstream import Tracker
from eigenstream.arrays import Ints

WEEK = 7 * 86_400
FILES = "payments-generated.csv.gz", "payments-generated-rings.csv"
SEEDS = 3
BATCH_PAYMENTS = 100
QUICK_SHAPE = 2000, 16_000, (8, 12)
BATCHES, QUICK_BATCHES = 1000, 50
LEAST_OVERLAP = 0.6
LEAST_RINGS, MOST_OTHERS = 10, 2
MOST_ON_PAYMENTS, MOST_ON_MATHOVERFLOW = 1.25, 1.5
# The two trackers take turns of this many batches, so that both meet the same machine.
TURN = 24


def run(options: Options, report: Report) -> None:
    rows, targets = [], []
    for name, paid, rings in _payments(options):
        half = len(paid) // 2
        parts = np.split(paid, range(half, len(paid), BATCH_PAYMENTS))
        batches = [{"increment_edges": part[:, :2], "time": int(part[-1, 2])} for part in parts]
        first = [{"source": a, "target": b, "time": t} for a, b, t in parts[0].tolist()]
        batches[0] = {"increment_edges": first}
        tracker, row = _compared(options, name, batches, directed=True, window=WEEK)
        found = [set(map(int, event.nodes)) for event in tracker.events()]
        alike = np.array([[len(a & b) / len(a | b) for a in found] for b in rings]) >= LEAST_OVERLAP
        reported, others = int(alike.any(axis=1).sum()), int((~alike.any(axis=0)).sum())
        rows.append(row | {"rings": len(rings), "reported": reported, "other events": others})
        targets += [
            Target(f"{name}: rings", reported, at_least=LEAST_RINGS),
            Target(f"{name}: other events", others, at_most=MOST_OTHERS),
            Target(f"{name}: slowdown", row["ratio"], at_most=MOST_ON_PAYMENTS),
        ]
    report.add(
        "Rings among payments",
        f"A week is loaded, and the next arrives in batches of {BATCH_PAYMENTS}. A ring counts "
        f"if an event's nodes have a Jaccard index of {LEAST_OVERLAP} with it. The ratio is to the "
        "same stream with alerts alone.",
        rows,
    )
    add_targets(options, report, "rings", targets)


def run_on_public_graphs(options: Options, report: Report) -> None:
    batches = QUICK_BATCHES if options.quick else BATCHES
    rows = [
        _compared(options, name, [{"add_edges": edges} for edges in (first, *later)])[1]
        for name, first, later in streams(options, batches, BY_TIME)
    ]
    report.add("Small groups", "The last 10,000 edges arrive in batches of 10.", rows)
    ratios = [row["ratio"] for row in rows if row["graph"] == "mathoverflow"]
    targets = [Target("slowdown", ratio, at_most=MOST_ON_MATHOVERFLOW) for ratio in ratios]
    add_targets(options, report, "small groups", targets)


def _compared(
    options: Options, name: str, batches: list[dict[str, Any]], **settings: Any
) -> tuple[Tracker, Row]:
    settings |= {"k": options.settings.k, "alerts": True}
    trackers, seconds = [Tracker(small_groups=on, **settings) for on in (False, True)], [0.0, 0.0]
    for tracker in trackers:
        tracker.update(**batches[0])
    at_start = len(trackers[1].events())
    for start in progress(range(1, len(batches), TURN), name):
        for place, tracker in enumerate(trackers):
            started = time.perf_counter()
            for batch in batches[start : start + TURN]:
                tracker.update(**batch)
            seconds[place] += time.perf_counter() - started
    later = max((event.id for event in trackers[1].events()), default=0) - at_start
    counts = {"events at the start": at_start, "events in the stream": later}
    return trackers[1], {"graph": name, "ratio": seconds[1] / seconds[0]} | counts


def _payments(options: Options) -> Iterator[tuple[str, Ints, list[set[int]]]]:
    """Those of the data folder if it has them, and then new ones."""
    if options.quick:
        yield "generated", *payments_with_rings(*QUICK_SHAPE)
        return
    if options.data and all((options.data / file).is_file() for file in FILES):
        table, members = (
            np.loadtxt(options.data / file, str, delimiter=",", skiprows=1) for file in FILES
        )
        ids, ends = np.unique(table[:, :2], return_inverse=True)
        numbers = ids.searchsorted(members[:, 1])
        rings = [set(numbers[members[:, 0] == ring].tolist()) for ring in np.unique(members[:, 0])]
        yield FILES[0], np.column_stack([ends.reshape(-1, 2), table[:, 2].astype(int)]), rings
    for seed in range(options.samples or SEEDS):
        yield f"seed {seed}", *payments_with_rings(seed=seed)
