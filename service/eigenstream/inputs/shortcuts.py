"""Quick ways to a batch, for a few plain edges and for long columns.

Each only accepts or declines. What it declines, faults included, goes to `parse_batch`, which
defines the result and words the errors.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import MAX_ID_LENGTH, parse_batch
from eigenstream.inputs.table import Column, EdgeTable, exact_below

# Up to here a plain loop is quicker than the parser's passes.
FEW_EDGES = 200
# From here Arrow repays the cost of its calls.
MANY_EDGES = 500
_INT64 = range(-(2**63), 2**63)


class Numbered(NamedTuple):
    """Edges whose (m, 2) ends are places in `names`, which are in order of first appearance."""

    names: list[str]
    ends: Ints
    weights: Floats


def number_few(edges: Any, index: dict[str, int], weighted: bool) -> tuple[Ints, Floats] | None:
    """The ends and weights of a short list of pairs and triples. New ids are added to `index`."""
    if type(edges) is not list or len(edges) > FEW_EDGES:
        return None
    ends, weights = [], []
    for edge in edges:
        if type(edge) is not tuple and type(edge) is not list:
            return None
        if len(edge) == 2:
            weights.append(1.0)
        elif len(edge) == 3 and _is_plain_weight(edge[2]):
            weights.append(edge[2] if weighted else 1.0)
        else:
            return None
        for node in edge[0], edge[1]:
            if type(node) is int and node in _INT64:
                node = str(node)
            elif not (type(node) is str and 0 < len(node) <= MAX_ID_LENGTH and node.isascii()):
                return None
            ends.append(index.setdefault(node, len(index)))
    return np.array(ends, np.int32).reshape(-1, 2), np.array(weights, float)


def _is_plain_weight(value: Any) -> bool:
    return math.isfinite(value) if type(value) is float else type(value) is int and value in _INT64


def number_many(table: EdgeTable) -> Numbered | None:
    """Long columns of integers or strings, with a Python object only for each distinct id."""
    count = len(table.sources)
    if count < MANY_EDGES or isinstance(table.sources, list):
        return None
    import pyarrow as pa

    try:
        sources, targets = _id_array(table.sources), _id_array(table.targets)
        weights = np.ones(count) if table.weights is None else _weight_array(table.weights)
        if sources is None or targets is None or weights is None:
            return None
        if sources.type != targets.type:
            sources, targets = sources.cast(pa.large_string()), targets.cast(pa.large_string())
        alternating = np.arange(2 * count).reshape(2, count).T.ravel()
        encoded = pa.concat_arrays([sources, targets]).take(alternating).dictionary_encode()
        names = parse_batch({"add_nodes": encoded.dictionary.to_pylist()}).names
    except (pa.ArrowException, OverflowError, UnicodeError, InvalidInputError):
        return None
    return Numbered(names, np.array(encoded.indices, np.int32).reshape(-1, 2), weights)


def _arrow(column: Column) -> Any:
    import pyarrow as pa

    # A pandas column has the stream interface too, but its own conversion copies less.
    streams = hasattr(column, "__arrow_c_stream__") and not hasattr(column, "iloc")
    array: Any = pa.chunked_array(column) if streams else pa.array(column)
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if pa.types.is_dictionary(array.type):
        kind = array.type.value_type
        values = (
            array.dictionary.cast(pa.large_string()) if "string" in str(kind) else array.dictionary
        )
        return values.take(array.indices)
    return array


def _id_array(column: Column) -> Any:
    import pyarrow as pa

    array = _arrow(column)
    if array.null_count:
        return None
    if pa.types.is_floating(array.type):
        values = array.to_numpy()
        whole = np.abs(values).max() < exact_below(values) and not (values % 1).any()
        return pa.array(values.astype(np.int64)) if whole else None
    if array.type in (pa.string(), pa.large_string(), pa.string_view()):
        return array.cast(pa.large_string())
    return array if pa.types.is_integer(array.type) else None


def _weight_array(column: Column) -> Floats | None:
    import pyarrow as pa

    array = _arrow(column)
    kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    if array.null_count or not any(is_kind(array.type) for is_kind in kinds):
        return None
    weights = array.to_numpy(zero_copy_only=False).astype(float)
    return weights if np.isfinite(weights).all() else None
