"""Reading a large edge list, beside pyarrow's reader of CSV."""

import io
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.options import Options
from benchmarks.report import Report, Row, announce
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph

EDGES, QUICK_EDGES = 5_000_000, 50_000
EDGES_A_NODE = 5
REPEATS = 3

# The peak, in kB, of a process that only reads the file. getrusage would include its parent's.
_PEAK = """
import pathlib, re, sys
from eigenstream.formats.reader import ImportOptions, read_graph
read_graph(pathlib.Path(sys.argv[1]).read_bytes(), ImportOptions())
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def run(options: Options, report: Report) -> None:
    edges = QUICK_EDGES if options.quick else EDGES
    rows: list[Row] = []
    for name, table in _tables(edges).items():
        announce(f"loading: {name}")
        file = io.BytesIO()
        csv.write_csv(table, file)
        data = file.getvalue()
        ours, theirs = _least_seconds(partial(_read, data, edges), partial(_read_by_pyarrow, data))
        rows.append(
            {
                "file": name,
                "MB": len(data) / 1e6,
                "seconds": ours[0],
                "pyarrow's seconds": theirs[0],
                "× pyarrow": ours[0] / theirs[0],
                "× its CPU time": ours[1] / theirs[1],
                "peak MB": _peak_megabytes(data, options.cache),
            }
        )
    report.add(
        "Reading an edge list",
        f"{edges:,} edges with ends drawn uniformly from {edges // EDGES_A_NODE:,} nodes, from "
        "bytes in memory to a batch: ids numbered, weights checked and repeats merged. pyarrow's "
        "`read_csv` runs on all cores and encodes both ends as dictionaries, block by block. "
        f"Each time is the least of {REPEATS}. The peak is of a whole process, with the file.",
        rows,
    )


def _tables(edges: int) -> dict[str, pa.Table]:
    chance = np.random.default_rng(0)
    sources, targets = chance.integers(0, edges // EDGES_A_NODE, (2, edges))
    source_names, target_names = (
        pc.utf8_replace_slice(pa.array(ends).cast(pa.string()), 0, 0, "user_")
        for ends in (sources, targets)
    )
    named: dict[str, Any] = {
        "source": source_names,
        "target": target_names,
        "weight": chance.integers(1, 100, edges) / 10,
        "time": chance.integers(1_600_000_000, 1_700_000_000, edges),
    }
    return {
        "two columns of numbers": pa.table({"source": sources, "target": targets}),
        "quoted names, a weight and a time": pa.table(named),
    }


def _read(data: bytes, edges: int) -> None:
    if (rows := read_graph(data, ImportOptions())[1].rows) != edges:
        raise RuntimeError(f"{rows:,} rows were read, of {edges:,}.")


def _read_by_pyarrow(data: bytes) -> None:
    ends = dict.fromkeys(("source", "target"), pa.dictionary(pa.int32(), pa.string()))
    source: Any = pa.BufferReader(data)
    csv.read_csv(source, convert_options=csv.ConvertOptions(column_types=ends))


def _least_seconds(*works: Callable[[], None]) -> list[list[float]]:
    """Each work's least time on the clock and on the processor. They take turns."""
    times = np.empty((REPEATS, len(works), 2))
    for repeat, at in np.ndindex(REPEATS, len(works)):
        clock, processor = time.perf_counter(), time.process_time()
        works[at]()
        times[repeat, at] = time.perf_counter() - clock, time.process_time() - processor
    return list(times.min(axis=0).tolist())


def _peak_megabytes(data: bytes, folder: Path) -> float | None:
    if sys.platform != "linux":
        return None
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "loading.csv"
    path.write_bytes(data)
    try:
        return int(subprocess.check_output([sys.executable, "-c", _PEAK, path])) * 1024 / 1e6
    finally:
        path.unlink()
