"""Where one graph's work on all its nodes runs, and how far that work is."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

T = TypeVar("T")

Stage = Literal["reading", "solving", "probing"]


class Progress(NamedTuple):
    stage: Stage
    done: int  # parts read, or passes over the graph
    residual: float | None
    started: float  # by `time.monotonic`


class Cluster(Protocol):
    """Other machines: see `cluster/`."""

    min_nodes: int

    def run(self, operator: Any, work: Callable[[Any], T], local_bytes: int) -> T:
        """Call `work` with the operator's `Blocks`. Here it would need so many bytes."""


@dataclass(slots=True, eq=False)
class Site:
    cluster: Cluster | None = None
    progress: Progress | None = None  # any thread may read it

    def cluster_for(self, nodes: int) -> Cluster | None:
        return self.cluster if self.cluster and nodes >= self.cluster.min_nodes else None

    @contextmanager
    def reporting(self) -> Iterator[Callable[[Stage, float | None], None]]:
        """Gives what to call after each part or pass."""
        started, done = time.monotonic(), 0

        def report(stage: Stage, residual: float | None) -> None:
            nonlocal done
            self.progress, done = Progress(stage, done, residual, started), done + 1

        try:
            yield report
        finally:
            self.progress = None
