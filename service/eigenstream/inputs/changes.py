"""The arguments of `update`, as a JSON body or as a batch."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from eigenstream.errors import InvalidInputError
from eigenstream.formats.faults import bad_option
from eigenstream.formats.options import ImportOptions
from eigenstream.graph.batch import TIMES_OF, Batch
from eigenstream.graph.parse import batch_time, parse_batch
from eigenstream.graph.time.stamps import unix_seconds
from eigenstream.inputs.attributes import by_id, of_frame
from eigenstream.inputs.frames import from_frame, is_frame
from eigenstream.inputs.matrices import from_array, from_sparse
from eigenstream.inputs.networkx_graphs import from_networkx, is_graph
from eigenstream.inputs.shortcuts import Numbered, number_few, number_many
from eigenstream.inputs.table import DEFAULT_WEIGHT, Edges, EdgeTable
from eigenstream.inputs.values import class_in, node_list, plain_node, plain_weight, warn

# New nodes join the graph in the order in which these name them.
_ORDER = ("add_nodes", "add_edges", "increment_edges", "remove_nodes", "remove_edges")
# The field of a batch that holds each list's weights.
_WEIGHTS = {"add_edges": "add_weights", "increment_edges": "increment_weights"}
# The options of a file that a data frame takes too.
FRAME_OPTIONS = (
    "source",
    "target",
    "bipartite",
    "blank_ends",
    "self_loops",
    "date_order",
    "time_unit",
    "directed",
)
_NO_OPTIONS = ImportOptions()

# Unix seconds, ISO 8601, or a date and time, in UTC if it has no zone; or a data frame's column.
Time: TypeAlias = float | str | date | np.datetime64
# Each node's values by name, or a data frame with a row for each node.
Attributes: TypeAlias = Any


class Draft:
    """The arguments of `update`, read as far as they can be without the graph's settings.

    Few inputs depend on those, and a client has to ask its server for them.
    """

    def __init__(
        self,
        *,
        weight: str | None = DEFAULT_WEIGHT,
        time: Time | None = None,
        options: Mapping[str, Any] | None = None,
        **changes: Any,
    ) -> None:
        column = _time_column(time, changes)
        self._options = _checked(options, changes, column) if options else _NO_OPTIONS
        self._time = {} if time is None or column else {"time": batch_time(time)}
        attributes = by_id(changes)
        self._attributes = {} if attributes is None else {"set_attributes": attributes}
        given = {key: changes[key] for key in _ORDER if changes.get(key) is not None}
        self._nodes: dict[str, list[Any]] = {
            key: node_list(given.pop(key), key, known=key == "remove_nodes")
            for key in ("add_nodes", "remove_nodes")
            if key in given
        }
        self._edges = {
            key: _read(
                edges, key, *((weight, column) if key in _WEIGHTS else (None, None)), self._options
            )
            for key, edges in given.items()
        }

    @property
    def needs_settings(self) -> bool:
        parts = self._edges.values()
        tables = (part.needs_settings for part in parts if isinstance(part, EdgeTable))
        return self._options.directed is not None or any(tables)

    def body(self, *, directed: bool = False, dated: bool = False) -> dict[str, Any]:
        """The body of an update. Values are left for the batch parser to check."""
        lists = {key: _rows(key, part) for key, part in self.parts(directed, dated).items()}
        return lists | self._attributes | self._time

    def parts(self, directed: bool, dated: bool) -> dict[str, list[Any] | EdgeTable]:
        """What goes under each key of the body. The edges of a `dated` graph expire."""
        self._options.check_direction(directed)
        nodes, edges = dict(self._nodes), dict(self._edges)
        for key, part in self._edges.items():
            if not isinstance(part, EdgeTable):
                continue
            if part.undirected_fault and not directed:
                raise InvalidInputError(part.undirected_fault)
            if part.times is not None and key == "add_edges" and (np.diff(part.times) < 0).any():
                part = part.only(np.argsort(part.times, kind="stable"))  # The latest row counts.
            edges[key] = part.both_ways() if part.mutual and directed else part
            if part.directed and not directed and self._options.directed is None:
                warn(
                    "These edges are directed, but the graph is not, so their direction is "
                    "dropped. Create the graph with directed=True, or pass directed=False."
                )
            if part.unused_time and dated and key in _WEIGHTS and not self._time:
                name = f"{part.unused_time!r:.60}"
                warn(
                    f"Every edge is dated now, and {name} is ignored. To use it, pass time={name}."
                )
            if part.nodes and key in _WEIGHTS:
                nodes["add_nodes"] = [*nodes.get("add_nodes", ()), *part.nodes]
            if part.overlap and key == "add_edges" and not (part.overlap_is_reversed and directed):
                warn(
                    f"{part.overlap}. add_edges keeps only the last weight between two nodes. "
                    "Pass them as increment_edges to add them up, or weight=None to ignore weights."
                )
        return {**nodes, **edges}


def batch_of(
    *,
    weight: str | None = DEFAULT_WEIGHT,
    time: Time | None = None,
    directed: bool = False,
    dated: bool = False,
    options: Mapping[str, Any] | None = None,
    **changes: Any,
) -> Batch:
    """What parsing a draft's body gives, by a shorter way where there is one."""
    if time is not None and not _time_column(time, changes):
        undated = batch_of(weight=weight, directed=directed, options=options, **changes)
        return replace(undated, time=batch_time(time))
    if (given := changes.get("set_attributes")) is not None or changes.get("attributes"):
        by_column = is_frame(given) and not changes.get("attributes")
        part = of_frame(given) if by_column else parse_batch({"set_attributes": by_id(changes)})
        rest = {key: changes.get(key) for key in _ORDER}
        edges = batch_of(
            weight=weight, time=time, directed=directed, dated=dated, options=options, **rest
        )
        return edges.with_attributes(part)
    if not options and (batch := _few_edges(changes, weight)) is not None:
        return batch
    parts = Draft(weight=weight, time=time, options=options, **changes).parts(directed, dated)
    tables = {key: part for key, part in parts.items() if isinstance(part, EdgeTable)}
    numbered = {key: found for key, table in tables.items() if (found := number_many(table))}
    body = {key: _rows(key, part) for key, part in parts.items() if key not in numbered}
    if not numbered:
        return parse_batch(body)
    times: dict[str, Any] = {TIMES_OF[key]: tables[key].times for key in numbered}
    filled = {name: column for name, column in times.items() if column is not None}
    return replace(_joined(body, numbered), **filled)


