"""Small updates, reads and memory, from ten thousand nodes to a million."""

from dataclasses import dataclass
from statistics import median

from benchmarks import plots
from benchmarks.options import Options
from benchmarks.report import Report, Row, announce, progress
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.large import LargeGraph
from benchmarks.speed.peers import timed_eigsh
from benchmarks.speed.reads import time_one_pass, time_reads
from benchmarks.speed.schedules import FIRST_SOLVE
from benchmarks.speed.service import running_service

SIZES = (10_000, 100_000, 300_000, 1_000_000)
QUICK_SIZES = (2_000, 4_000)
BATCHES, QUICK_BATCHES = 1_000, 20
BATCHES_BEFORE_READS = 10
# Growth still counts as linear within this factor: arrays grow in jumps.
LINEAR_SLACK = 1.2


@dataclass(frozen=True, slots=True)
class Measured:
    """One size, on a server of its own. Memory is in bytes, and None where the system hides it."""

    nodes: int
    load: Reply
    updates: list[Reply]
    reads: dict[str, float]
    refinement: Reply | None
    idle: tuple[int, int] | None
    imported: tuple[int, int] | None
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
    for nodes in options.nodes or (QUICK_SIZES if options.quick else SIZES):
        large = LargeGraph.of(nodes, batches + BATCHES_BEFORE_READS)
        found.append(_measure(large, batches, options))
    cold = None
    # Sizes that are asked for are only described: eigsh may not even fit beside them.
    if not options.nodes:
        announce(f"{nodes:,} nodes: eigsh")
        _, cold = timed_eigsh(large.schedule.matrix(0), options.settings.k)

    report.add(
        "10-edge updates by size",
        "Power-law graphs with five edges a node, each imported as a text file into a new server; "
        "updates begin once the server is idle again."
        + (f" One cold default eigsh of the largest took {cold:.3g} s." if cold else ""),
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
        "Peak resident memory: by the end of the import and its checkpoint, and then over the "
        "updates, the reads, and batches of 2% of the edges until one is refined.",
        [_memory_row(one) for one in found],
    )
    if cold is None:
        return
    add_targets(options, report, "scale", _targets(found, cold))
    spread: plots.Lines = {
        name: {one.nodes: latencies(one.updates)[f"{name} ms"] for one in found}
        for name in ("median", "p99", "worst")
    }
    figure = plots.lines({"a 10-edge update": spread}, x_label="nodes", y_label="ms", log="xy")
    report.plot("scale", figure)


def _measure(large: LargeGraph, batches: int, options: Options) -> Measured:
    nodes, bodies = int(large.schedule.node_counts[0]), large.batches()
    announce(f"{nodes:,} nodes: import")
    with running_service(options.results, large=True) as service:
        idle = service.peak_bytes()
        with service.graph("scale", options.settings) as graph:
            load = graph.import_file(large.file())
            service.settle()
            imported = service.peak_bytes()
            updates = list(map(graph.update, progress(bodies[:batches], f"{nodes:,} nodes")))
            service.settle()
            reads = time_reads(graph, nodes, bodies[batches:])
            refinement = large.force_refinement(graph)
            service.settle()
            peak = service.peak_bytes()
    reads["one pass"] = time_one_pass(nodes, options.settings)
    return Measured(nodes, load, updates, reads, refinement, idle, imported, peak)


def _memory_row(one: Measured) -> Row:
    return {
        "nodes": one.nodes,
        "refined batch s": one.refinement.seconds if one.refinement else "none was refined",
        "idle MB": one.idle and one.idle[0] / 1e6,
        "import's peak MB": one.imported and one.imported[0] / 1e6,
        "peak MB": one.peak and one.peak[0] / 1e6,
        "bytes a node, above idle": one.bytes_a_node,
        "Redis's peak MB": one.peak and one.peak[1] / 1e6,
    }


def _targets(found: list[Measured], cold: float) -> list[Target]:
    smallest, second, middle, largest = found[0], found[1], found[-2], found[-1]
    big, reads = f"{largest.nodes:,} nodes", largest.reads
    against_smallest = f"median update, × that at {smallest.nodes:,}"
    targets = [
        Target(f"{big}: median update, × faster than eigsh", cold / largest.median, 20_000),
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
    if largest.imported and largest.peak and largest.bytes_a_node and second.bytes_a_node:
        growth = largest.bytes_a_node / second.bytes_a_node
        targets += [
            Target(f"{big}: peak memory of the import, GB", largest.imported[0] / 1e9, at_most=1.6),
            Target(f"{big}: peak memory with refinement, GB", largest.peak[0] / 1e9, at_most=2),
            Target(f"{big}: bytes a node, × at {second.nodes:,}", growth, at_most=LINEAR_SLACK),
        ]
    return targets
