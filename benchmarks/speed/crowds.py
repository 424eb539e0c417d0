"""Writes beside crowds of heavy reads, whose clients wait, leave, or take nothing."""

import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import cycle
from statistics import median
from typing import NamedTuple

from benchmarks.options import Options
from benchmarks.report import Report, Row, announce
from benchmarks.speed.connection import HOST, TIMEOUT_SECONDS, Connection
from benchmarks.speed.figures import Target, add_targets
from benchmarks.speed.large import LargeGraph
from benchmarks.speed.service import RemoteGraph, Service, running_service

# At five edges a node.
NODES, QUICK_NODES = 200_000, 2_000
# In bytes: a quarter more than the server asks for the graph alone.
BUDGET_PER_NODE, LEAST_BUDGET = 4000, 60_000_000
# They are sent round and round. Too few to call for a refinement, which is another measurement.
BATCHES = 50
WRITE_PAUSE, MEMORY_PAUSE = 0.02, 0.01
# Seconds after which the clients that do not wait close their connections.
STAY, QUICK_STAY = 2.0, 0.1
SLOWEST_WRITE = 3
PAGERANK = "central-nodes?measure=pagerank&from_node={}"
TINY_BATCH = b'{"increment_edges": [["a", "b", 1]]}'


class Crowd(NamedTuple):
    name: str
    clients: int
    route: str  # with a place for the client's number
    waits: bool


CROWDS = [
    Crowd("PageRanks", 200, PAGERANK, waits=True),
    Crowd("PageRanks whose clients leave", 300, PAGERANK, waits=False),
    Crowd("pages that are not read", 40, "embedding?limit=100000", waits=False),
]


def run(options: Options, report: Report) -> None:
    for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
        _measure(nodes, options, report)


def _measure(nodes: int, options: Options, report: Report) -> None:
    large, budget = LargeGraph.of(nodes, BATCHES), max(BUDGET_PER_NODE * nodes, LEAST_BUDGET)
    with (
        running_service(options.results, large=True, budget=budget) as service,
        service.graph("large", options.settings) as graph,
        service.graph("tiny", options.settings) as tiny,
    ):
        tiny.update(TINY_BATCH)
        empty = service.process.memory_info().rss
        graph.import_file(large.file())
        service.settle()
        lone = median(graph.read(PAGERANK.format(node)).seconds for node in range(1, 4))
        bodies = cycle(large.batches())
        stay, rows = QUICK_STAY if options.quick else STAY, []
        for crowd in CROWDS:
            announce(f"{nodes:,} nodes: {crowd.clients} {crowd.name}")
            with _writing(service, graph, tiny, bodies) as (to_large, to_tiny, memory):
                row = _send(crowd, service, graph.path, stay)
            figures = {
                "writes": len(to_large),
                "slowest write ms": 1000 * max(to_large),
                "slowest to the tiny graph ms": 1000 * max(to_tiny),
                "MB before": (memory[0] - empty) / 1e6,
                "peak MB": (max(memory) - empty) / 1e6,
            }
            rows.append(row | figures)
    report.add(
        f"Writes beside crowds of reads, at {nodes:,} nodes",
        f"Each crowd asks at once. One personalised PageRank alone takes {1000 * lone:.3g} ms. One "
        "client sends a 10-edge batch to that graph, then an edge to a tiny one. Clients that do "
        f"not wait leave after {stay:g} s. The peak is the server's resident memory above that "
        f"with no graph, and the budget is {budget / 1e6:,.0f} MB.",
        rows,
    )
    slowest = max(max(row["slowest write ms"], row["slowest to the tiny graph ms"]) for row in rows)
    peak = max(row["peak MB"] for row in rows)
    targets = [
        Target("slowest write, × one PageRank", slowest / 1000 / lone, at_most=SLOWEST_WRITE),
        Target("peak memory, × the budget", 1e6 * peak / budget, at_most=1),
    ]
    add_targets(options, report, f"crowds at {nodes:,} nodes", targets)


def _send(crowd: Crowd, service: Service, path: str, stay: float) -> Row:
    """Returns when the clients have gone, and the server has no more to do for them."""
    with ExitStack() as stack:
        address, clients = (HOST, service.port), []
        for number in range(crowd.clients):
            clients.append(stack.enter_context(socket.create_connection(address, TIMEOUT_SECONDS)))
            request = f"GET {path}/{crowd.route.format(number)} HTTP/1.1\r\nHost: {HOST}\r\n\r\n"
            clients[-1].sendall(request.encode())
        time.sleep(0 if crowd.waits else stay)
        statuses = [_status(client, waits=crowd.waits) for client in clients]
    if unexpected := set(statuses) - {b"200", b"429", None}:
        raise RuntimeError(f"{crowd.name} were answered with {unexpected}")
    left_at = time.perf_counter()
    with Connection(service.port) as connection:  # It queues behind whatever is left of the crowd.
        connection.request("GET", f"{path}/{PAGERANK.format(crowd.clients)}")
    return {
        "crowd": f"{crowd.clients} {crowd.name}",
        "answered": statuses.count(b"200"),
        "refused": statuses.count(b"429"),
        "next PageRank ms": 1000 * (time.perf_counter() - left_at),
    }


def _status(client: socket.socket, *, waits: bool) -> bytes | None:
    client.settimeout(TIMEOUT_SECONDS if waits else 0)
    try:
        return client.recv(len(b"HTTP/1.1 200"))[-3:]
    except BlockingIOError:
        return None


@contextmanager
def _writing(
    service: Service, graph: RemoteGraph, tiny: RemoteGraph, bodies: Iterator[bytes]
) -> Iterator[tuple[list[float], list[float], list[int]]]:
    """The seconds of the writes to each graph, and samples of the memory: whole after the block."""
    to_large: list[float] = []
    to_tiny: list[float] = []
    memory: list[int] = []
    done = threading.Event()

    def write() -> None:
        while not to_tiny or not done.wait(WRITE_PAUSE):
            to_large.append(graph.update(next(bodies)).seconds)
            to_tiny.append(tiny.update(TINY_BATCH).seconds)

    def sample() -> None:
        while not memory or not done.wait(MEMORY_PAUSE):
            memory.append(service.process.memory_info().rss)

    with ThreadPoolExecutor(2) as pool:
        tasks = [pool.submit(write), pool.submit(sample)]
        try:
            yield to_large, to_tiny, memory
        finally:
            done.set()
        for task in tasks:
            task.result()
