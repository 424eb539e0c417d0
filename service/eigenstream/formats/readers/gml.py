"""GML: nested lists of keys and values."""

import html
import re
from collections.abc import Iterator

from eigenstream.formats.content.text import SAMPLE_BYTES, Text
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.nodes.gathered import number_in
from eigenstream.formats.readers.attributed import AttributedGraph
from eigenstream.formats.readers.base import MAX_DEPTH, Reader

# A comment, the end of a list, a key with its value, or something out of place.
_ITEM = re.compile(
    rb'\s*+(?:#[^\n]*+|(\])|([A-Za-z_][\w.-]*+)(?:\s|#[^\n]*+)*+(\[|"[^"]*+"|[^\s\[\]"]++)|(\S++)|\Z)'
)
_TOP_VALUE = re.compile(rb'(?s)".*"|[-+\d.eE]+')
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,32});")
_LIST_MARK = "_networkx_list_start"

_Given = dict[str, list[object]]


def read_gml(file: File, request: Request) -> EdgeList:
    """Read GML. Nodes are named by their labels, since its ids are only numbers."""
    graph = AttributedGraph(request, "gml")
    graph.mutual = True  # unless the file says otherwise
    for line, kind, values, given in _records(file.text, request.options.attributes):
        if kind == "directed":
            graph.mutual = values[kind] == "0"
        elif kind == "node":
            label = values.get("label") or values.get("name")
            graph.add_node(line, values.get("id", label or ""), label, given and _attributes(given))
        else:
            graph.add_edge(line, {"source": "", "target": ""} | values)
    return graph.finish(named_by="label")


def _attributes(given: _Given) -> dict[str, object]:
    """A key that comes again makes a list. NetworkX puts a mark before a list of one."""
    return {
        key: values[0] if len(values) == 1 else [one for one in values if one != _LIST_MARK]
        for key, values in given.items()
        if key.lower() != "id"
    }


def _records(text: Text, typed: bool) -> Iterator[tuple[int, str, dict[str, str], _Given]]:
    """The graph's nodes, edges and `directed`, each with its line and its plain values.

    If `typed`, a node also has all values of each key, with their types.
    """
    given: _Given = {}
    path: list[str] = []
    values: dict[str, str] = {}
    line, counted, graphs = 1, 0, 0
    for item in _ITEM.finditer(text.data):
        close, key, value, stray = item.groups()
        if typed and value and len(path) == 2 and path[1] == "node":
            given.setdefault(key.decode(), []).append(_typed(value))
        if value == b"[":
            path.append(key.decode().lower())
            if len(path) <= 2:
                line += text.data.count(b"\n", counted, item.start(2))
                counted, values, given = item.start(2), {}, {}
                graphs += path == ["graph"]
            if graphs > 1:
                raise broken(line, "a second graph starts here. Give each its own file.")
            if len(path) > MAX_DEPTH:
                raise broken(line, f"lists are nested over {MAX_DEPTH} deep. Flatten them.")
        elif value:
            if len(path) == 2:
                values[key.decode().lower()] = _plain(value)
            elif path == ["graph"] and key.lower() == b"directed":
                yield line, "directed", {"directed": _plain(value)}, {}
        elif close and path:
            if len(path) == 2 and path[0] == "graph" and path[1] in ("node", "edge"):
                yield line, path[1], values, given
            path.pop()
        elif close or stray:
            raise broken(
                text.line_at(item.end()),
                f"{shown((close or stray).decode())} is out of place. GML has a key, then a "
                "number, a text in quotes or a list in brackets.",
            )
    if path:
        raise broken(line, "a list is never closed. Fetch the file again if it is cut short.")
    if not graphs:
        raise broken(None, "The file has no graph [ … ] list.")


def _typed(value: bytes) -> object:
    if value == b"[":
        return {}
    return _plain(value) if value.startswith(b'"') else number_in(value.decode())


def _plain(value: bytes) -> str:
    if not value.startswith(b'"'):
        return value.decode()
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), value[1:-1].decode())


def _fit(file: File) -> Fit:
    """Whether keys with their values, and whole lists, lead up to `graph [`."""
    depth = 0
    for item in _ITEM.finditer(file.text.data, 0, SAMPLE_BYTES):
        close, key, value, stray = item.groups()
        if value == b"[" and not depth and key.lower() == b"graph":
            return Fit.SURE
        depth += (value == b"[") - bool(close)
        if stray or depth < 0 or (value and not depth and not _TOP_VALUE.fullmatch(value)):
            break
    return Fit.NO


GML = Reader("gml", "GML", _fit, read_gml, row_a_line=False)
