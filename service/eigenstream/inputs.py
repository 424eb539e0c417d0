"""Python's graph types into a batch's JSON form, without importing their libraries."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eigenstream.errors import InvalidInputError
from eigenstream.formats.table import names
from eigenstream.graph.parse import node_id

Node: TypeAlias = str | int | np.integer[Any]
Nodes: TypeAlias = Iterable[Node]
# Pairs or triples, an array of them, a data frame, a NetworkX graph or a SciPy sparse matrix.
Edges: TypeAlias = Any

DEFAULT_WEIGHT = "weight"
# From here on, a float64 cannot tell an integer from the next.
MAX_EXACT_FLOAT = 2.0**53

# The edges, and the nodes that come with them.
_Converted = tuple[list[Any], list[Any]]


def batch_body(
    *,
    add_edges: Edges = None,
    increment_edges: Edges = None,
    remove_edges: Edges = None,
    add_nodes: Nodes | None = None,
    remove_nodes: Nodes | None = None,
    weight: str | None = DEFAULT_WEIGHT,
) -> dict[str, list[Any]]:
    """The body of an update. Values are left for the batch parser to check."""
    body = {
        key: node_list(nodes, key)
        for key, nodes in (("add_nodes", add_nodes), ("remove_nodes", remove_nodes))
        if nodes is not None
    }
    for key, edges in (("add_edges", add_edges), ("increment_edges", increment_edges)):
        if edges is not None:
            body[key], nodes = _edges(edges, key, weight)
            if nodes:
                body["add_nodes"] = body.get("add_nodes", []) + nodes
    if remove_edges is not None:
        body["remove_edges"], _ = _edges(remove_edges, "remove_edges", None)
    return body


def node_list(nodes: Nodes, key: str = "nodes") -> list[Any]:
    """Some nodes as a list. A lone string is refused, as it would be taken letter by letter."""
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        raise InvalidInputError(f"{key}: {nodes!r:.60} is not a list of nodes. Put it in a list.")
    return list(nodes.tolist() if hasattr(nodes, "tolist") else nodes)


def node_ids(nodes: Nodes | None) -> list[str] | None:
    """The ids of the nodes that a read asks for."""
    return None if nodes is None else [node_id(node) for node in node_list(nodes)]


def _edges(edges: Edges, key: str, weight: str | None) -> _Converted:
    if hasattr(edges, "adj") and hasattr(edges, "is_directed"):
        return _from_networkx(edges, key, weight)
    if hasattr(edges, "tocoo"):
        return _from_sparse(edges, key, weight)
    if hasattr(edges, "columns"):
        return _from_frame(edges, key, weight), []
    if isinstance(edges, np.ndarray):
        return _from_array(edges, key, weight), []
    # NetworkX's edge view is a mapping, but iterates as pairs.
    plain_mapping = isinstance(edges, Mapping) and not hasattr(edges, "data")
    if isinstance(edges, str | bytes) or plain_mapping or not isinstance(edges, Iterable):
        raise InvalidInputError(
            f"{key}: a {type(edges).__name__} holds no edges. Give a list of pairs, an array, a "
            "data frame, a NetworkX graph or a sparse matrix; for a file, use import_file."
        )
    return [_edge(edge, weight) for edge in edges], []


def _edge(edge: Any, weight: str | None) -> Any:
    if isinstance(edge, np.ndarray):
        edge = edge.tolist()
    if isinstance(edge, tuple | list):
        if len(edge) == 3 and weight is None:
            return [edge[0], edge[1]]
        if len(edge) == 3 and isinstance(edge[2], dict):
            return [edge[0], edge[1], edge[2].get(weight, 1)]
        return list(edge)
    if isinstance(edge, dict) and weight is None:
        return {name: value for name, value in edge.items() if name != "weight"}
    return edge


def _from_networkx(graph: Any, key: str, weight: str | None) -> _Converted:
    """Nodes that are no ids, such as a grid's tuples, are named by `str`."""
    ids = {
        node: str(int(node) if isinstance(node, numbers.Integral) else node) for node in graph.nodes
    }
    owners: dict[str, Any] = {}
    for node, name in ids.items():
        if owners.setdefault(name, node) is not node:
            raise InvalidInputError(
                f"{key}: the nodes {owners[name]!r:.60} and {node!r:.60} would share one id. "
                "Relabel one of them."
            )
    edges = [_edge((ids[a], ids[b], data), weight) for a, b, data in graph.edges(data=True)]
    chosen = weight not in (None, DEFAULT_WEIGHT)
    if chosen and edges and not any(weight in data for _, _, data in graph.edges(data=True)):
        raise InvalidInputError(f"weight: no edge has the attribute {weight!r:.60}.")
    return edges, list(owners)


def _from_sparse(matrix: Any, key: str, weight: str | None) -> _Converted:
    """Node i is row i. A symmetric matrix gives each edge once; any other is a directed graph."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind == "c":
        raise InvalidInputError(
            f"{key}: a {matrix.dtype} matrix of shape {matrix.shape} is no adjacency matrix. "
            "Give a real, square one."
        )
    rows = matrix.tocsr().astype(float)
    rows.sum_duplicates()
    entries = rows.tocoo()
    kept = entries.data != 0
    if not (rows != rows.T).nnz:
        kept &= entries.row <= entries.col
    columns = (entries.row, entries.col, entries.data)[: 2 if weight is None else 3]
    return _rows([column[kept].tolist() for column in columns]), list(range(matrix.shape[0]))


def _from_frame(frame: Any, key: str, weight: str | None) -> list[Any]:
    labels = list(frame.columns)
    header = [str(label) for label in labels]
    able = [at for at, name in enumerate(header) if names.may_be_end(name) and name != weight]
    ends = names.named_ends(header) or names.numbered_ends(header) or able[:2]
    if len(ends) < 2 or len(set(header)) < len(header):
        raise InvalidInputError(
            f"{key}: the columns {header!r:.200} do not show the two ends of an edge. "
            "Call them source and target, and give no name twice."
        )
    columns = [_whole_numbers(frame[labels[at]].to_list()) for at in ends]
    spare = {
        name.lower(): label
        for at, (name, label) in enumerate(zip(header, labels, strict=True))
        if at not in ends
    }
    if weight is not None and str(weight).lower() in spare:
        columns.append(frame[spare[str(weight).lower()]].to_list())
    elif weight not in (None, DEFAULT_WEIGHT):
        raise InvalidInputError(f"weight: {weight!r:.60} is none of the columns {header!r:.200}.")
    return _rows(columns)


def _from_array(array: NDArray[Any], key: str, weight: str | None) -> list[Any]:
    if array.dtype.names:
        columns = [array[name].tolist() for name in array.dtype.names]
    elif array.ndim == 2:
        columns = array.T.tolist()
    else:
        columns = []
    if array.size and len(columns) not in (2, 3):
        raise InvalidInputError(
            f"{key}: an array of shape {array.shape} is not a list of edges. Give it two or three "
            "columns; for an adjacency matrix, pass scipy.sparse.csr_array(matrix)."
        )
    return _rows([*map(_whole_numbers, columns[:2]), *(columns[2:] if weight else [])])


def _whole_numbers(ids: list[Any]) -> list[Any]:
    """An array with weights, or a column with gaps, holds its integer ids as floats."""
    return [
        int(value)
        if type(value) is float and value.is_integer() and abs(value) < MAX_EXACT_FLOAT
        else value
        for value in ids
    ]


def _rows(columns: list[list[Any]]) -> list[Any]:
    return list(map(list, zip(*columns, strict=True)))
