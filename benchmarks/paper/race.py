"""Several trackers on one schedule, step by step."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping

from benchmarks.report import progress
from benchmarks.trackers.base import Snapshot, Tracker
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.tracked_graph import warm_up


class Race:
    """Feeds every tracker the same snapshots, and adds up the processor time that each takes."""

    def __init__(
        self, entrants: Mapping[str, Callable[[Snapshot], Tracker]], start: Snapshot
    ) -> None:
        warm_up()
        self.trackers = {name: create(start) for name, create in entrants.items()}
        self.seconds = dict.fromkeys(entrants, 0.0)

    def run(
        self, name: str, snapshots: Iterator[Snapshot], steps: int, stops: Collection[int]
    ) -> Iterator[tuple[int, Snapshot]]:
        """Take all the steps, and pause after those in `stops`.

        BLAS stays on one thread meanwhile: its idle threads spin, which would count as work.
        """
        with serial_blas():
            for step, snapshot in zip(progress(range(1, steps + 1), name), snapshots, strict=True):
                for entrant, tracker in self.trackers.items():
                    started = time.process_time()
                    tracker.update(snapshot)
                    self.seconds[entrant] += time.process_time() - started
                if step in stops:
                    yield step, snapshot
