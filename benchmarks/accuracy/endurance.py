"""Whether rounding error or memory builds up over very many steps."""

import numpy as np
import psutil

from benchmarks import metrics
from benchmarks.accuracy.contract import MAX_RESIDUAL
from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.trackers.grest import served_pairs
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import Schedule, expiring, stream
from eigenstream.spectral.tracked_graph import TrackedGraph

MAX_ORTHOGONALITY_ERROR = 1e-6
# Over the first check's memory. Leaves room for the allocator; a leak of 300 bytes a step fails.
MAX_GROWTH = 1.15
CHECKS = 10


def run(options: Options, report: Report) -> None:
    nodes, steps = (2_000, 200) if options.quick else (10_000, 100_000)
    edges = 5 * nodes
    schedule = expiring(stream(power_law(nodes, edges + steps), start=edges, size=1))
    tracked = TrackedGraph(options.settings)
    tracked.apply(schedule.batch(0))

    rows: list[Row] = []
    refined = 0
    for step in progress(range(1, steps + 1), f"{steps:,} steps"):
        refined += tracked.apply(schedule.batch(step))[1].refined
        if step % (steps // CHECKS) == 0:
            rows.append({"step": step, "refined": refined} | _check(tracked, schedule, step))
    for row in rows:
        growth = max(row[size] / rows[0][size] for size in ("graph MB", "process MB"))
        row["memory"] = None if options.quick else growth <= MAX_GROWTH
    report.add(
        "Endurance",
        f"A power-law graph of {nodes:,} nodes and {edges:,} edges; each step adds an edge and "
        f"removes the oldest. Targets: every entry of XᵀX − I within {MAX_ORTHOGONALITY_ERROR}, "
        f"the residual within {MAX_RESIDUAL}, and memory within {MAX_GROWTH - 1:.0%} of the "
        "first row's.",
        rows,
    )


def _check(tracked: TrackedGraph, schedule: Schedule, step: int) -> Row:
    matrix = schedule.matrix(step)
    pairs = served_pairs(tracked, matrix.shape[0])
    error = float(np.abs(pairs.vectors.T @ pairs.vectors - np.eye(len(pairs.values))).max())
    residual = metrics.residual(matrix, pairs)
    return {
        "XᵀX − I": error,
        "orthonormal": error <= MAX_ORTHOGONALITY_ERROR,
        "true residual": residual,
        "residual": residual <= MAX_RESIDUAL,
        "graph MB": tracked.nbytes / 1e6,
        "process MB": psutil.Process().memory_info().rss / 1e6,
    }
