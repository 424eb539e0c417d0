"""What a read costs on a large graph, beside the least that it could cost."""

import time
from collections import defaultdict
from statistics import median

import numpy as np

from benchmarks.speed.service import RemoteGraph
from benchmarks.workloads.catalog import load
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph

ROUNDS = 300
PASSES = 5
TOP = "central-nodes?top=100"


def time_reads(graph: RemoteGraph, nodes: int, updates: list[bytes]) -> dict[str, float]:
    """Median seconds. A first top-100 is timed after each of `updates`."""
    timings: dict[str, list[float]] = defaultdict(list)
    for body in updates:
        graph.update(body)
        timings["first top-100"].append(graph.read(TOP).seconds)
    for node in np.random.default_rng(0).integers(nodes, size=ROUNDS):
        timings["/healthz"].append(graph.connection.request("GET", "/healthz").seconds)
        timings["one embedding"].append(graph.read(f"embedding?node={node}").seconds)
        timings["repeated top-100"].append(graph.read(TOP).seconds)
    return {read: median(seconds) for read, seconds in timings.items()}


def time_one_pass(nodes: int, settings: GraphSettings) -> float:
    """Median seconds to multiply as many vectors as a graph stores by one column, on all cores."""
    small = TrackedGraph(settings)
    small.apply(load("quick-by-time").batch(0))
    row = small.pairs["adjacency"].basis.stored[0]
    stored, column = np.ones((nodes, len(row)), row.dtype), np.ones_like(row)
    timings = []
    for _ in range(PASSES):
        started = time.perf_counter()
        map_row_blocks(lambda rows: np.dot(stored[rows], column), nodes)
        timings.append(time.perf_counter() - started)
    return median(timings)
