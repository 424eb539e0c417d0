"""Angles, run time and central nodes, for every tracker on the paper's schedules."""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from benchmarks import metrics, plots
from benchmarks.options import Options
from benchmarks.paper.published import central_overlap
from benchmarks.paper.race import Race
from benchmarks.report import Percent, Report, Row
from benchmarks.trackers import lineup
from benchmarks.trackers.base import snapshots
from benchmarks.truth import Pairs, solve, true_pairs
from benchmarks.workloads.catalog import BY_DEGREE, BY_TIME, QUICK
from benchmarks.workloads.schedule import Schedule
from eigenstream.arrays import Floats

TOP_LISTS = (100, 1000)
EIGSH_SAMPLES = 2


@dataclass(slots=True)
class Record:
    """One tracker on one schedule. Angles are by step, and top lists by their length."""

    seconds: float = 0.0
    angles: dict[int, Floats] = field(default_factory=dict)
    overlaps: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    shares: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))

    def measure(self, step: int, pairs: Pairs, truth: Pairs, count: int) -> None:
        self.angles[step] = metrics.angles(pairs, truth, count)
        scores = metrics.subgraph_scores(pairs.first(count))
        true_scores = metrics.subgraph_scores(truth.first(count))
        for top in TOP_LISTS:
            found = metrics.top_nodes(scores, top)
            self.overlaps[top].append(metrics.overlap(found, true_scores))
            self.shares[top].append(metrics.share_right(found, true_scores))


def run(options: Options, report: Report) -> None:
    count = options.compared
    angles: dict[str, plots.Lines] = {}
    seconds: dict[str, dict[str, float]] = {}
    for graph, schedule in options.schedules([*BY_DEGREE, *BY_TIME], QUICK).items():
        records, eigsh_seconds = _compare(graph, schedule, options)
        report.add(
            f"{graph}: angles and time",
            f"k = {options.settings.k}. Angles to the true vectors, in radians, are means over "
            f"{len(options.sample(schedule))} evenly spaced steps of {schedule.steps}. Time is "
            "processor time for a step, over all steps, with BLAS on one thread; a cold eigsh took "
            f"{eigsh_seconds:.3g} s, at {EIGSH_SAMPLES} evenly spaced steps.",
            [_angle_row(name, record, eigsh_seconds) for name, record in records.items()],
        )
        report.add(
            f"{graph}: central nodes",
            f"Subgraph centrality from {count} pairs, against that from {count} true pairs, at the "
            "same steps: by set overlap as in the paper, and with ties allowed for.",
            [_central_row(graph, name, record) for name, record in records.items()],
        )
        angles[graph] = {
            name: {step: found.mean() for step, found in record.angles.items()}
            for name, record in records.items()
        }
        seconds[graph] = {name: record.seconds for name, record in records.items()}
        seconds[graph]["eigsh"] = eigsh_seconds
    label = f"mean angle of the first {count} (radians)"
    report.plot("angles", plots.lines(angles, x_label="step", y_label=label, log="y"))
    report.plot("time", plots.bars(seconds, y_label="processor seconds a step"))


def _compare(graph: str, schedule: Schedule, options: Options) -> tuple[dict[str, Record], float]:
    k = options.settings.k
    steps = snapshots(schedule)
    start = next(steps)
    exact = true_pairs(start.matrix, k, options.cache)
    race = Race(lineup(options.settings, exact, options.without), start)
    records = {name: Record() for name in race.trackers}
    compared, timed = options.sample(schedule), schedule.sample(EIGSH_SAMPLES)
    eigsh_seconds = []
    for step, snapshot in race.run(graph, steps, schedule.steps, {*compared, *timed}):
        if step in timed:
            started = time.process_time()
            solve(snapshot.matrix, k, tolerance=0)
            eigsh_seconds.append(time.process_time() - started)
        if step in compared:
            truth = true_pairs(snapshot.matrix, k, options.cache)
            for name, tracker in race.trackers.items():
                records[name].measure(step, tracker.pairs(), truth, options.compared)
    for name, record in records.items():
        record.seconds = race.seconds[name] / schedule.steps
    return records, fmean(eigsh_seconds)


def _angle_row(name: str, record: Record, eigsh_seconds: float) -> Row:
    angles = np.mean(list(record.angles.values()), axis=0)
    return {
        "tracker": name,
        **{f"vector {rank + 1}": angles[rank] for rank in range(3)},
        f"first {len(angles)}": angles.mean(),
        "ms a step": 1000 * record.seconds,
        "× faster than eigsh": eigsh_seconds / record.seconds,
    }


def _central_row(graph: str, name: str, record: Record) -> Row:
    row: Row = {"tracker": name}
    for top in TOP_LISTS:
        row[f"top {top}: paper"] = central_overlap(graph, name, top)
        row[f"top {top}: overlap"] = Percent(fmean(record.overlaps[top]))
        row[f"top {top}: with ties"] = Percent(fmean(record.shares[top]))
    return row
