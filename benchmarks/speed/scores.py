"""What pair scores cost, beside the read of one node's vector."""

from statistics import median

import numpy as np
import orjson

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.speed.service import RemoteGraph, running_service
from benchmarks.workloads.catalog import power_law_stream
from eigenstream.arrays import Ints

NODES, QUICK_NODES = 1_000_000, 3_000
ROUNDS, QUICK_ROUNDS = 200, 5
# By the number of pairs: how many times one vector's read they may take.
MOST_TIMES = {1: 2, 100: 5}


def run(options: Options, report: Report) -> None:
    rows: list[Row] = []
    rounds = QUICK_ROUNDS if options.quick else ROUNDS
    with running_service(options.results, large=True) as service:
        for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
            schedule = power_law_stream(nodes, 1)
            pools = {"any nodes": np.arange(nodes), "ends of edges": schedule.edges.ravel()}
            body = schedule.body(0)
            for directed in False, True:
                with service.graph("pairs", options.settings.changed(directed=directed)) as graph:
                    graph.update(body)
                    service.settle()
                    kind = f"{nodes:,} nodes, {'directed' if directed else 'undirected'}"
                    rows += [
                        {"graph": kind, "pairs of": name} | _measure(graph, pool, rounds)
                        for name, pool in pools.items()
                    ]
    report.add(
        "Pair scores",
        "Median times on a power-law graph with five edges a node, over that of one node's "
        "embedding, read in between. The ends of random edges are often hubs.",
        rows,
    )
    targets = [
        Target(f"{row['graph']}: {count} ÷ one vector", row[f"{count}: times"], at_most=most)
        for row in rows[::2]
        for count, most in MOST_TIMES.items()
    ]
    add_targets(options, report, "pair scores", targets)


def _measure(graph: RemoteGraph, pool: Ints, rounds: int) -> Row:
    random, vectors = np.random.default_rng(0), []
    timings: dict[int, list[float]] = {count: [] for count in MOST_TIMES}
    for _ in progress(range(rounds), "Pair scores"):
        for count, seconds in timings.items():
            pairs = random.choice(pool, (count, 2)).tolist()
            vectors.append(graph.read(f"embedding?node={pairs[0][0]}").seconds)
            body = orjson.dumps({"pairs": pairs})
            seconds.append(graph.connection.request("POST", f"{graph.path}/scores", body).seconds)
    one = median(vectors)
    ratios = {f"{count}: times": median(seconds) / one for count, seconds in timings.items()}
    return {"one vector, ms": 1000 * one} | ratios
