"""Finding the nodes and edges in a JSON document.

It may be node-link data (NetworkX, d3, Cytoscape.js, graphology, vis.js, JGF), NetworkX's
adjacency data, a list of edges, a data frame as pandas writes it, or JSON Lines of edges.
"""

from typing import Any

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import NoRowsError, broken
from eigenstream.formats.file import File
from eigenstream.formats.readers.base import Reader, signature
from eigenstream.formats.readers.json_graphs.cursor import Cursor
from eigenstream.formats.readers.json_graphs.frames import read_frame
from eigenstream.formats.readers.json_graphs.records import Records, as_text, flattened
from eigenstream.formats.table.base import numbers_columns
from eigenstream.formats.table.names import end_pairs, is_known, named_ends
from eigenstream.formats.table.written.header import MAX_COLUMNS

_START = rb'\s*(?:\{\s*["}]|\[\s*[\[{"\]]|\[\s*\d+\s*,)'
_NODES, _EDGES = ("nodes", "vertices"), ("links", "edges")
# What other programs put around the nodes and edges.
_CONTAINERS = ("graph", "graphs", "elements", "data", "network", "options")
_PARTS = {*_NODES, *_EDGES, *_CONTAINERS[:3], "adjacency", "columns", "schema"}


def _read(file: File, request: Request) -> EdgeList:
    cursor, records = Cursor(file.text), Records(request)
    if _is_lines(file):
        while cursor.peek():
            _add_element(cursor.line, cursor.value(), records)
    elif cursor.peek() == "[":
        records.has_edges = True
        for line in cursor.items():
            _add_element(line, cursor.value(), records)
    else:
        _Document(cursor, records).read()
    if cursor.peek():
        raise broken(cursor.line, "a second document starts here. Give each its own file.")
    found = records.finish() if records.has_edges else read_frame(file.text, request)
    if found is None:
        raise broken(
            None,
            'The JSON has no "links" or "edges". Give node-link data or a list of edges; '
            "send a batch of updates as an update.",
        )
    return found


def _is_lines(file: File) -> bool:
    """Whether the first value is an edge, and not what holds them."""
    cursor = Cursor(file.text)
    if cursor.peek() == "[":
        if next(cursor.items(), None) is None:
            raise NoRowsError("The list is empty, so it holds no edges.")
        return cursor.peek() not in ("[", "{", "]")
    keys, plain = [], 0
    for key in cursor.fields():
        nested = cursor.peek() in ("[", "{")
        if (key in _PARTS and nested) or (key == "data" and cursor.peek() == "["):
            return False
        keys.append(key)
        plain += not nested
        cursor.skip()
        if len(keys) > MAX_COLUMNS:
            return False
    # A lone object with other keys is more likely a server's error message.
    is_edge = bool(file.options.source or end_pairs(keys) or any(map(is_known, keys)))
    return bool(cursor.peek()) or (plain > 1 and is_edge)


def _add_element(line: int, element: Any, records: Records) -> None:
    """In Cytoscape's one list of all elements, those with no source are nodes."""
    records.has_edges = True
    inner = element.get("data") if isinstance(element, dict) else None
    if isinstance(inner, dict) and "id" in inner and not named_ends([*element, *inner]):
        records.add_node(line, element)
    else:
        records.add_edge(line, element)


class _Document:
    """Walks through the objects that hold the graph."""

    def __init__(self, cursor: Cursor, records: Records) -> None:
        self._cursor = cursor
        self._records = records
        self._edge_lists = 0
        self._has_columns = False

    def read(self) -> None:
        cursor, records = self._cursor, self._records
        for key in cursor.fields():
            sign = cursor.peek()
            if key in _NODES and sign in ("[", "{"):
                for line, name in cursor.members():
                    records.add_node(line, cursor.value(), name)
            elif key in _EDGES and sign in ("[", "{"):
                self._start_edges()
                for line, _ in cursor.members():
                    records.add_edge(line, cursor.value())
            elif key == "adjacency" and sign == "[":
                self._read_adjacency()
            elif key in ("elements", "data") and sign == "[":
                self._read_rows(any_list=key == "elements" or self._has_columns)
            elif key == "graphs" and sign == "[":
                for _ in cursor.items():
                    self.read()
            elif key in _CONTAINERS and sign == "{":
                self.read()
            elif key == "columns" and sign == "[":
                columns = [as_text(name, cursor.line) for name in cursor.value()]
                self._has_columns = True
                records.columns = [] if numbers_columns(columns) else columns
            elif key in ("directed", "type") and sign not in ("[", "{"):
                said = {True: False, False: True, "directed": False, "undirected": True}
                records.graph.mutual = said.get(cursor.value(), records.graph.mutual)
            else:
                cursor.skip()

    def _read_rows(self, *, any_list: bool) -> None:
        """Under `data`, pandas has rows, and NetworkX the graph's own attributes as pairs."""
        started = False
        for line in self._cursor.items():
            if not any_list and self._cursor.peek() != "{":
                self._cursor.skip()
                continue
            if not started:
                self._start_edges()
            started = True
            _add_element(line, self._cursor.value(), self._records)

    def _start_edges(self) -> None:
        self._records.has_edges = True
        self._edge_lists += 1
        if self._edge_lists > 1:
            raise broken(self._cursor.line, "a second list of edges starts here. Keep one.")

    def _read_adjacency(self) -> None:
        """Each node's list of neighbours. An undirected edge stands in the lists of both ends."""
        self._start_edges()
        self._records.lists_both_ways = True
        for position, _ in enumerate(self._cursor.items()):
            source = self._records.node_at(position)
            for line in self._cursor.items():
                other = self._cursor.value()
                fields = flattened(other) if isinstance(other, dict) else {"id": other}
                ends = {"source": source, "target": fields.pop("id", None)}
                self._records.add_edge(line, fields | ends)


JSON = Reader("json", "JSON", signature(_START), _read, ("source", "target"), row_a_line=False)
