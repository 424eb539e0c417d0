"""Edge lists of simple graphs, as (m, 2) arrays of node numbers."""

from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csr_array

from eigenstream.arrays import Ints


def read_edges(path: Path, *, time_column: int | None = None) -> Ints:
    """The rows of a published file, oldest first if it has times, nodes numbered from 0.

    The product's readers are not used: the benchmarks check the product.
    """
    is_csv = ".csv" in path.suffixes
    rows = np.loadtxt(
        path,
        dtype=np.int64,
        comments=("#", "%"),
        delimiter="," if is_csv else None,
        skiprows=int(is_csv),
        usecols=(0, 1) if time_column is None else (0, 1, time_column),
        ndmin=2,
    )
    if time_column is not None:
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
    return np.unique(rows[:, :2], return_inverse=True)[1].reshape(-1, 2)


def simple(edges: Ints) -> Ints:
    """Each undirected edge where it first appears, and no self-loops."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    low, high = np.minimum(*edges.T).astype(np.int64), np.maximum(*edges.T)
    first = np.unique(low * (high.max() + 1) + high, return_index=True)[1]
    return np.take(edges, np.sort(first), axis=0)


def adjacency(edges: Ints, nodes: int) -> csr_array:
    """The symmetric matrix of a simple edge list, with unit weights."""
    rows, columns = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32).T
    return coo_array((np.ones(len(rows)), (rows, columns)), shape=(nodes, nodes)).tocsr()
