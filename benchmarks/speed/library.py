"""`Tracker` on a stream of small batches, in this process."""

import time
from statistics import fmean

import numpy as np

from benchmarks import metrics
from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets, spread
from benchmarks.speed.peers import timed_eigsh
from benchmarks.truth import Pairs
from benchmarks.workloads.schedule import Schedule, stream
from eigenstream import Tracker
from eigenstream.spectral.tracked_graph import warm_up

# By the edges in a batch: how many times faster than a cold default eigsh an update should be.
SPEED_UPS = {10: 800, 1: 1500}
SAMPLES = 4


def run(options: Options, report: Report) -> None:
    warm_up()
    rows: list[Row] = []
    targets = []
    for name, given in options.schedules(["stream"], ["quick-stream"]).items():
        samples = options.sample(given, SAMPLES)
        cold = fmean(timed_eigsh(given.matrix(step), options.settings.k)[1] for step in samples)
        for size, speed_up in SPEED_UPS.items():
            schedule = stream(given.edges, start=int(given.arrived[0]), size=size)
            row = _follow(schedule, options, f"{name}: batches of {size}")
            rows.append({"graph": name, "edges a batch": size, "eigsh ms": 1000 * cold} | row)
            work = f"{name}, batches of {size}: × faster than cold eigsh"
            targets.append(Target(work, 1000 * cold / row["mean ms"], speed_up))
    report.add(
        "Updates in Tracker",
        "Every call of `update` with a list of pairs of ids, refinements included. eigsh is the "
        "mean of cold default solves at evenly spaced steps. The residual is measured at the end.",
        rows,
    )
    add_targets(options, report, "library", targets)


def _follow(schedule: Schedule, options: Options, label: str) -> Row:
    start, *batches = (
        [(a, b) for a, b in edges.astype(str).tolist()]
        for edges in np.split(schedule.edges, schedule.arrived)[:-1]
    )
    tracker = Tracker(start, k=options.settings.k)
    timings, refined = [], 0
    for batch in progress(batches, label):
        started = time.perf_counter()
        refined += tracker.update(add_edges=batch).refined
        timings.append(time.perf_counter() - started)
    served = tracker.embedding(range(int(schedule.node_counts[-1])))
    pairs = Pairs(served.eigenvalues, served.vectors)
    residual = metrics.residual(schedule.matrix(schedule.steps), pairs)
    return {"updates": len(batches), "refined": refined} | spread(timings) | {"residual": residual}
