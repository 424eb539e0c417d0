"""Small updates that all change the edges of one node with very many."""

import numpy as np
import orjson

from benchmarks.options import Options
from benchmarks.report import Report, progress
from benchmarks.speed.figures import latencies
from benchmarks.speed.large import LargeGraph
from benchmarks.speed.service import running_service

NEIGHBOURS, QUICK_NEIGHBOURS = 100_000, 1_000
BATCHES, QUICK_BATCHES = 1_000, 20
# Edges that each batch takes from the hub, and as many that it gives.
TURNOVER = 5


def run(options: Options, report: Report) -> None:
    neighbours = QUICK_NEIGHBOURS if options.quick else NEIGHBOURS
    batches = QUICK_BATCHES if options.quick else BATCHES
    with (
        running_service(options.results, large=True) as service,
        service.graph("hub", options.settings) as graph,
    ):
        graph.import_file(LargeGraph.of(2 * neighbours, 0).file())
        start, bodies = hub_batches(neighbours, batches)
        graph.update(start)
        service.settle()
        before = service.process.memory_info().rss
        updates = list(map(graph.update, progress(bodies, "hub")))
        grown = service.process.memory_info().rss - before
    report.add(
        "10-edge updates of a hub",
        f"A power-law graph of {2 * neighbours:,} nodes, and one more that is linked to half of "
        f"them. Each batch takes {TURNOVER} of its edges away, and gives it {TURNOVER} others.",
        [{"neighbours": neighbours} | latencies(updates) | {"memory grown, MB": grown / 1e6}],
    )


def hub_batches(neighbours: int, batches: int) -> tuple[bytes, list[bytes]]:
    """The body that makes the hub, and those that change it."""
    halves = np.random.default_rng(0).permutation(2 * neighbours).reshape(2, -1).tolist()
    edges, others = ([("hub", node) for node in half] for half in halves)
    bodies = [
        {"remove_edges": edges[at : at + TURNOVER], "add_edges": others[at : at + TURNOVER]}
        for at in range(0, TURNOVER * batches, TURNOVER)
    ]
    return orjson.dumps({"add_edges": edges}), list(map(orjson.dumps, bodies))
