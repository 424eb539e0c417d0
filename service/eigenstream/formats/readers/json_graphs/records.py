"""JSON's nodes and edges, one at a time, into a graph."""

import re
from typing import Any

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.merge import keep_one_direction
from eigenstream.formats.nodes.gathered import number_in
from eigenstream.formats.readers.attributed import MAX_ATTRIBUTES, AttributedGraph
from eigenstream.formats.readers.json_graphs.cursor import Number

# Where Cytoscape, graphology, JGF and others keep an element's fields.
_WRAPPERS = ("data", "attributes", "metadata", "properties")
_ID_KEYS = ("id", "key")
_LABEL_KEYS = ("name", "label")
# A longer list is no tuple that names a node, but may be a vector that is slow to print.
MAX_TUPLE = 32
_SURROGATE = re.compile("[\ud800-\udfff]")


class Records:
    """Takes nodes and edges in any order. An end may be a node's id, its name or its position."""

    def __init__(self, request: Request) -> None:
        self.graph = AttributedGraph(request, "json")
        self.has_edges = False
        # Whether an undirected edge is listed at both its ends.
        self.lists_both_ways = False
        # The keys of a row that is a list.
        self.columns: list[str] = []
        self._request = request
        # Each node's line, id and label.
        self._nodes: list[tuple[int, str, str]] = []
        # By position, the nodes' attributes, if they are kept.
        self._values: dict[int, dict[str, object]] = {}
        # The keys under which some edge has anything but a bare number.
        self._quoted: set[str] = set()

    def add_node(self, line: int, node: Any, key: str = "") -> None:
        """Add an object, or a bare id. In an object of nodes, each has a `key`."""
        fields = flattened(node) if isinstance(node, dict) else {"id": node}
        name, label = (_first(fields, keys, line) for keys in (_ID_KEYS, _LABEL_KEYS))
        if self._request.options.attributes:
            own = None if key else next((k for k in _ID_KEYS if fields.get(k) is not None), None)
            self._values[len(self._nodes)] = {k: typed(v) for k, v in fields.items() if k != own}
        self._nodes.append((line, as_text(key, line) or name, label))
        self._request.check_rows(len(self._nodes))

    def node_at(self, position: int) -> str:
        """The id of a node that was added; "" if there is none."""
        return self._nodes[position][1] if position < len(self._nodes) else ""

    def add_edge(self, line: int, edge: Any) -> None:
        """Add an object, or a list of two ends and perhaps a weight or the attributes."""
        fields = self._fields(line, edge)
        mutual = None
        if isinstance(flag := fields.pop("directed", None), bool):
            mutual = not flag
        elif isinstance(flag := fields.pop("undirected", None), bool):
            mutual = flag
        cells = {}
        for key, value in fields.items():
            if type(value) is Number:
                text = value.removesuffix(".0")
            else:
                self._quoted.add(key if len(self._quoted) < MAX_ATTRIBUTES else "")
                is_nested = type(value) in (dict, list) and key != "weight"
                text = as_text(_as_end(value) if is_nested else value, line)
            cells[key if key.isascii() else as_text(key, line)] = text
        self.graph.add_edge(line, cells, mutual)

    def finish(self) -> EdgeList:
        """The graph. Nodes with no id are named by their names, or else by their positions."""
        self.graph.flush()
        nodes, numbers = self._nodes, self.graph.numbers or set()
        ids = {name for _, name, _ in nodes}
        labels = {label for _, _, label in nodes}
        # d3 and old NetworkX count from 0, whatever the nodes are called.
        by_position = bool(nodes and numbers) and not numbers <= ids
        if beyond := by_position and numbers - set(map(str, range(len(nodes)))):
            if ids == {""} and not numbers <= labels:
                raise broken(
                    None,
                    f"An edge ends at position {shown(min(beyond))}, and the nodes stand at 0 to "
                    f"{len(nodes) - 1:,}. Correct it, or give each node an id.",
                )
            by_position = False
        if self.graph.roles.get("source") in self._quoted and (ids != {""} or numbers <= labels):
            by_position = False
        for position, (line, name, label) in enumerate(nodes):
            values = self._values.pop(position, None)
            if by_position or not (name or label):
                self.graph.add_node(line, str(position), name or label, values)
            else:
                self.graph.add_node(line, name or label, label if name else None, values)
        found = self.graph.finish(named_by="label" if by_position else "id")
        if by_position and not ids.isdisjoint(numbers):
            found.report.warnings.append(
                "Some ends of edges are no node's id, so all were taken for positions in the list "
                "of nodes."
            )
        if self.lists_both_ways and self.graph.mutual:
            keep_one_direction(found)
        return found

    def _fields(self, line: int, edge: Any) -> dict[str, Any]:
        if isinstance(edge, dict):
            return flattened(edge)
        if isinstance(edge, list) and self.columns and len(edge) == len(self.columns):
            return dict(zip(self.columns, edge, strict=True))
        if not isinstance(edge, list) or len(edge) not in (2, 3) or self.columns:
            raise broken(
                line, 'an edge must be {"source": a, "target": b}, [a, b] or [a, b, weight].'
            )
        rest = (
            edge[2]
            if edge[2:] and isinstance(edge[2], dict)
            else dict(zip(["weight"], edge[2:], strict=False))
        )
        return rest | {"source": edge[0], "target": edge[1]}


def _as_end(value: Any) -> Any:
    """d3 puts the nodes themselves in place of their ids, and NetworkX a list for a tuple."""
    if isinstance(value, dict):
        value = next((value[key] for key in _ID_KEYS + _LABEL_KEYS if value.get(key)), "")
    is_nested = isinstance(value, list) and any(isinstance(part, list | dict) for part in value)
    is_long = isinstance(value, list) and len(value) > MAX_TUPLE
    return "" if isinstance(value, dict) or is_nested or is_long else value


def flattened(element: dict[str, Any]) -> dict[str, Any]:
    """An element's fields, with those in its wrapper."""
    for key in _WRAPPERS:
        if isinstance(element.get(key), dict):
            element = element.pop(key) | element
    return element


def typed(value: Any) -> Any:
    """A value with its numbers as numbers."""
    if type(value) is list:
        return [number_in(item) if type(item) is Number else item for item in value]
    return number_in(value) if type(value) is Number else value


def as_text(value: Any, line: int) -> str:
    """A value as a cell would hold it. A list is written as the tuple that NetworkX had."""
    if type(value) is Number:
        return value.removesuffix(".0")
    if isinstance(value, str):
        if not value.isascii() and _SURROGATE.search(value):
            raise broken(line, f"{shown(value)} holds a lone surrogate. Give valid Unicode.")
        return value
    if isinstance(value, list):
        if any(isinstance(part, list | dict) for part in value):
            raise broken(line, "a list of lists is no id or weight. Give a text or a number.")
        parts = [part if type(part) is Number else repr(part) for part in value]
        return f"({', '.join(parts)}{',' * (len(parts) == 1)})"
    if isinstance(value, dict):
        raise broken(line, "an object is no id or weight. Give a text or a number.")
    return "" if value is None else str(int(value))


def _first(fields: dict[str, Any], keys: tuple[str, ...], line: int) -> str:
    return next((as_text(fields[key], line) for key in keys if fields.get(key) is not None), "")
