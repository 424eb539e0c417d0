"""Directed graphs as schedules, and their matrices."""

from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csr_array

from benchmarks.options import Options
from benchmarks.workloads.catalog import QUICK_SIZE, MissingDataError
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import Schedule
from eigenstream.arrays import Ints

# Each file, and whether it numbers its sources and its targets apart. A third column is the time.
FILES = {
    "mathoverflow": ("sx-mathoverflow.txt.gz", False),
    "email": ("email-Eu-core-temporal.txt.gz", False),
    "wikipedia": ("jodie-wikipedia.csv.gz", True),
    "gowalla": ("gowalla-train.txt.gz", True),
}


def directed_edges(name: str, options: Options) -> Ints:
    """Each edge once, where it first appears: by time, or shuffled if the file has no times."""
    if options.quick:
        return np.random.default_rng(0).permutation(power_law(*QUICK_SIZE))
    file, two_kinds = FILES[name]
    if options.data is None or not (options.data / file).is_file():
        raise MissingDataError(f"{name} needs the file {file}. Give its folder with --data.")
    rows = _rows(options.data / file)
    if rows.shape[1] > 2:
        edges = rows[np.argsort(rows[:, 2], kind="stable"), :2].astype(np.int64)
    else:
        edges = np.random.default_rng(0).permutation(rows.astype(np.int64))
    edges[:, 1] += two_kinds * (edges[:, 0].max() + 1)
    edges = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    first = np.unique(edges[:, 0] << 32 | edges[:, 1], return_index=True)[1]
    return np.take(edges, np.sort(first), axis=0)


def _rows(path: Path) -> np.ndarray:
    is_csv = ".csv" in path.suffixes
    return np.loadtxt(path, delimiter="," if is_csv else None, skiprows=int(is_csv))


def arriving(edges: Ints, arrived: Ints) -> Schedule:
    """`arrived` counts the edges at the end of each step. Nodes come with their edges alone."""
    none = np.zeros_like(arrived)
    return Schedule(edges, none, arrived, none)


def matrix_at(schedule: Schedule, step: int) -> csr_array:
    """A, with a row and a column for each node number, built without the product."""
    edges, size = schedule.edges[: schedule.arrived[step]], int(schedule.edges.max()) + 1
    return coo_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(size, size)).tocsr()
