"""A real `eigenstream serve` process on loopback."""

import contextlib
import os
import re
import subprocess
import sys
import time
import uuid
from pathlib import Path

import httpx
import psutil
import pytest

from tests.support.forked import Forked

# The first start on a machine compiles the kernels, perhaps beside other test workers.
START_SECONDS = 300
STOP_SECONDS = 60


def server_environment(**settings):
    """This process's environment with exactly these EIGENSTREAM_* settings."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("EIGENSTREAM_")}
    given = {name: value for name, value in settings.items() if value is not None}
    return kept | {f"EIGENSTREAM_{name.upper()}": str(value) for name, value in given.items()}


class Server:
    """Keeps its files under `folder`. Keyword arguments are fields of `Settings`.

    It is forked, unless `program` has the arguments of a new interpreter.
    """

    def __init__(self, folder, program=None, patches=None, **settings):
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.program, self.port = program, settings.pop("port", 0)
        self.settings = {"data_dir": Path(folder) / "data", **settings}
        self.process = None
        self.url = None
        self.http = None
        self._log_path = Path(folder) / f"server-{uuid.uuid4().hex[:8]}.log"
        self._log_path.touch()
        self._children, self._patches = [], patches

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *exception):
        self.close()

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def start(self):
        """Start, on the same port as before if any, and return once requests are answered."""
        seen = len(self.log)
        environment = server_environment(**self.settings, port=self.port)
        if self.program is None:
            self.process = Forked(["serve"], environment, self._log_path, self._patches)
        else:
            with self._log_path.open("ab") as log:
                command = [sys.executable, *self.program, "serve"]
                self.process = subprocess.Popen(
                    command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
                )
        self.port = self._await_port(seen)
        self.url = f"http://127.0.0.1:{self.port}"
        if self.http is None:
            key = self.settings.get("api_key")
            headers = {"Authorization": f"Bearer {key}"} if key else {}
            self.http = httpx.Client(
                base_url=self.url, headers=headers, timeout=120, trust_env=False
            )
        httpx.get(f"{self.url}/healthz", timeout=START_SECONDS, trust_env=False).raise_for_status()
        self._note_children()
        return self

    def kill(self):
        """SIGKILL the server alone, as a crash would."""
        self._note_children()
        self.process.kill()
        self.process.wait()

    def stop(self):
        """SIGTERM, and the exit code."""
        self.process.terminate()
        return self.process.wait(STOP_SECONDS)

    def close(self):
        """End the server, and any embedded Redis that a killed one left behind."""
        if self.http is not None:
            self.http.close()
        if self.process is not None and self.process.poll() is None:
            try:
                self.stop()
            except subprocess.TimeoutExpired:
                self.kill()
        for child in self._children:
            with contextlib.suppress(psutil.Error):
                child.kill()

    def _note_children(self):
        with contextlib.suppress(psutil.Error):
            self._children += psutil.Process(self.process.pid).children(recursive=True)

    def _await_port(self, seen):
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and self.process.poll() is None:
            if found := re.search(r"Serving on http://\S+:(\d+)", self.log[seen:]):
                return int(found[1])
            time.sleep(0.02)
        raise RuntimeError(f"The server did not start:\n{self.log[seen:]}")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server with the default settings, shared by all tests: use `graph_id` on it."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def graph_id():
    """An id that no other test uses."""
    return f"g-{uuid.uuid4().hex[:12]}"
