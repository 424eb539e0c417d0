"""Streams of dated edges."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.options import Options
from benchmarks.workloads.catalog import QUICK_SIZE, MissingDataError
from benchmarks.workloads.generators import power_law
from eigenstream.arrays import Floats, Ints

DAY = 86_400
# Each file, and a window that holds a good part of its nodes.
PUBLISHED = {
    "email-Eu-core-temporal": ("email-Eu-core-temporal.txt.gz", 30 * DAY),
    "MathOverflow": ("sx-mathoverflow.txt.gz", 365 * DAY),
}


class Stream(NamedTuple):
    """Rows in the order of their times, repeats and self-loops included."""

    edges: Ints
    times: Floats
    window: float

    def objects(self, rows: slice) -> list[dict[str, Any]]:
        dated = zip(self.edges[rows].tolist(), self.times[rows].tolist(), strict=True)
        return [{"source": a, "target": b, "time": time} for (a, b), time in dated]


def streams(options: Options) -> dict[str, Stream]:
    if options.quick:
        edges = np.random.default_rng(0).choice(power_law(*QUICK_SIZE), 6000)
        return {"generated": Stream(edges, np.arange(len(edges), dtype=float), 2000)}
    found = {}
    for name, (file, window) in PUBLISHED.items():
        if options.data is None or not (options.data / file).is_file():
            raise MissingDataError(
                f"{name} needs the file {file}. Give the folder that holds it with --data, or run "
                "on a generated graph with --quick."
            )
        rows = np.loadtxt(options.data / file, dtype=np.int64)
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        found[name] = Stream(rows[:, :2], rows[:, 2].astype(float), window)
    return found