def _checked(
    options: Mapping[str, Any], changes: dict[str, Any], time: str | None
) -> ImportOptions:
    has_frame = any(is_frame(changes.get(key)) for key in _ORDER)
    for name in options:
        if name not in ImportOptions.model_fields:
            raise TypeError(f"update() got an unexpected keyword argument {name!r}")
        if name not in FRAME_OPTIONS:
            raise bad_option(f"{name} is for files. To add weights up, pass increment_edges.")
        if name in ("date_order", "time_unit") and time is None:
            raise bad_option(f"{name} is for a column of times. Name one with time.")
        if not (has_frame or name in ("date_order", "time_unit", "directed")):
            raise bad_option(f"{name} is for files and data frames. Leave it out.")
    return ImportOptions.of(**options)


def _time_column(time: Time | None, changes: dict[str, Any]) -> str | None:
    """Beside a data frame or a graph, a text that is no time names a column or an attribute."""
    if not isinstance(time, str) or unix_seconds(time) is not None:
        return None
    return time if any(is_frame(one) or _is_networkx(one) for one in changes.values()) else None


def _is_networkx(edges: Edges) -> bool:
    return is_graph(edges) or class_in("networkx", edges) is not None


def _few_edges(changes: dict[str, Any], weight: str | None) -> Batch | None:
    index: dict[str, int] = {}
    fields: dict[str, Any] = {}
    for key in _ORDER:
        if (edges := changes.get(key)) is None:
            continue
        found = None if key.endswith("nodes") else number_few(edges, index, weight is not None)
        if found is None:
            return None
        fields[key] = found[0]
        if key in _WEIGHTS:
            fields[_WEIGHTS[key]] = found[1]
    return Batch(list(index), **fields)


def _joined(body: dict[str, list[Any]], numbered: dict[str, Numbered]) -> Batch:
    """One batch from lists that were numbered apart."""
    index: dict[str, int] = {}
    fields: dict[str, Any] = {}
    for key in _ORDER:
        if key in numbered:
            names, ends, weights = numbered[key]
        else:
            part = parse_batch({key: body.get(key, [])})
            names, ends = part.names, getattr(part, key)
            weights = part.add_weights if key == "add_edges" else part.increment_weights
            if key in TIMES_OF:
                fields[TIMES_OF[key]] = getattr(part, TIMES_OF[key])
        places = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
        fields[key] = places[ends]
        if key in _WEIGHTS:
            fields[_WEIGHTS[key]] = weights
    return Batch(list(index), **fields)


def _rows(key: str, part: list[Any] | EdgeTable) -> list[Any]:
    return part.rows(known=key == "remove_edges") if isinstance(part, EdgeTable) else part


def _read(
    edges: Edges, key: str, weight: str | None, time: str | None, options: ImportOptions
) -> list[Any] | EdgeTable:
    if _is_networkx(edges):
        return from_networkx(edges, key, weight, time, options)
    if is_frame(edges):
        return from_frame(edges, key, weight, time, options)
    if time is not None:
        raise InvalidInputError(
            f"{key}: time names a column, so these edges must be a data frame too.",
            code="invalid_time",
        )
    if not isinstance(edges, list | tuple):
        if hasattr(edges, "tocoo"):
            return from_sparse(edges, key, weight)
        if isinstance(edges, np.ndarray):
            return from_array(edges, key, weight)
        if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
            raise InvalidInputError(
                f"{key}: a {type(edges).__name__} holds no edges. Give a list of pairs, an array, "
                "a data frame, a NetworkX graph or a sparse matrix; for a file, use import_file."
            )
    known = key == "remove_edges"
    return [_edge(edge, weight, known) for edge in edges]


def _edge(edge: Any, weight: str | None, known: bool) -> Any:
    if isinstance(edge, np.ndarray):
        edge = edge.tolist()
    if isinstance(edge, dict):
        plain = {name: plain_node(value, known=known) for name, value in edge.items()}
        if "weight" in edge:
            plain["weight"] = 1 if weight is None else plain_weight(edge["weight"])
        if "time" in edge:
            seconds = unix_seconds(edge["time"])
            plain["time"] = edge["time"] if seconds is None else seconds
        return plain
    if not isinstance(edge, tuple | list):
        return edge
    # A multigraph's edge with its key, and then its attributes.
    keyed = len(edge) == 4 and isinstance(edge[3], dict)
    if len(edge) not in (2, 3) and not keyed:
        return list(edge)
    row = [plain_node(edge[0], known=known), plain_node(edge[1], known=known)]
    if len(edge) > 2 and weight is not None:
        data = edge[-1]
        row.append(plain_weight(data.get(weight, 1) if isinstance(data, dict) else data))
    return row
