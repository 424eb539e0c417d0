"""What the engine serves at the default settings, against the true graph and `eigsh`."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from benchmarks import metrics
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.trackers.grest import served_pairs
from benchmarks.truth import true_pairs
from benchmarks.workloads.catalog import BY_DEGREE, BY_TIME, QUICK
from benchmarks.workloads.schedule import Schedule
from eigenstream.analysis.centrality import central_nodes
from eigenstream.spectral.tracked_graph import TrackedGraph

MAX_RESIDUAL = 0.05
MAX_EIGENVALUE_ERROR = 0.02
MAX_MEAN_ANGLE = 0.043
MIN_CENTRAL_SHARE = 0.995
TOP_LISTS = (100, 1000)

# A residual needs no eigsh, so it is measured at every step of all but the longest schedules.
RESIDUAL_SAMPLES = 200
# A report that falls short by less than this is exact but for single-precision rounding.
ROUNDING = 1e-5


def run(options: Options, report: Report) -> None:
    schedules = options.schedules(
        [*BY_DEGREE, *BY_TIME, "stream", "window"], [*QUICK, "quick-stream", "quick-window"]
    )
    found = {name: _follow(name, schedule, options) for name, schedule in schedules.items()}
    report.add(
        "Residuals",
        f"Measured on a matrix built without the product, at every step ({RESIDUAL_SAMPLES} evenly "
        "spaced ones of a longer schedule). A report is too low where it is under the true "
        f"residual. Target: a true residual of at most {MAX_RESIDUAL}.",
        [_residual_row(name, figures) for name, figures in found.items()],
    )
    report.add(
        "Against eigsh",
        "At evenly spaced steps, and after each removal of a hub. Targets: each eigenvalue within "
        f"{MAX_EIGENVALUE_ERROR:.0%} of the true one of its rank, in magnitude; "
        f"a mean angle of the first {options.compared} vectors of at most "
        f"{MAX_MEAN_ANGLE} radians; on average {MIN_CENTRAL_SHARE:.1%} of the top nodes by "
        "subgraph centrality right, ties allowed for.",
        [_truth_row(name, figures, options) for name, figures in found.items()],
    )


def _follow(name: str, schedule: Schedule, options: Options) -> dict[str, list[float]]:
    """Each figure, at the steps where it was measured."""
    compared = {*options.sample(schedule), *schedule.removed_nodes}
    checked = {0, *schedule.sample(RESIDUAL_SAMPLES), *compared}
    tracked = TrackedGraph(options.settings)
    figures: dict[str, list[float]] = defaultdict(list)
    for step in progress(range(schedule.steps + 1), name):
        _, outcome = tracked.apply(schedule.batch(step))
        if step:
            figures["refined"].append(outcome.refined)
        if step not in checked:
            continue
        matrix = schedule.matrix(step)
        pairs = served_pairs(tracked, matrix.shape[0])
        figures["true"].append(metrics.residual(matrix, pairs))
        figures["reported"].append(outcome.residual)
        if step not in compared:
            continue
        truth = true_pairs(matrix, options.settings.k, options.cache)
        figures["values"].append(metrics.eigenvalue_error(pairs.values, truth.values))
        figures["angle"].append(metrics.angles(pairs, truth, options.compared).mean())
        scores = metrics.subgraph_scores(truth)
        for top in TOP_LISTS:
            best = central_nodes(tracked.view(), top=top, measure="subgraph", dims=None, beta=1.0)
            numbers = np.array([int(entry.node) for entry in best])
            figures[f"top {top}"].append(metrics.share_right(numbers, scores))
    return figures


def _residual_row(name: str, figures: dict[str, list[float]]) -> Row:
    true, reported = np.array(figures["true"]), np.array(figures["reported"])
    return {
        "graph": name,
        "steps": len(figures["refined"]),
        "refined": int(sum(figures["refined"])),
        "checked": len(true),
        "reports too low": int((reported < true - ROUNDING).sum()),
        "worst reported": reported.max(),
        "worst true": true.max(),
        "residual": bool(true.max() <= MAX_RESIDUAL),
    }


def _truth_row(name: str, figures: dict[str, list[float]], options: Options) -> Row:
    error, angle = max(figures["values"]), fmean(figures["angle"])
    shares = {f"top {top}": Percent(fmean(figures[f"top {top}"])) for top in TOP_LISTS}
    return {
        "graph": name,
        "checked": len(figures["values"]),
        "worst eigenvalue error": Percent(error),
        "eigenvalues": error <= MAX_EIGENVALUE_ERROR,
        "mean angle": angle,
        "vectors": angle <= MAX_MEAN_ANGLE,
        **shares,
        # The target is for the default k, and an average: a quick run has neither.
        "central nodes": None if options.quick else min(shares.values()) >= MIN_CENTRAL_SHARE,
    }
