"""The schedules that the commands run, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.workloads.edges import read_edges
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import Schedule, by_degree, by_time, sliding_window, stream
from eigenstream.arrays import Ints


@dataclass(frozen=True, slots=True)
class Source:
    """A published file, and how its edges become a schedule."""

    file: str
    order: Callable[[Ints], Schedule]
    time_column: int | None = None


SOURCES = {
    "crocodile": Source("crocodile_edges.csv.gz", partial(by_degree, steps=10)),
    "cm-collab": Source("ca-CondMat.txt.gz", partial(by_degree, steps=20)),
    "epinions": Source("soc-Epinions1.txt.gz", partial(by_degree, steps=40)),
    "mathoverflow": Source("sx-mathoverflow.txt.gz", partial(by_time, steps=50), 2),
    "tech": Source("tech-as-topology.edges.gz", partial(by_time, steps=50), 3),
    "askubuntu": Source("sx-askubuntu-a2q.txt.gz", partial(by_time, steps=100), 2),
    "stream": Source("sx-mathoverflow.txt.gz", stream, 2),
    "window": Source("sx-mathoverflow.txt.gz", partial(sliding_window, steps=50), 2),
}
BY_DEGREE = ("crocodile", "cm-collab", "epinions")
BY_TIME = ("mathoverflow", "tech", "askubuntu")

TWITCH_SIZE = (168_114, 6_797_557)
# Large enough that the product tracks the graph and does not solve it densely.
QUICK_SIZE = (3_000, 12_000)


def _quick_edges() -> Ints:
    return np.random.default_rng(0).permutation(power_law(*QUICK_SIZE))


GENERATED: dict[str, Callable[[], Schedule]] = {
    "twitch-size": lambda: by_degree(power_law(*TWITCH_SIZE), steps=100),
    "quick-by-degree": lambda: by_degree(_quick_edges(), steps=6),
    "quick-by-time": lambda: by_time(_quick_edges(), steps=6),
    "quick-stream": lambda: stream(_quick_edges(), start=QUICK_SIZE[1] - 400),
    "quick-window": lambda: sliding_window(_quick_edges(), steps=6, hub_every=3),
}
QUICK = ("quick-by-degree", "quick-by-time")


class MissingDataError(Exception):
    """A schedule needs a published file that is not there."""


def load(name: str, data: Path | None = None) -> Schedule:
    """A schedule by name. `data` is the folder of published files."""
    if name in GENERATED:
        return GENERATED[name]()
    source = SOURCES[name]
    if data is None or not (data / source.file).is_file():
        raise MissingDataError(
            f"{name} needs the file {source.file}. Give the folder that holds it with --data, "
            "or run on generated graphs with --quick."
        )
    return source.order(read_edges(data / source.file, time_column=source.time_column))


def power_law_stream(nodes: int, batches: int) -> Schedule:
    """A generated graph with five edges a node, then 10-edge batches from the same law."""
    return stream(power_law(nodes, 5 * nodes + 10 * batches), start=5 * nodes)
