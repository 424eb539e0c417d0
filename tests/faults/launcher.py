"""Starts `eigenstream` commands at once, by forking a process that has loaded everything.

Imports and kernels take seconds of each real start, and would be most of a long fault run.
"""

import contextlib
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import traceback
from pathlib import Path
from unittest import mock

import psutil

from tests.support.server import server_environment

# What follows a kill is mostly waiting: for a dead replica's turn to lapse, and for a next try.
SHORTER_WAITS = {"runtime.write.turns.LEASE": 0.3, "consumers.consumer.MAX_PAUSE_SECONDS": 0.1}


class Launcher:
    def __init__(self):
        self._lock, self._commands = threading.Lock(), []
        self._parent = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            env=server_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in self._commands:
            command.kill()
        self._parent.communicate()

    def command(self, log_path, words, **settings):
        """One that is not started yet. Keyword arguments are fields of `Settings`."""
        self._commands.append(command := Command(self, log_path, words, settings))
        return command

    def fork(self, request):
        with self._lock:
            print(json.dumps(request), file=self._parent.stdin, flush=True)
            return psutil.Process(int(self._parent.stdout.readline()))


class Command:
    """A process that can be killed, and started again."""

    def __init__(self, launcher, log_path, words, settings):
        self._launcher, self._log_path, self.process = launcher, log_path, None
        self._request = [str(log_path), list(map(str, words)), server_environment(**settings)]

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def start(self):
        self.process = self._launcher.fork(self._request)

    def kill(self):
        if self.process is not None:
            with contextlib.suppress(psutil.NoSuchProcess):
                self.process.kill()
            self.process.wait()


def _run(log_path, words, environment):
    from eigenstream.cli import main

    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.environ.update(environment)
        log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(log, 1)
        os.dup2(log, 2)
        main(words)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _serve_forks():
    import eigenstream.cli.consume
    import eigenstream.cli.serve
    import eigenstream.consumers.sources.kafka
    import eigenstream.server  # noqa: F401
    from eigenstream.runtime.assembly import _warm_up_once

    _warm_up_once()
    gc.freeze()  # Each child's collector would otherwise copy all these pages.
    for name, seconds in SHORTER_WAITS.items():
        mock.patch(f"eigenstream.{name}", seconds).start()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system then reaps the children.
    for line in sys.stdin:
        if not (child := os.fork()):
            _run(*json.loads(line))
        print(child, flush=True)


if __name__ == "__main__":
    _serve_forks()
