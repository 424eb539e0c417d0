"""A real server whose data folder is a small file system, mounted for that process alone."""

import errno
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support.replies import ok, refused
from tests.support.server import Server

DISK_BYTES = 12 * 2**20
BATCH = {"increment_edges": [["a", "b", 1], ["b", "c", 1]]}


@pytest.fixture
def server(tmp_path, monkeypatch):
    (data := tmp_path / "data").mkdir()
    mount = f"mount -t tmpfs -o size={DISK_BYTES} tmpfs {shlex.quote(str(data))}"
    unshare = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*unshare, mount], check=False).returncode:
        pytest.skip("no file system can be mounted here")
    command = shlex.join([*unshare, f'{mount} && exec "$0" "$@"', sys.executable])
    (python := tmp_path / "python").write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    with Server(tmp_path, ("-m", "eigenstream")) as running:
        running.filler = Path(f"/proc/{running.process.pid}/root{data}/filler")
        yield running


def fill(file):
    with file.open("wb", buffering=0) as filler, pytest.raises(OSError, match="space") as full:
        filler.writelines(bytes(4096) for _ in range(DISK_BYTES // 4096 + 1))
    assert full.value.errno == errno.ENOSPC


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_full_disk_is_named_and_stops_writes_alone(server):
    http, process = server.http, psutil.Process(server.process.pid)
    ok(
        http.put("/graphs/g", json={"k": 2, "operators": ["adjacency", "normalized_laplacian"]}),
        201,
    )
    ok(http.post("/graphs/g/updates", json=BATCH))
    (redis,) = process.children()
    too_large = {"add_nodes": [f"{node:01000}" for node in range(6000)]}
    assert "disk" in refused(http.post("/graphs/g/updates", json=too_large), 503, "storage_full")

    fill(server.filler)
    assert "disk" in refused(http.get("/readyz"), 503, "storage_full")
    until(lambda: "is full. Free" in server.log)
    for _ in range(2):
        assert "disk" in refused(http.post("/graphs/g/updates", json=BATCH), 503, "storage_full")
        refused(http.get("/readyz"), 503, "storage_full")
        for read in "embedding", "central-nodes", "clusters":
            assert ok(http.get(f"/graphs/g/{read}"))["version"] == 1
        assert http.get("/graphs/g/snapshot").status_code == 200
        # It has outlived the writes, and the second round shows that it can start on a full disk.
        assert process.children() == [redis]
        redis.kill()
        until(lambda: process.children() not in ([], [redis]))  # noqa: B023
        until(lambda: http.get("/graphs/g").status_code == 200)
        (redis,) = process.children()

    server.filler.unlink()
    until(lambda: http.get("/readyz").status_code == 200)
    assert ok(http.post("/graphs/g/updates", json=BATCH))["version"] == 2
