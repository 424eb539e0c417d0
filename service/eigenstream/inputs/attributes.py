"""Node attributes from a mapping, a data frame or a NetworkX graph."""

from collections.abc import Mapping
from typing import Any

from eigenstream.errors import InvalidInputError
from eigenstream.formats.edges import Request
from eigenstream.formats.nodes.gathered import Gathered
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import MAX_ID_LENGTH, node_id
from eigenstream.inputs.frames import is_frame
from eigenstream.inputs.networkx_graphs import ids_of, is_graph
from eigenstream.inputs.values import class_in, plain_node, warn


def by_id(changes: dict[str, Any]) -> dict[str, Any] | None:
    """The body's `set_attributes`. What is given by that name prevails over a graph's own."""
    given = changes.get("set_attributes")
    parts = _of_graphs(changes) if changes.get("attributes") else []
    if is_frame(given):
        parts.append(of_frame(given).attributes_by_id())
    elif isinstance(given, Mapping):
        parts.append(given)
    elif given is not None:
        raise InvalidInputError(
            f"set_attributes: a {type(given).__name__} maps no nodes to their attributes. "
            'Give a data frame, or a dictionary such as {"tea": {"price": 4.5}}.',
            code="invalid_attribute",
        )
    merged: dict[str, Any] = {}
    for node, values in (item for part in parts for item in part.items()):
        name = node_id(plain_node(node, known=False))  # 7 and "7" are one node.
        merged[name] = {**merged.get(name, {}), **values} if isinstance(values, Mapping) else values
    return merged if parts else None


def of_frame(frame: Any) -> Batch:
    """A data frame, read as a node table."""
    import pyarrow as pa

    from eigenstream.formats.nodes.table import NodeTable, from_arrow, read_typed_nodes

    report = ImportReport(format="arrow")
    try:
        if class_in("pandas", frame):
            table = NodeTable(*_pandas_columns(frame), range(1, len(frame) + 1))
        else:
            frame = frame.collect() if hasattr(frame, "collect") else frame
            table = from_arrow(frame.to_arrow() if class_in("polars", frame) else pa.table(frame))
        request = Request(ImportOptions(), max_id_length=MAX_ID_LENGTH)
        batch = read_typed_nodes(table, request, report)
    except (InvalidInputError, pa.ArrowException, TypeError, UnicodeError) as error:
        detail = error.detail if isinstance(error, InvalidInputError) else f"{error!s:.200}"
        detail = detail.replace("set id to another column", "call another column id")
        raise InvalidInputError(f"set_attributes: {detail}", code="invalid_attribute") from None
    for warning in report.warnings:
        warn(warning)
    return batch


def _pandas_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """The index comes first, unless it only numbers the rows or is a column too."""
    import pyarrow as pa

    def cells(column: Any) -> Any:
        if column.dtype.kind != "O" and not hasattr(column, "sparse"):
            return pa.table({"cells": pa.array(column)})[0].combine_chunks()
        values = column.astype(object).where(column.notna(), None).tolist()
        # pandas' own objects, such as periods and intervals, become what it prints.
        own = {kind for kind in set(map(type, values)) if kind.__name__ in ("Period", "Interval")}
        return [str(value) if type(value) in own else value for value in values] if own else values

    named = [(str(name), column) for name, column in frame.items()]
    index = frame.index.to_flat_index()
    if index.name not in frame.columns and (index.name is not None or index.dtype.kind not in "iu"):
        named.insert(0, ("" if index.name is None else str(index.name), index.to_series()))
    elif index.name is None and type(index).__name__ != "RangeIndex" and "id" not in frame.columns:
        warn("The first column was taken for the ids. For the index, pass rename_axis('id').")
    return [name for name, _ in named], [cells(column) for _, column in named]


def _of_graphs(changes: dict[str, Any]) -> list[Mapping[Any, Any]]:
    keys = [key for key in ("add_edges", "increment_edges") if is_graph(changes.get(key))]
    if not keys:
        raise InvalidInputError(
            "attributes: only a NetworkX graph brings attributes along. Give others as "
            "set_attributes.",
            code="invalid_attribute",
        )
    parts: list[Mapping[Any, Any]] = []
    for key in keys:
        graph, gathered = changes[key], Gathered()
        for place, (_, values) in enumerate(graph.nodes(data=True)):
            gathered.add(place, {str(name): value for name, value in values.items()})
        for warning in gathered.warnings():
            warn(warning)
        names = list(ids_of(graph.nodes, key).values())
        parts.append(Batch(names, attributes=gathered.assigned()).attributes_by_id())
    return parts
