"""What an update costs while recommendations are in use, against computing the SVD again."""

import time
from statistics import fmean

import numpy as np
from scipy.sparse.linalg import svds

from benchmarks.options import Options
from benchmarks.recommend import clicks
from benchmarks.report import Report, announce
from benchmarks.speed.figures import latencies, seconds
from benchmarks.speed.service import running_service

# Edges in a batch, and how many such batches are sent.
BATCHES, QUICK_BATCHES = {10: 1000, 1000: 50}, {10: 5, 100: 2}
# Each way of using the graph: the operators tracked, and whether a top 20 follows every update.
USES = {
    "adjacency alone": (["adjacency"], False),
    "recommendations alone": (["normalized_laplacian"], True),
    "both": (["adjacency", "normalized_laplacian"], True),
}


def run(options: Options, report: Report) -> None:
    split = clicks.quick() if options.quick else clicks.gowalla(options)
    pairs = np.random.default_rng(0).permutation(split.train)
    plan = QUICK_BATCHES if options.quick else BATCHES
    loaded = len(pairs) - sum(size * count for size, count in plan.items())
    matrix = split.matrix(pairs).astype(np.float64)
    started = time.perf_counter()
    svds(matrix, options.settings.k, random_state=0)
    again = time.perf_counter() - started

    rows = []
    with running_service(options.results, large=True) as service:
        for use, (operators, is_read) in USES.items():
            announce(use)
            settings = options.settings.changed(directed=True, operators=operators)
            with service.graph("clicks", settings) as graph:
                graph.update(clicks.body(pairs[:loaded]))
                service.settle()
                start = loaded
                for size, count in plan.items():
                    replies = []
                    for batch in np.split(pairs[start : start + size * count], count):
                        replies.append(graph.update(clicks.body(batch)))
                        if is_read:
                            graph.read(f"recommendations?node=u{batch[0, 0]}&top=20")
                    start += size * count
                    faster = {"times faster than svds": again / fmean(seconds(replies))}
                    rows.append({"in use": use, "edges": size} | latencies(replies) | faster)
    report.add(
        "Updates with recommendations in use",
        f"{'Generated clicks' if options.quick else 'Gowalla'} in random order, through HTTP and "
        "durable Redis, refinement included. Where recommendations are in use, a top 20 is read "
        f"after every update. svds at rank {options.settings.k} took {again:.2f} s, and is "
        "compared with the mean.",
        rows,
    )
