"""What it costs to track the normalized Laplacian too, as the clusters need."""

from statistics import fmean

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.service import running_service

OPERATORS = {"adjacency": ["adjacency"], "both": ["adjacency", "normalized_laplacian"]}
# Enough of a long stream to include refinements.
MAX_STEPS = 1_000
MOST_SLOWDOWN = 2.2


def run(options: Options, report: Report) -> None:
    schedules = options.schedules(["cm-collab", "mathoverflow", "stream"], ["quick-by-time"])
    rows: list[Row] = []
    targets = []
    with running_service(options.results) as service:
        for name, schedule in schedules.items():
            bodies = [schedule.body(step) for step in range(min(schedule.steps, MAX_STEPS) + 1)]
            means = {}
            for label, operators in OPERATORS.items():
                with service.graph(name, options.settings.changed(operators=operators)) as graph:
                    load, *updates = map(graph.update, progress(bodies, f"{name}: {label}"))
                means[label] = fmean(seconds(updates))
                rows.append(
                    {"graph": name, "tracked": label, "first solve s": load.seconds}
                    | latencies(updates)
                    | {"× the adjacency's mean": means[label] / means["adjacency"]}
                )
            slowdown, work = means["both"] / means["adjacency"], f"{name}: both, × the adjacency"
            targets.append(Target(work, slowdown, at_most=MOST_SLOWDOWN))
    report.add(
        "The cost of the normalized Laplacian",
        f"The same requests, at most {MAX_STEPS:,} of a schedule, to a graph that tracks the "
        "adjacency alone and to one that tracks both operators.",
        rows,
    )
    add_targets(options, report, "laplacian", targets)
