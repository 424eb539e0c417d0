"""A windowed stream, beside the same additions and removals sent by hand."""

import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from typing import Any

import orjson

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.service import running_service
from benchmarks.windows.streams import Stream, streams
from eigenstream import Tracker

MAX_RATIO = 1.2
Body = dict[str, Any]
# Applies a batch, and gives the seconds that it took and the counts of nodes and edges.
Send = Callable[[Body], tuple[float, tuple[int, int]]]


def run(options: Options, report: Report) -> None:
    rows: list[Row] = []
    k, sizes = options.settings.k, {10: 20} if options.quick else {10: 3000, 1000: 150}
    with running_service(options.results) as service:
        for name, stream in streams(options).items():
            for size, count in sizes.items():
                batches = list(_batches(stream, size, count))
                windowed = options.settings.changed(window=stream.window)
                with (
                    service.graph("a", windowed) as one,
                    service.graph("b", options.settings) as two,
                ):
                    http = _race(batches, _posting(one.update), _posting(two.update))
                trackers = Tracker(k=k, window=stream.window), Tracker(k=k)
                library = _race(batches, *map(_calling, trackers))
                for way, (ours, by_hand) in ("HTTP", http), ("Tracker", library):
                    rows.append(
                        {
                            "stream": name,
                            "rows in a batch": size,
                            "through": way,
                            "window, ms": ours,
                            "by hand, ms": by_hand,
                            "ratio": ours / by_hand,
                            "target": None if options.quick else ours <= MAX_RATIO * by_hand,
                        }
                    )
    report.add(
        "Windows: cost",
        "The mean time of a batch, from the middle of the stream on. One graph has a window. The "
        "other is told which edges and nodes to remove, and working those out is not timed. They "
        f"take each batch in turn. Target: a ratio of at most {MAX_RATIO}.",
        rows,
    )


def _batches(stream: Stream, size: int, count: int) -> Iterator[tuple[Body, Body]]:
    """Each batch for the windowed graph, and by hand. The first loads half of the stream."""
    half = len(stream.times) // 2
    seen: OrderedDict[tuple[int, int], float] = OrderedDict()
    degrees: Counter[int] = Counter()
    for end in range(half, min(half + size * count, len(stream.times)) + 1, size):
        rows, clock = slice(0 if end == half else end - size, end), float(stream.times[end - 1])
        dated = [e for e in stream.objects(rows) if end > half or clock - e["time"] < stream.window]
        for edge in dated:
            key = min(edge["source"], edge["target"]), max(edge["source"], edge["target"])
            degrees.update(() if key in seen else key)
            seen[key] = edge["time"] if end == half else clock
            seen.move_to_end(key)
        gone = []
        while clock - next(iter(seen.values())) >= stream.window:
            gone.append(seen.popitem(last=False)[0])
            degrees.subtract(gone[-1])
        pairs = [[edge["source"], edge["target"]] for edge in dated]
        by_hand: Body = {"add_edges": pairs} | ({"remove_edges": gone} if gone else {})
        if bare := sorted({node for edge in gone for node in edge if not degrees[node]}):
            by_hand["remove_nodes"] = bare
        yield {"add_edges": dated if end == half else pairs, "time": clock}, by_hand


def _race(batches: list[tuple[Body, Body]], windowed: Send, by_hand: Send) -> tuple[float, float]:
    """Mean milliseconds. Who goes first alternates, since the second finds the caches warm."""
    totals, sends = [0.0, 0.0], (windowed, by_hand)
    for step, bodies in enumerate(progress(batches, f"{len(batches):,} batches")):
        counts = set()
        for side in (0, 1) if step % 2 else (1, 0):
            seconds, after = sends[side](bodies[side])
            totals[side] += seconds if step else 0.0
            counts.add(after)
        if len(counts) > 1:
            raise RuntimeError(f"the two graphs differ after batch {step}: {counts}")
    return 1000 * totals[0] / (len(batches) - 1), 1000 * totals[1] / (len(batches) - 1)


def _posting(update: Callable[[bytes], Any]) -> Send:
    def send(body: Body) -> tuple[float, tuple[int, int]]:
        reply = update(orjson.dumps(body))
        return reply.seconds, (reply.json()["node_count"], reply.json()["edge_count"])

    return send


def _calling(tracker: Tracker) -> Send:
    def send(body: Body) -> tuple[float, tuple[int, int]]:
        started = time.perf_counter()
        update = tracker.update(**body)
        return time.perf_counter() - started, (update.node_count, update.edge_count)

    return send
