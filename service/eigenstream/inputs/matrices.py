"""Arrays of edges, and matrices: sparse ones, and dense ones with named rows and columns."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.formats.edges import SIDES
from eigenstream.formats.table.names import are_two_kinds
from eigenstream.inputs.networkx_graphs import ids_of
from eigenstream.inputs.table import EdgeTable
from eigenstream.inputs.values import listed, warn


def from_array(array: NDArray[Any], key: str, weight: str | None) -> EdgeTable:
    """One edge to a row."""
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    if array.dtype.names:
        columns = [np.ravel(array[name]) for name in array.dtype.names]
    else:
        columns = list(array.T) if array.ndim == 2 else []
    if not array.size:
        return EdgeTable([], [])
    if len(columns) not in (2, 3):
        raise InvalidInputError(
            f"{key}: an array of shape {array.shape} is not a list of edges. Give it two or three "
            "columns; for an adjacency matrix, pass scipy.sparse.csr_array(matrix)."
        )
    return EdgeTable(columns[0], columns[1], columns[2] if weight and len(columns) == 3 else None)


def from_sparse(matrix: Any, key: str, weight: str | None) -> EdgeTable:
    """Node i is row i. If it is not square, rows and columns are named apart, as in a file."""
    fault = (
        f"{key}: a {matrix.dtype} matrix of shape {matrix.shape} is no adjacency matrix. "
        "Give a real, square one; a graph that was created with directed=True takes any shape."
    )
    if len(matrix.shape) != 2 or matrix.dtype.kind == "c":
        raise InvalidInputError(fault)
    rows = matrix.tocsr().astype(float)
    rows.sum_duplicates()
    entries = rows.tocoo()
    kept = entries.data != 0
    sources, targets, values = entries.row[kept], entries.col[kept], entries.data[kept]
    if matrix.shape[0] == matrix.shape[1]:
        return _table(np.arange(matrix.shape[0]), sources, targets, values, weight)
    sides = zip(SIDES, matrix.shape, strict=True)
    nodes = np.array([f"{side}{n}" for side, count in sides for n in range(count)], object)
    table = _table(nodes, sources, targets.astype(np.int64) + matrix.shape[0], values, weight)
    return replace(table, undirected_fault=fault)


def from_named(
    values: Floats, rows: Any, columns: Any, key: str, weight: str | None, bipartite: bool | None
) -> EdgeTable:
    """An edge from a row's node to a column's, for each entry that is neither 0 nor missing."""
    ids = [list(ids_of(listed(labels), key).values()) for labels in (rows, columns)]
    if (len(ids[0]), len(ids[1])) != values.shape:
        raise InvalidInputError(f"{key}: the matrix names a row or a column twice. Merge the two.")
    if bipartite:
        ids = [[side + name for name in one] for side, one in zip(SIDES, ids, strict=True)]
    places = {name: place for place, name in enumerate(dict.fromkeys(ids[0] + ids[1]))}
    axes = [str(getattr(labels, "name", "")) for labels in (rows, columns)]
    is_square = len(places) == min(values.shape) and not are_two_kinds(*axes)
    if bipartite is None and len(places) < sum(values.shape) and not is_square:
        warn(
            "Some rows and columns of the matrix have the same name, and are one node. "
            "If they are two kinds of node, pass bipartite=True."
        )
    sources, targets = np.nonzero((values != 0) & ~np.isnan(values))
    column_places = np.array([places[name] for name in ids[1]], np.int64)
    nodes = np.array(list(places), object)
    return _table(nodes, sources, column_places[targets], values[sources, targets], weight)


def _table(
    nodes: NDArray[Any], sources: Ints, targets: Ints, values: Floats, weight: str | None
) -> EdgeTable:
    """From distinct entries. A symmetric matrix gives each edge once; any other is directed."""
    sources, targets = sources.astype(np.int64), targets.astype(np.int64)
    _, there, back = np.intersect1d(
        sources * len(nodes) + targets,
        targets * len(nodes) + sources,
        assume_unique=True,
        return_indices=True,
    )
    mutual = len(there) == len(values) and np.array_equal(values[there], values[back])
    both_ways = np.count_nonzero(there != back) // 2
    overlap = f"The matrix is not symmetric, and gives {both_ways:,} of its pairs both ways"
    kept = sources <= targets if mutual else slice(None)
    return EdgeTable(
        nodes[sources[kept]],
        nodes[targets[kept]],
        None if weight is None else values[kept],
        nodes.tolist(),
        mutual,
        overlap if both_ways and not mutual and weight is not None else None,
        overlap_is_reversed=True,
    )
