"""PageRank's top 100 on directed streams, against NetworkX."""

import time
from statistics import fmean

import networkx as nx
import numpy as np

from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.workloads.catalog import QUICK_SIZE, MissingDataError
from benchmarks.workloads.edges import read_edges
from benchmarks.workloads.generators import power_law
from eigenstream import Tracker
from eigenstream.arrays import Ints

# Each file, with its column of times. Wikipedia's editors and pages have different numbers.
FILES = {
    "MathOverflow": "sx-mathoverflow.txt.gz",
    "email-Eu-core-temporal": "email-Eu-core-temporal.txt.gz",
    "Wikipedia edits": "jodie-wikipedia.csv.gz",
}
TIME_COLUMN = 2
STEPS, QUICK_STEPS = 10, 2
TOP = 100
LEAST_RIGHT = 0.98
# NetworkX's default stops far earlier, at an error of 1e-6 for each node.
TRUE_TOLERANCE = 1e-13
# Values this close, relatively, tie for the last place.
TIE = 1e-9


def run(options: Options, report: Report) -> None:
    rows = [_follow(name, edges, options) for name, edges in _streams(options).items()]
    report.add(
        "PageRank",
        "Each directed edge where it first appears: half at once, and the rest in equal steps. "
        f"After each step, the share of the top {TOP} that is in NetworkX's, ties included; the "
        "worst is shown. The personalised walk restarts at the first edge's source. Times are "
        "means in `Tracker`, and NetworkX's is at its default tolerance.",
        rows,
    )


def _streams(options: Options) -> dict[str, Ints]:
    if options.quick:
        return {"generated": np.random.default_rng(0).permutation(power_law(*QUICK_SIZE))}
    streams = {}
    for name, file in FILES.items():
        if options.data is None or not (options.data / file).is_file():
            raise MissingDataError(f"{name} needs the file {file}. Give its folder with --data.")
        edges = read_edges(options.data / file, time_column=TIME_COLUMN)
        streams[name] = edges[np.sort(np.unique(edges, axis=0, return_index=True)[1])]
    return streams


def _follow(name: str, edges: Ints, options: Options) -> Row:
    steps = options.samples or (QUICK_STEPS if options.quick else STEPS)
    first, later = np.array_split(edges, 2)
    tracker, graph = Tracker(directed=True, k=options.settings.k), nx.DiGraph()
    origin = int(edges[0, 0])
    right: dict[str, list[float]] = {"plain": [], "personalised": []}
    ours, theirs = [], []
    for batch in progress([first, *np.array_split(later, steps)], name):
        tracker.update(add_edges=batch)
        graph.add_edges_from(batch.tolist())
        for kind, from_nodes in ("plain", None), ("personalised", [origin]):
            started = time.perf_counter()
            found = tracker.central_nodes(TOP, measure="pagerank", from_nodes=from_nodes)
            ours.append(time.perf_counter() - started)
            restart = {origin: 1.0} if from_nodes else None
            started = time.perf_counter()
            nx.pagerank(graph, personalization=restart)
            theirs.append(time.perf_counter() - started)
            # From its usual even start, it leaves a trace on nodes that the walk cannot reach.
            truth = nx.pagerank(graph, 0.85, restart, 1000, TRUE_TOLERANCE, nstart=restart)
            bar = (1 - TIE) * sorted(truth.values())[-TOP]
            right[kind].append(sum(truth[int(node)] >= bar for node in found.nodes) / TOP)
    worst = {kind: Percent(min(shares)) for kind, shares in right.items()}
    times = {"ms": 1000 * fmean(ours), "NetworkX, ms": 1000 * fmean(theirs)}
    return {"graph": name} | worst | times | {"top 100": min(worst.values()) >= LEAST_RIGHT}
