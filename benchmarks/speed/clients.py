"""Many clients that write to one graph."""

import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.connection import Connection, Reply
from benchmarks.speed.figures import Target, add_targets, latencies
from benchmarks.speed.service import RemoteGraph, Service, running_service
from benchmarks.workloads.schedule import Schedule

CLIENTS = 16
MIN_GAIN = 4
MAX_BATCHES = 3_200


def run(options: Options, report: Report) -> None:
    for name, schedule in options.schedules(["stream"], ["quick-stream"]).items():
        _compare(name, schedule, options, report)


def _compare(name: str, schedule: Schedule, options: Options, report: Report) -> None:
    last = min(schedule.steps, MAX_BATCHES)
    start, *bodies = (schedule.body(step) for step in range(last + 1))
    edges = int(schedule.arrived[last] - schedule.arrived[0])

    rows: list[Row] = []
    with running_service(options.results) as service:
        for clients in progress((1, CLIENTS), f"1 and {CLIENTS} clients"):
            with service.graph(name, options.settings) as graph:
                graph.update(start)
                service.settle()
                started = time.perf_counter()
                replies = _send(service, graph.path, bodies, clients)
                rate = edges / (time.perf_counter() - started)
            rows.append({"clients": clients, "edges a second": rate} | latencies(replies))
    report.add(
        "Clients of one graph",
        f"The first {last:,} batches of `{name}`, dealt out among the clients, each of "
        "which waits for its reply. Batches that share a refined step each count as refined.",
        rows,
    )
    gain = rows[1]["edges a second"] / rows[0]["edges a second"]
    work = f"{CLIENTS} clients: × one client's edges a second"
    add_targets(options, report, "clients", [Target(work, gain, at_least=MIN_GAIN)])


def _send(service: Service, path: str, bodies: list[bytes], clients: int) -> list[Reply]:
    def client(number: int) -> list[Reply]:
        with Connection(service.port) as connection:
            return list(map(RemoteGraph(connection, path).update, bodies[number::clients]))

    with ThreadPoolExecutor(clients) as pool:
        return [reply for replies in pool.map(client, range(clients)) for reply in replies]
