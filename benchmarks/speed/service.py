"""A real `eigenstream serve` with its embedded Redis, and the graphs on it."""

import io
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed.connection import HOST, Connection, Reply, RequestError
from benchmarks.truth import Pairs
from eigenstream.spectral.settings import GraphSettings

# The first start compiles the kernels.
START_SECONDS = 300
STOP_SECONDS = 120
# Idle means under this share of one core, and is waited for no longer than this.
IDLE_PERCENT = 10
SETTLE_SECONDS = 60
NO_LIMITS = {
    f"EIGENSTREAM_{name}": str(2**40)
    for name in ("MAX_BODY_BYTES", "MAX_IMPORT_ROWS", "MEMORY_BUDGET")
}


@dataclass(frozen=True, slots=True)
class Service:
    port: int
    process: psutil.Process

    @contextmanager
    def graph(self, name: str, settings: GraphSettings) -> Iterator["RemoteGraph"]:
        """An empty graph, deleted afterwards."""
        with Connection(self.port) as connection:
            graph = RemoteGraph(connection, f"/graphs/{name}")
            connection.request("PUT", graph.path, settings.model_dump_json().encode())
            yield graph
            connection.request("DELETE", graph.path)

    def settle(self) -> None:
        """Wait out background work, such as the checkpoint that follows a large load."""
        deadline = time.monotonic() + SETTLE_SECONDS
        processes = [self.process, *self.process.children(recursive=True)]
        while time.monotonic() < deadline:
            with suppress(psutil.NoSuchProcess):  # Redis forks to rewrite its file
                if all(process.cpu_percent(0.1) < IDLE_PERCENT for process in processes):
                    return
            processes = [self.process, *self.process.children(recursive=True)]

    def peak_bytes(self) -> tuple[int, int] | None:
        """The most memory that the server and its Redis have each held. Only Linux tells."""
        if sys.platform != "linux":
            return None
        redis = sum(peak_bytes(child.pid) for child in self.process.children())
        return peak_bytes(self.process.pid), redis


@dataclass(frozen=True, slots=True)
class RemoteGraph:
    connection: Connection
    path: str

    def update(self, body: bytes) -> Reply:
        return self.connection.request("POST", f"{self.path}/updates", body)

    def import_file(self, content: bytes) -> Reply:
        return self.connection.request("POST", f"{self.path}/import", content, "text/plain")

    def read(self, route: str) -> Reply:
        return self.connection.request("GET", f"{self.path}/{route}")

    def pairs(self, nodes: int) -> Pairs:
        """The served pairs of the adjacency, with a row for each node number."""
        with np.load(io.BytesIO(self.read("embedding?format=npz").body)) as served:
            vectors = np.zeros((nodes, len(served["eigenvalues"])))
            vectors[served["nodes"].astype(np.int64)] = served["vectors"]
            return Pairs(served["eigenvalues"], vectors)


@contextmanager
def running_service(
    parent: Path,
    *,
    large: bool = False,
    budget: int | None = None,
    flags: Sequence[str] = (),
    data: Path | None = None,
) -> Iterator[Service]:
    """A server at its default settings. If `large`, only `budget` or the machine limits a graph.

    Its data goes to `data` or under `parent`, as the system's temporary folder may be in memory,
    where syncing a write costs nothing.
    """
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("EIGENSTREAM_")
    }
    environment |= NO_LIMITS if large else {}
    environment |= {"EIGENSTREAM_MEMORY_BUDGET": str(budget)} if budget else {}
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        command = [sys.executable, "-m", "eigenstream", "serve", "--log-level", "warning"]
        command += ["--host", HOST, "--port", str(port), "--data-dir", str(data or folder), *flags]
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
            try:
                _wait_until_ready(process, port)
                yield Service(port, psutil.Process(process.pid))
            finally:
                process.terminate()
                try:
                    process.wait(STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()


def _wait_until_ready(process: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(ConnectionError, RequestError), Connection(port) as connection:
            connection.request("GET", "/readyz")
            return
        time.sleep(0.05)
    raise RuntimeError("the server did not become ready; its log is above")


def peak_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])
