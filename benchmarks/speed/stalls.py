"""One-node reads beside a steady writer, through a refinement."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.options import Options
from benchmarks.report import Report, announce
from benchmarks.speed.connection import Connection
from benchmarks.speed.figures import Target, add_targets, seconds, spread
from benchmarks.speed.large import LargeGraph
from benchmarks.speed.service import RemoteGraph, running_service

NODES, QUICK_NODES = 1_000_000, 2_000
# The stream may add a tenth of the graph's edges before it is given up, and more to a small one.
NODES_PER_BATCH, LEAST_BATCHES = 20, 500
# Batches sent back to back, to find the writer's top rate; and those that follow the refinement.
SPRINT, QUICK_SPRINT = 300, 10
IDLE_SECONDS, QUICK_IDLE_SECONDS = 2.0, 0.05
# Seconds between reads, beside the writer or not. Without it the reader would take a whole core.
READ_PAUSE = 0.002
# Shares of the refinement's own time.
SLOWEST_READ, SLOWEST_WRITE = 0.02, 0.05
SLOWDOWN = 2


class Timing(NamedTuple):
    ended: float
    seconds: float


def run(options: Options, report: Report) -> None:
    for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
        _measure(nodes, options, report)


def _measure(nodes: int, options: Options, report: Report) -> None:
    sprint = QUICK_SPRINT if options.quick else SPRINT
    large = LargeGraph.of(nodes, 2 * sprint + max(nodes // NODES_PER_BATCH, LEAST_BATCHES))
    bodies = large.batches()
    announce(f"{nodes:,} nodes: import")
    with (
        running_service(options.results, large=True) as service,
        service.graph("stalls", options.settings) as graph,
    ):
        graph.import_file(large.file())
        service.settle()
        interval = 2 * median(seconds(list(map(graph.update, bodies[:sprint]))))
        service.settle()
        with _reading(service.port, graph.path, nodes) as idle:
            time.sleep(QUICK_IDLE_SECONDS if options.quick else IDLE_SECONDS)
        announce(f"{nodes:,} nodes: {1 / interval:,.0f} writes a second until one is refined")
        with _reading(service.port, graph.path, nodes) as reads:
            writes, refined_at = _write(graph, bodies[sprint:], interval, after=sprint)
        service.settle()
        forced = large.force_refinement(graph)
    if forced is None or refined_at is None:
        raise RuntimeError(f"at {nodes:,} nodes no refinement came, so there is nothing to time")

    own = forced.seconds
    during = [one for one in reads if refined_at - own <= one.ended <= refined_at] or reads
    runs = {"idle reads": idle, "reads": reads, "reads in the refinement": during, "writes": writes}
    times = {name: [one.seconds for one in timings] for name, timings in runs.items()}
    report.add(
        f"Reads beside a writer, at {nodes:,} nodes",
        f"One client sends a 10-edge batch every {1000 * interval:.2f} ms, twice the median of a "
        f"sprint, until {sprint} after the first refined reply. Another reads one node's vector, "
        f"and rests {1000 * READ_PAUSE:g} ms. The refinement's own time is {own:.3g} s: the whole "
        "request of a batch of 2% of the edges that forces one, with nobody else there. Reads in "
        "the refinement are those within that time before the refined reply.",
        [{"requests": name, "count": len(one)} | spread(one) for name, one in times.items()],
    )
    slowdown = median(times["reads in the refinement"]) / median(times["idle reads"])
    targets = [
        Target("median read in the refinement, × idle", slowdown, at_most=SLOWDOWN),
        Target("slowest read, × the refinement", max(times["reads"]) / own, at_most=SLOWEST_READ),
        Target(
            "slowest write, × the refinement", max(times["writes"]) / own, at_most=SLOWEST_WRITE
        ),
    ]
    add_targets(options, report, f"stalls at {nodes:,} nodes", targets)


@contextmanager
def _reading(port: int, path: str, nodes: int) -> Iterator[list[Timing]]:
    """Reads from a thread, at least once. The list is complete after the block."""
    timings: list[Timing] = []
    done, random = threading.Event(), np.random.default_rng(0)

    def read() -> None:
        with Connection(port) as connection:
            while not timings or not done.wait(READ_PAUSE):
                reply = connection.request("GET", f"{path}/embedding?node={random.integers(nodes)}")
                timings.append(Timing(time.perf_counter(), reply.seconds))

    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read)
        try:
            yield timings
        finally:
            done.set()
        reader.result()


def _write(
    graph: RemoteGraph, bodies: list[bytes], interval: float, *, after: int
) -> tuple[list[Timing], float | None]:
    """The writes, and when the first refined reply came. Lost time is not made up for."""
    timings, refined_at = [], None
    for body in bodies:
        due = time.perf_counter() + interval
        reply = graph.update(body)
        timings.append(Timing(time.perf_counter(), reply.seconds))
        if refined_at is None and reply.json()["refined"]:
            refined_at = timings[-1].ended
        if refined_at is not None and (after := after - 1) < 0:
            break
        time.sleep(max(0.0, due - time.perf_counter()))
    return timings, refined_at
