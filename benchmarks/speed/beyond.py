"""Graphs that outgrow the server: vectors in files, checkpoints as blobs, and solves on Dask."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import orjson
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from benchmarks import metrics
from benchmarks.options import Options
from benchmarks.report import Report, Row, announce
from benchmarks.speed.cluster import local_cluster
from benchmarks.speed.connection import HOST, Connection, RequestError
from benchmarks.speed.figures import Target, add_targets, seconds
from benchmarks.speed.service import RemoteGraph, Service, peak_bytes, running_service
from benchmarks.workloads.edges import adjacency, simple
from eigenstream import Client
from eigenstream.arrays import Ints
from eigenstream.graph.batch import Batch
from eigenstream.spectral.cluster.dask_cluster import DaskCluster
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Site
from eigenstream.spectral.tracked_graph import TrackedGraph, warm_up

SIZES, QUICK_SIZES = (1_000_000, 10_000_000), (6_000,)
EDGES_A_NODE, PART_ROWS, BATCHES = 5, 2_500_000, 300
WORKERS, QUICK_WORKERS = (1, 2, 4), (2,)
GRAPH = "large"


def edges_among(nodes: int, first: int, count: int) -> Ints:
    """Each node in turn, to one that is drawn by a power law with the exponent 2.5."""
    drawn = nodes * np.random.default_rng(first).random(count) ** 3
    return np.column_stack([np.arange(first, first + count) % nodes, drawn.astype(np.int64)])


def _parts(nodes: int) -> Iterator[Ints]:
    total = EDGES_A_NODE * nodes
    for first in range(0, total, PART_ROWS):
        yield edges_among(nodes, first, min(PART_ROWS, total - first))


def _write_parts(folder: Path, nodes: int) -> Path:
    (folder := folder / "parts").mkdir()
    for number, edges in enumerate(_parts(nodes)):
        table = pa.table({"source": edges[:, 0], "target": edges[:, 1]})
        pq.write_table(table, folder / f"part-{number:03}.parquet")
    return folder


def _flags(folder: Path) -> list[str]:
    return ["--spill-dir", str(folder / "spill"), "--blob-url", (folder / "blobs").as_uri()]


def _load(service: Service, parts: Path, options: Options) -> float:
    with Client(f"http://{HOST}:{service.port}", retries=0, timeout=None) as client:
        client.create(GRAPH, k=options.settings.k)
        started = time.perf_counter()
        client.import_file(GRAPH, parts)
    return time.perf_counter() - started


@contextmanager
def _own_memory(process: psutil.Process) -> Iterator[list[int]]:
    """Samples of the resident bytes that no file backs. Only Linux tells."""
    samples, done = [0], threading.Event()

    def sample() -> None:
        with suppress(psutil.Error, AttributeError):
            while not done.wait(0.02):
                memory: Any = process.memory_info()
                samples.append(memory.rss - memory.shared)

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield samples
    finally:
        done.set()


def run_spilled(options: Options, report: Report) -> None:
    rows = [
        _spilled(nodes, options)
        for nodes in options.nodes or (QUICK_SIZES if options.quick else SIZES)
    ]
    report.add(
        "With --spill-dir and --blob-url",
        "A folder of Parquet parts with five edges a node, then 10-edge batches, then a batch of "
        "2% of the edges, which is refined, and then a stop, a start and a read.",
        rows,
    )
    first, last = (
        {name: float(str(value)) for name, value in row.items()} for row in (rows[0], rows[-1])
    )
    targets = [
        Target("the server's own memory, GB", last["own peak MB"] / 1e3, at_most=6),
        Target("Redis, GB", last["Redis's peak MB"] / 1e3, at_most=1),
        Target("an update, × the smallest's", last["update ms"] / first["update ms"], at_most=2),
    ]
    add_targets(options, report, "spilled", targets)


def _spilled(nodes: int, options: Options) -> Row:
    def body(first: int, count: int) -> bytes:
        edges = edges_among(nodes, EDGES_A_NODE * nodes + first, count)
        return orjson.dumps({"add_edges": edges}, option=orjson.OPT_SERIALIZE_NUMPY)

    with tempfile.TemporaryDirectory(dir=options.results) as name:
        parts, peaks, redis = _write_parts(folder := Path(name), nodes), [], 0
        for is_first in True, False:
            with (
                running_service(folder, flags=_flags(folder), data=folder / "data") as service,
                _own_memory(service.process) as samples,
                Connection(service.port) as connection,
            ):
                graph = RemoteGraph(connection, f"/graphs/{GRAPH}")
                if is_first:
                    load = _load(service, parts, options)
                    announce(f"{nodes:,} nodes: loaded in {load:.0f} s with {max(samples):,} bytes")
                    service.settle()
                    starts = np.random.default_rng(0).integers(nodes, size=BATCHES).tolist()
                    updates = [graph.update(body(first, 10)) for first in starts]
                    refined = graph.update(body(nodes, EDGES_A_NODE * nodes // 50))
                    announce(f"refined in {refined.seconds:.0f} s with {max(samples):,} bytes")
                    service.settle()
                    before = graph.read("embedding?node=0").json()
                elif (again := graph.read("embedding?node=0")).json() != before:
                    raise RuntimeError("a restart changed the vectors")
                redis = max(redis, (service.peak_bytes() or (0, 0))[1])
            peaks.append(max(samples))
        blobs = max((one.stat().st_size for one in (folder / "blobs").rglob("*@*")), default=0)
    return {
        "nodes": nodes,
        "load s": load,
        "update ms": 1000 * median(seconds(updates)),
        "refined batch s": refined.seconds,
        "first read after a start s": again.seconds,
        "own peak MB": max(peaks) / 1e6,
        "Redis's peak MB": redis / 1e6,
        "checkpoint MB": blobs / 1e6,
    }


@contextmanager
def _cluster(workers: int, folder: Path) -> Iterator[Any]:
    """On loopback, with each worker's kernels loaded."""
    with local_cluster(workers, local_directory=str(folder)) as client:
        _solve(QUICK_SIZES[0], GraphSettings(), client)
        yield client


