"""What an update of a user–item graph costs, beside svds and beside the undirected update."""

import time
from statistics import fmean

import numpy as np
from scipy.sparse.linalg import svds

from benchmarks.directed.streams import arriving, directed_edges, matrix_at
from benchmarks.options import Options
from benchmarks.report import Report, progress
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.service import Service, running_service
from benchmarks.workloads.schedule import Schedule

# By the edges in a batch: how many times faster than svds an update should be.
SPEED_UPS = {10: 400, 1000: 40}
OVER_UNDIRECTED = 1.3
# Enough small batches to take in several refinements.
MOST_BATCHES = 6000
KINDS: dict[str, dict[str, object]] = {
    "directed": {"directed": True},
    "undirected": {},
    "directed, with recommendations": {
        "directed": True,
        "operators": ["adjacency", "normalized_laplacian"],
    },
}


def run(options: Options, report: Report) -> None:
    edges, rows, targets = directed_edges("gowalla", options), [], []
    with running_service(options.results) as service:
        for size, speed_up in SPEED_UPS.items():
            arrived = np.arange(len(edges) * 4 // 5, len(edges) + 1, size)
            schedule = arriving(edges, arrived[: 1 + (20 if options.quick else MOST_BATCHES)])
            peer, means = _svds_seconds(schedule, options), {}
            for kind in KINDS:
                load, *updates = _send(service, schedule, kind, options)
                means[kind] = fmean(seconds(updates))
                figures = {"load s": load.seconds, "svds s": peer} | latencies(updates)
                rows.append({"edges": size, "graph": kind} | figures)
            ours, undirected, recommending = means.values()
            targets += [
                Target(f"{size:,} edges, times faster than svds", peer / ours, at_least=speed_up),
                Target("the same with recommendations", peer / recommending),
                Target("over the undirected update", ours / undirected, at_most=OVER_UNDIRECTED),
            ]
    report.add(
        "Updates of a user–item graph",
        f"k = {options.settings.k}, through HTTP and durable Redis, refinement included. Four "
        f"fifths of the shuffled pairs are loaded, and the rest comes in at most {MOST_BATCHES:,} "
        "batches. svds is SciPy's default at the same rank, with the users × items matrix "
        "ready-made. With recommendations, the operator that they need is tracked as well.",
        rows,
    )
    add_targets(options, report, "directed updates", targets)


def _send(service: Service, schedule: Schedule, kind: str, options: Options) -> list[Reply]:
    bodies = [schedule.body(step) for step in range(schedule.steps + 1)]
    with service.graph("clicks", options.settings.changed(**KINDS[kind])) as graph:
        load = graph.update(bodies[0])
        service.settle()
        return [load, *(graph.update(body) for body in progress(bodies[1:], kind))]


def _svds_seconds(schedule: Schedule, options: Options) -> float:
    timings = []
    for step in options.sample(schedule, 2):
        matrix = matrix_at(schedule, step)
        matrix = matrix[matrix.sum(axis=1) > 0][:, matrix.sum(axis=0) > 0]
        started = time.perf_counter()
        svds(matrix, options.settings.k, random_state=0)
        timings.append(time.perf_counter() - started)
    return fmean(timings)
