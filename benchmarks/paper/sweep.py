"""What the RSVD's rank L and oversampling P trade: accuracy against time."""

from collections import defaultdict
from functools import partial
from itertools import product
from statistics import fmean

from benchmarks import metrics, plots
from benchmarks.options import Options
from benchmarks.paper.published import SWEEP_BASELINE
from benchmarks.paper.race import Race
from benchmarks.report import Report, Row
from benchmarks.trackers.base import snapshots
from benchmarks.trackers.grest import Grest
from benchmarks.truth import true_pairs
from benchmarks.workloads.schedule import Schedule

# The corners and two inner points of the paper's range.
SIZES = (10, 40, 70, 100)
QUICK_SIZES = (10, 100)
BASELINE = "G-REST3"


def run(options: Options, report: Report) -> None:
    for graph, schedule in options.schedules(["cm-collab"], ["quick-by-degree"]).items():
        baseline, rows = _sweep(graph, schedule, options)
        report.add(
            f"{graph}: the sweep over L and P",
            f"Plain G-REST-RSVD beside plain G-REST3, whose mean angle over the first "
            f"{options.compared} vectors is {baseline:.3g} radians (the paper's on CM-Collab: "
            f"{SWEEP_BASELINE}). Time is processor time.",
            rows,
        )
        for name, column in (("angle", "mean angle"), ("time", "× faster than G-REST3")):
            series: dict[str, dict[float, float]] = defaultdict(dict)
            for row in rows:
                series[f"P = {row['P']}"][row["L"]] = row[column]
            figure = plots.lines({graph: series}, x_label="L", y_label=column)
            report.plot(f"sweep-{graph}-{name}", figure)


def _sweep(graph: str, schedule: Schedule, options: Options) -> tuple[float, list[Row]]:
    plain = options.settings.changed(tolerance=None)
    sizes = product(QUICK_SIZES if options.quick else SIZES, repeat=2)
    grid = {f"{rank}, {extra}": (rank, extra) for rank, extra in sizes}
    entrants = {BASELINE: partial(Grest, plain.changed(method="grest-3"))} | {
        name: partial(Grest, plain.changed(rsvd_rank=rank, rsvd_oversampling=extra))
        for name, (rank, extra) in grid.items()
    }
    steps = snapshots(schedule)
    race = Race(entrants, next(steps))
    angles: dict[str, list[float]] = defaultdict(list)
    for _, snapshot in race.run(f"{graph}, sweep", steps, schedule.steps, options.sample(schedule)):
        truth = true_pairs(snapshot.matrix, plain.k, options.cache)
        for name, tracker in race.trackers.items():
            angles[name].append(metrics.angles(tracker.pairs(), truth, options.compared).mean())
    baseline = fmean(angles[BASELINE])
    return baseline, [
        {
            "L": rank,
            "P": extra,
            "mean angle": fmean(angles[name]),
            "above G-REST3": fmean(angles[name]) - baseline,
            "× faster than G-REST3": race.seconds[BASELINE] / race.seconds[name],
        }
        for name, (rank, extra) in grid.items()
    ]
