"""Starts `eigenstream` commands at once, by forking a process that has loaded everything.

Imports and kernels take seconds of each real start, which would be much of the tests' time.
"""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

_CONTEXT = multiprocessing.get_context("forkserver")
# Each child runs the main module's imports again, so those are loaded beforehand too.
_MAIN = getattr(sys.modules["__main__"].__spec__, "name", "pytest").removesuffix(".__main__")
_CONTEXT.set_forkserver_preload([__name__, _MAIN, "tests.support.loaded"])
_ROOT = str(Path(__file__).parents[2])


class Forked(_CONTEXT.Process):
    """A running command, with the methods of `subprocess.Popen` that the tests use."""

    def __init__(self, words, environment, log_path, patches=None):
        """`patches` has values for names in the package, such as `memory.MIN_SPILLED_BYTES`."""
        super().__init__(
            target=_run, args=(list(map(str, words)), environment, log_path, patches or {})
        )
        # The process that forks is a new interpreter, and finds the tests only this way.
        if _ROOT not in (paths := os.environ.get("PYTHONPATH", "")).split(os.pathsep):
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [paths, _ROOT]))
        self.start()

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        if self.exitcode is None:
            raise subprocess.TimeoutExpired("eigenstream", timeout)
        return self.exitcode


def _run(words, environment, log_path, patches):
    from eigenstream.cli import main

    for name, value in patches.items():
        mock.patch(f"eigenstream.{name}", value).start()
    os.environ.clear()
    os.environ.update(environment)
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    sys.exit(main(words))
