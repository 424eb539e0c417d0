"""A consumer with a backlog of lone edges, beside posting the same edges in large batches."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
import redis

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.connection import HOST
from benchmarks.speed.figures import Target, add_targets, spread
from benchmarks.speed.service import RemoteGraph, Service, running_service
from eigenstream.storage.program import server_program

POSTED_BATCH = 10_000
MIN_SHARE = 0.5
QUIET_MESSAGES, QUIET_PAUSE_SECONDS = 100, 0.02
START_SECONDS = 60

Edges = list[list[int]]


def run(options: Options, report: Report) -> None:
    rows: list[Row] = []
    schedules = options.schedules(["mathoverflow", "askubuntu"], ["quick-stream"])
    with running_service(options.results) as service, _source() as (url, client):
        for name in progress(list(schedules), "backlogs"):
            edges = schedules[name].edges.tolist()
            with service.graph(name, options.settings) as graph:
                posted = _post(service, graph, edges)
            for start in range(0, len(edges), POSTED_BATCH):
                entries = client.pipeline(transaction=False)
                for source, target in edges[start : start + POSTED_BATCH]:
                    entries.xadd(name, {"source": source, "target": target})
                entries.execute()
            command = [sys.executable, "-m", "eigenstream", "consume", "redis", "--json"]
            command += ["--source-url", url, "--stream", name, "--graph", name]
            command += ["--url", f"http://{HOST}:{service.port}", "--report-every", "1e9"]
            with service.graph(name, options.settings) as graph:
                service.settle()
                done = orjson.loads(subprocess.check_output([*command, "--until-caught-up"]))
                if done["messages"] != len(edges):
                    raise RuntimeError(f"{done['messages']} of {len(edges)} edges were consumed")
                count = QUIET_MESSAGES // 10 if options.quick else QUIET_MESSAGES
                service.settle()
                delays = _delays(command, client, name, graph, edges[:count])
            rows.append(
                {
                    "graph": name,
                    "edges": len(edges),
                    "posted a second": posted,
                    "consumed a second": done["rate"],
                    "batches": done["batches"],
                }
                | {f"quiet delay, {key}": spread(delays)[key] for key in ("median ms", "p99 ms")}
            )
    report.add(
        "Consuming a Redis stream",
        f"Every edge goes into an empty graph: posted in batches of {POSTED_BATCH:,} that were "
        "encoded beforehand, or consumed from one entry each, not counting Python's start. The "
        "delay runs from adding one more entry until the graph shows its offset.",
        rows,
    )
    targets = [
        Target(
            f"{row['graph']}: consumed, as a share of the posted rate",
            row["consumed a second"] / row["posted a second"],
            at_least=MIN_SHARE,
        )
        for row in rows
    ]
    add_targets(options, report, "consumers", targets)


def _post(service: Service, graph: RemoteGraph, edges: Edges) -> float:
    starts = range(0, len(edges), POSTED_BATCH)
    bodies = [orjson.dumps({"add_edges": edges[start : start + POSTED_BATCH]}) for start in starts]
    service.settle()
    return len(edges) / sum(graph.update(body).seconds for body in bodies)


def _delays(
    command: list[str], client: Any, stream: str, graph: RemoteGraph, edges: Edges
) -> list[float]:
    """The first edge waits for the consumer's start, and is left out."""
    delays = []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as consumer:
        try:
            for source, _ in edges:
                time.sleep(QUIET_PAUSE_SECONDS)
                started = time.perf_counter()
                entry = client.xadd(stream, {"source": source, "target": "late"}).decode()
                while _offset(graph, stream) != entry:
                    if consumer.poll() is not None:
                        raise RuntimeError("the consumer ended; its error is above")
                    time.sleep(0.0005)
                delays.append(time.perf_counter() - started)
        finally:
            consumer.terminate()
    return delays[1:]


def _offset(graph: RemoteGraph, stream: str) -> Any:
    return graph.connection.request("GET", graph.path).json()["offsets"][stream]


@contextmanager
def _source() -> Iterator[tuple[str, Any]]:
    """A Redis of its own for the streams, with its URL."""
    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder) / "redis.sock"
        command = [str(server_program()), "--port", "0", "--unixsocket", str(socket), "--save", ""]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            try:
                deadline = time.monotonic() + START_SECONDS
                while not socket.exists() and time.monotonic() < deadline:
                    time.sleep(0.02)
                with redis.Redis(unix_socket_path=str(socket)) as client:
                    yield f"unix://{socket}", client
            finally:
                process.terminate()
