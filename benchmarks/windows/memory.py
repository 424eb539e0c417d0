"""Memory in the server and in Redis, over many windows of a stream whose ids never come back."""

from pathlib import Path

import numpy as np
import orjson
import redis

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.service import running_service
from eigenstream.storage.embedded import SOCKET

WINDOWS = 20
# The peaks of the last windows over those of the first few full ones. Redis's rises and falls with
# each checkpoint, so a part must be long enough to hold one.
PART = 6
MAX_GROWTH = 1.15


def run(options: Options, report: Report) -> None:
    nodes, batches, size = (300, 2, 400) if options.quick else (20_000, 50, 2000)
    random, peaks = np.random.default_rng(0), np.zeros((WINDOWS, 3))
    settings = options.settings.changed(window=batches)
    with running_service(options.results) as service, service.graph("g", settings) as graph:
        folder = Path(service.process.children()[0].cwd())
        with redis.Redis(unix_socket_path=str(folder / SOCKET)) as store:
            for step in progress(range(WINDOWS * batches), f"{WINDOWS} windows"):
                # Ids are drawn from a range that slides by half of `nodes` in each window.
                first = step * nodes // (2 * batches)
                ends = first + (nodes // 2 * random.random((size, 2)) ** 2).astype(int)
                body = orjson.dumps({"increment_edges": ends.tolist(), "time": step})
                edges = graph.update(body).json()["edge_count"]
                used = store.info("memory")["used_memory"]
                now = edges, service.process.memory_info().rss / 1e6, used / 1e6
                peaks[step // batches] = np.maximum(peaks[step // batches], now)

    rows: list[Row] = []
    starts = range(WINDOWS % PART, WINDOWS, PART)
    baseline = peaks[starts[0] : starts[0] + PART].max(axis=0)
    for start in starts:
        edges, server, stored = most = peaks[start : start + PART].max(axis=0)
        rows.append(
            {
                "windows": f"{start + 1}–{start + PART}",
                "edges": int(edges),
                "server MB": float(server),
                "Redis MB": float(stored),
                "flat": None if options.quick else bool((most <= MAX_GROWTH * baseline).all()),
            }
        )
    report.add(
        "Windows: memory",
        f"{WINDOWS} windows of {batches} batches, each of {size:,} increments between ids that "
        "keep being replaced. The most of the server's resident memory and of Redis's used_memory "
        f"after any batch. Target: within {MAX_GROWTH - 1:.0%} of the first row.",
        rows,
    )
