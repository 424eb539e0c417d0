"""Showing how far the server is with long work on a graph."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from rich.progress import Progress, TaskID

from eigenstream.cli.output import counted
from eigenstream.client import Client
from eigenstream.errors import EigenstreamError

INTERVAL = 1.0


def described(progress: dict[str, Any]) -> str:
    stage, done, residual = progress["stage"], progress["done"], progress["residual"]
    if stage == "reading":
        return f"Reading, {counted(done, 'part')} done"
    if stage == "probing":
        return "Searching for a missing eigenpair"
    return "Solving" if residual is None else f"Solving, pass {done}, residual {residual:.2g}"


@contextlib.contextmanager
def watching(client: Client, graph: str, bars: Progress, task: TaskID) -> Iterator[None]:
    """Within this, the task's description follows the server."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(INTERVAL):
            with contextlib.suppress(EigenstreamError, RuntimeError):  # The client may be closed.
                if progress := client.info(graph).progress:
                    bars.update(task, description=described(progress))

    if not bars.disable:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