def _solve(nodes: int, settings: GraphSettings, client: Any) -> tuple[float, Any]:
    """The seconds that the first solve takes, and its eigenvalues."""
    site = Site(client and DaskCluster(client, 1, budget=0))
    tracked = TrackedGraph(settings, site)
    edges = np.concatenate(list(_parts(nodes))).astype(np.int32)
    transaction = tracked.begin()
    transaction.add(
        Batch(list(map(str, range(nodes))), add_edges=edges, add_weights=np.ones(len(edges)))
    )
    started = time.perf_counter()
    transaction.solve()
    took = time.perf_counter() - started
    transaction.commit()
    return took, tracked.spectrum("adjacency").values


def run_cluster(options: Options, report: Report) -> None:
    nodes, *_ = options.nodes or (QUICK_SIZES if options.quick else SIZES)
    counts = QUICK_WORKERS if options.quick else WORKERS
    warm_up()
    local, _ = _solve(nodes, options.settings, None)
    rows: list[Row] = [
        {"workers": "none", "s": local, "GB between workers": 0, "a worker's peak MB": 0}
    ]
    found = []
    with tempfile.TemporaryDirectory(dir=options.results) as name:
        for workers in counts:
            with _cluster(workers, Path(name)) as client:
                before = _moved(client)
                found.append(_solve(nodes, options.settings, client))
                moved = (_moved(client) - before) / 1e9
                peak = max(client.run(lambda: peak_bytes(os.getpid())).values()) / 1e6
                rows.append(
                    {
                        "workers": workers,
                        "s": found[-1][0],
                        "GB between workers": moved,
                        "a worker's peak MB": peak,
                    }
                )
                announce(f"{workers} workers: {found[-1][0]:.1f} s, and {local:.1f} s here")
        own, residual = _with_a_kill(nodes, Path(name), options)
    report.add(
        f"The first solve of {nodes:,} nodes on Dask", "All share this machine's cores.", rows
    )
    spread = max(float(abs(values / found[0][1] - 1).max()) for _, values in found)
    targets = [
        Target("eigenvalues' spread over the numbers of workers", spread, at_most=1e-6),
        Target(
            "the fastest on Dask, × the local solve", min(s for s, _ in found) / local, at_most=2
        ),
        Target("with all flags and a worker killed: own memory, GB", own / 1e9, at_most=1.2),
        Target("and the true residual", residual, at_most=options.settings.tolerance),
    ]
    add_targets(options, report, "cluster", targets)


def _moved(client: Any) -> int:
    return sum(client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())


def _with_a_kill(nodes: int, folder: Path, options: Options) -> tuple[int, float]:
    with _cluster(3, folder) as client:
        flags = [
            *_flags(folder),
            "--dask-scheduler",
            client.scheduler.address,
            "--dask-min-nodes",
            "1",
        ]
        victim = psutil.Process(next(iter(client.run(os.getpid).values())))
        with (
            running_service(folder, flags=flags) as service,
            Connection(service.port) as connection,
            ThreadPoolExecutor(1) as pool,
        ):
            graph = RemoteGraph(connection, f"/graphs/{GRAPH}")
            with _own_memory(service.process) as samples:
                loading = pool.submit(_load, service, _write_parts(folder, nodes), options)
                while not _is_solving(graph):
                    if loading.done():
                        raise RuntimeError(f"no solve was seen in {loading.result():.1f} s")
                    time.sleep(0.02)
                victim.kill()
                announce(f"loaded in {loading.result():.0f} s with a worker killed")
            pairs = graph.pairs(nodes)
    edges = np.concatenate(list(_parts(nodes)))
    loops = np.unique(edges[edges[:, 0] == edges[:, 1], 0])
    diagonal = csr_array((np.ones(len(loops)), (loops, loops)), (nodes, nodes))
    return max(samples), metrics.residual(adjacency(simple(edges), nodes) + diagonal, pairs)


def _is_solving(graph: RemoteGraph) -> bool:
    with suppress(RequestError):  # It is not there yet.
        progress = graph.connection.request("GET", graph.path).json()["progress"]
        return bool(progress and progress["stage"] == "solving" and progress["done"] > 1)
    return False
