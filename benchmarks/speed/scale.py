"""Small updates, reads and memory, from ten thousand nodes to a million."""

from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from benchmarks import plots
from benchmarks.options import Options
from benchmarks.report import Report, Row, announce, progress
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.peers import timed_eigsh
from benchmarks.speed.reads import time_one_pass, time_reads
from benchmarks.speed.schedules import FIRST_SOLVE
from benchmarks.speed.service import running_service
from benchmarks.workloads.catalog import power_law_stream
from benchmarks.workloads.schedule import Schedule

SIZES = (10_000, 100_000, 300_000, 1_000_000)
QUICK_SIZES = (2_000, 4_000)
BATCHES, QUICK_BATCHES = 1_000, 20
BATCHES_BEFORE_READS = 10
# Batches of a fiftieth of the graph follow until one is refined, so that the peak includes that.
MAX_SURGES = 10
# Growth still counts as linear within this factor: arrays grow in jumps.
LINEAR_SLACK = 1.2


@dataclass(frozen=True, slots=True)
class Measured:
    """One size, on a server of its own. Memory is in bytes, and None where the system hides it."""

    nodes: int
    load: Reply
    updates: list[Reply]
    reads: dict[str, float]
    last_surge: Reply
    idle: tuple[int, int] | None
    peak: tuple[int, int] | None

    @property
    def median(self) -> float:
        return median(seconds(self.updates))

    @property
    def bytes_a_node(self) -> float | None:
        return (self.peak[0] - self.idle[0]) / self.nodes if self.peak and self.idle else None


def run(options: Options, report: Report) -> None:
    batches = QUICK_BATCHES if options.quick else BATCHES
    found = []
    for nodes in QUICK_SIZES if options.quick else SIZES:
        schedule = _schedule(nodes, batches + BATCHES_BEFORE_READS)
        found.append(_measure(schedule, batches, options))
    announce(f"{nodes:,} nodes: eigsh")
    _, cold = timed_eigsh(schedule.matrix(0), options.settings.k)

    report.add(
        "10-edge updates by size",
        "Power-law graphs with five edges a node, each imported as a text file into a new server; "
        "updates begin once the server is idle again. One cold default eigsh of the largest took "
        f"{cold:.3g} s.",
        [
            {"nodes": one.nodes, "import and first solve s": one.load.seconds}
            | latencies(one.updates)
            for one in found
        ],
    )
    report.add(
        "Reads by size",
        "Medians, in milliseconds. One pass is a product of the stored vectors with one column, "
        "on all cores, in the benchmark's process.",
        [
            {"nodes": one.nodes} | {read: 1000 * took for read, took in one.reads.items()}
            for one in found
        ],
    )
    report.add(
        "Memory by size",
        "Peak resident memory over the import, the updates and the reads, and then batches of 2% "
        "of the edges until one is refined.",
        [_memory_row(one) for one in found],
    )
    add_targets(options, report, "scale", _targets(found, cold))
    spread: plots.Lines = {
        name: {one.nodes: latencies(one.updates)[f"{name} ms"] for one in found}
        for name in ("median", "p99", "worst")
    }
    figure = plots.lines({"a 10-edge update": spread}, x_label="nodes", y_label="ms", log="xy")
    report.plot("scale", figure)


def _schedule(nodes: int, batches: int) -> Schedule:
    """10-edge batches, and then the surges."""
    surge = nodes // 100  # in 10-edge batches
    whole = power_law_stream(nodes, batches + MAX_SURGES * surge)
    kept = np.r_[:batches, batches : whole.steps + 1 : surge]
    return replace(
        whole,
        node_counts=whole.node_counts[kept],
        arrived=whole.arrived[kept],
        expired=whole.expired[kept],
    )


def _measure(schedule: Schedule, batches: int, options: Options) -> Measured:
    nodes = int(schedule.node_counts[0])
    announce(f"{nodes:,} nodes: import")
    bodies = [schedule.body(step) for step in range(1, schedule.steps + 1)]
    start = schedule.edges[: schedule.arrived[0]]
    file = b"%d %d\n" * len(start) % tuple(start.ravel().tolist())
    with running_service(options.results) as service:
        idle = service.peak_bytes()
        with service.graph("scale", options.settings) as graph:
            load = graph.import_file(file)
            service.settle()
            updates = list(map(graph.update, progress(bodies[:batches], f"{nodes:,} nodes")))
            service.settle()
            reads = time_reads(graph, nodes, bodies[batches:-MAX_SURGES])
            for body in bodies[-MAX_SURGES:]:
                if (surge := graph.update(body)).json()["refined"]:
                    break
            service.settle()
            peak = service.peak_bytes()
    reads["one pass"] = time_one_pass(nodes, options.settings)
    return Measured(nodes, load, updates, reads, surge, idle, peak)


def _memory_row(one: Measured) -> Row:
    refined = one.last_surge.json()["refined"]
    return {
        "nodes": one.nodes,
        "refined batch s": one.last_surge.seconds if refined else "none was refined",
        "idle MB": one.idle and one.idle[0] / 1e6,
        "peak MB": one.peak and one.peak[0] / 1e6,
        "bytes a node, above idle": one.bytes_a_node,
        "Redis's peak MB": one.peak and one.peak[1] / 1e6,
    }


def _targets(found: list[Measured], cold: float) -> list[Target]:
    smallest, second, middle, largest = found[0], found[1], found[-2], found[-1]
    big, reads = f"{largest.nodes:,} nodes", largest.reads
    against_smallest = f"median update, × that at {smallest.nodes:,}"
    targets = [
        Target(f"{big}: median update, × faster than eigsh", cold / largest.median, 10_000),
        Target(f"{big}: {against_smallest}", largest.median / smallest.median, at_most=1.5),
        Target(
            f"{middle.nodes:,} nodes: {against_smallest}",
            middle.median / smallest.median,
            at_most=2,
        ),
        Target(
            f"{big}: first solve, × faster than eigsh", cold / largest.load.seconds, FIRST_SOLVE
        ),
    ]
    for read, floor, most in (
        ("one embedding", "/healthz", 3),
        ("repeated top-100", "/healthz", 3),
        ("first top-100", "one pass", 2),
    ):
        targets.append(
            Target(f"{big}: {read}, × {floor}", reads[read] / reads[floor], at_most=most)
        )
    if largest.peak and largest.bytes_a_node and second.bytes_a_node:
        growth = largest.bytes_a_node / second.bytes_a_node
        targets += [
            Target(f"{big}: the server's peak memory, GB", largest.peak[0] / 1e9, at_most=4),
            Target(f"{big}: bytes a node, × at {second.nodes:,}", growth, at_most=LINEAR_SLACK),
        ]
    return targets
