"""GraphML and GEXF, read as a stream. No entity can be declared, so none can be pulled in."""

import re
from dataclasses import dataclass, field
from functools import partial
from xml.parsers import expat

from eigenstream.formats.content.text import CHUNK_BYTES, Text
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.nodes.gathered import number_in
from eigenstream.formats.options import FileFormat
from eigenstream.formats.readers.attributed import AttributedGraph
from eigenstream.formats.readers.base import MAX_DEPTH, Reader, signature

# Expat scans an unfinished tag again with each chunk, which would take quadratic time.
MAX_TAG_BYTES = 1 << 23
# Defaults are copied to every element.
MAX_DEFAULTS = 64

# By the words that the two formats have for direction, whether an edge is undirected.
_MUTUAL = {"undirected": True, "mutual": True, "false": True, "directed": False, "true": False}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_FLOATS = ("float", "double")
_NUMBERS = ("int", "integer", "long", "short", "byte", "bigdecimal", "biginteger", *_FLOATS)


def _read(file_format: FileFormat, file: File, request: Request) -> EdgeList:
    """Nested graphs and nested nodes are flattened."""
    return _Reader(request, file_format).read(file.text)


@dataclass(slots=True)
class _Element:
    tag: str
    line: int
    attributes: dict[str, str]
    # Whether it is another program's, as all within <data> is, and so no part of the graph.
    foreign: bool
    # Whether the edges within it are undirected, unless they say otherwise.
    mutual: bool | None
    data: dict[str, str] = field(default_factory=dict)
    # Whether it holds other elements.
    nests: bool = False
    # When each of an edge's spans of life starts, if times are asked for.
    spells: list[dict[str, str]] = field(default_factory=list)
    # A node's attributes, if they are kept.
    values: dict[str, object] = field(default_factory=dict)


class _Reader:
    """The two formats differ only in how they declare attributes and give their values."""

    def __init__(self, request: Request, file_format: FileFormat) -> None:
        self._format = file_format
        self._graph = AttributedGraph(request, file_format)
        self._open: list[_Element] = []
        self._text: list[str] = []
        self._graphs = 0
        self._lines_above = 0
        self._namespace: str | None = None
        # The attributes to which one edge gives several values, as GEXF does over time.
        self._changing: set[str] = set()
        # By "node" or "edge": the names of the attributes by their ids, and their defaults.
        self._titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._keeps_attributes, self._with_times = request.options.attributes, request.with_times
        # Of the nodes' attributes: the types by their ids, and the defaults with those types.
        self._types: dict[str, str] = {}
        self._typed_defaults: dict[str, object] = {}

        # The text is UTF-8 by now, whatever its declaration says.
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append

    def read(self, text: Text) -> EdgeList:
        # XML allows nothing before its declaration, not even an empty line.
        head = text.data[:CHUNK_BYTES]
        start = len(head) - len(head.lstrip())
        self._lines_above = head.count(b"\n", 0, start)
        try:
            for offset in range(start, len(text.data), CHUNK_BYTES):
                self._parser.Parse(text.data[offset : offset + CHUNK_BYTES])
                if offset - self._parser.CurrentByteIndex > MAX_TAG_BYTES:
                    raise broken(self._line, "a tag or comment is megabytes long. Is it closed?")
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise broken(
                error.lineno + self._lines_above,
                f"the XML is broken ({expat.ErrorString(error.code)}). "
                "Correct it, or fetch the file again if it is cut short.",
            ) from None
        if not self._graphs:
            raise broken(None, "The file has no <graph> element.")
        found = self._graph.finish(named_by="id")
        if found.report.columns.weight in self._changing:
            found.report.warnings.append("Some edges have several weights. The last was kept.")
        return found

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_above

    def _doctype(self, _: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or public or subset:
            raise broken(
                self._line, "a DOCTYPE can declare entities, which are not allowed. Remove it."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        prefix, _, tag = name.rpartition(":")
        depth = len(self._open)
        if depth == 0 and tag != self._format:
            raise broken(self._line, f"the XML is {shown(tag)}, not GraphML or GEXF as expected.")
        if depth > MAX_DEPTH:
            raise broken(self._line, f"elements are nested over {MAX_DEPTH} deep. Flatten them.")
        parent = self._open[-1] if depth else None
        foreign = parent is not None and self._is_foreign(prefix, attributes, parent)
        mutual = parent.mutual if parent else None
        if parent and foreign:
            parent.nests = True
        if not depth:
            self._namespace = attributes.get(f"xmlns:{prefix}".rstrip(":"))
        if tag == "graph" and not foreign:
            default = attributes.get("edgedefault", attributes.get("defaultedgetype", ""))
            # GEXF's edges are undirected unless it says otherwise.
            mutual = _MUTUAL.get(default.lower(), True if self._format == "gexf" else mutual)
        if tag == "hyperedge" and not foreign:
            raise broken(self._line, "hyperedges cannot be read. Write them as edges.")
        if tag == "graph" and depth == 1 and not foreign:
            self._graphs += 1
            if self._graphs > 1:
                raise broken(self._line, "a second graph starts here. Give each its own file.")
        self._open.append(_Element(tag, self._line, attributes, foreign, mutual))
        self._text.clear()

    def _is_foreign(self, prefix: str, attributes: dict[str, str], parent: _Element) -> bool:
        if parent.foreign or parent.tag in ("data", "default"):
            return True
        if not prefix and "xmlns" not in attributes:
            return False
        key = f"xmlns:{prefix}".rstrip(":")
        scopes = (attributes, *(element.attributes for element in reversed(self._open)))
        return next((scope[key] for scope in scopes if key in scope), None) != self._namespace

    def _end(self, _: str) -> None:
        element = self._open.pop()
        tag, attributes = element.tag, element.attributes
        if element.foreign:
            # yEd keeps a node's label among its graphics.
            if tag == "NodeLabel":
                self._give("label", "".join(self._text))
        elif tag == "edge":
            ends = {"source": attributes.get("source", ""), "target": attributes.get("target", "")}
            own = attributes.get("type" if self._format == "gexf" else "directed", "")
            mutual = _MUTUAL.get(own.lower(), element.mutual)
            for spell in element.spells or [{}]:
                self._graph.add_edge(element.line, self._values(element) | ends | spell, mutual)
        elif tag == "spell" and self._with_times and len(self._open) > 1:
            if start := attributes.get("start") or attributes.get("timestamp"):
                self._open[-2].spells.append({"start": start})
        elif tag == "node":
            values = self._values(element)
            label = values.get("label") or values.get("Label") or values.get("name")
            kept = None
            if self._keeps_attributes:
                labelled = {"label": attributes["label"]} if "label" in attributes else {}
                kept = self._typed_defaults | labelled | element.values
            self._graph.add_node(element.line, attributes.get("id", ""), label, kept)
        elif tag == "data":
            self._give(attributes.get("key", ""), "".join(self._text), element.nests)
        elif tag == "attvalue":
            self._give(attributes.get("for", attributes.get("id", "")), attributes.get("value", ""))
        elif tag == "default" and self._open:
            self._open[-1].data["default"] = "".join(self._text).strip()
        elif tag == "key":
            self._declare(attributes.get("for", "all"), attributes.get("attr.name"), element)
        elif tag == "attribute":
            owner = self._open[-1].attributes.get("class", "all")
            self._declare(owner, attributes.get("title"), element)

    def _declare(self, owner: str, title: str | None, element: _Element) -> None:
        key = element.attributes.get("id", "")
        if self._keeps_attributes and owner in ("node", "all"):
            declared = element.attributes.get("attr.type") or element.attributes.get("type", "")
            self._types[key] = (
                "graphics" if "yfiles.type" in element.attributes else declared.lower()
            )
            if "default" in element.data:
                self._typed_defaults[title or key] = self._typed(key, element.data["default"])
        for kind in ("node", "edge"):
            if owner in (kind, "all"):
                self._titles[kind][key] = title or key
                if "default" in element.data and len(self._defaults[kind]) < MAX_DEFAULTS:
                    self._defaults[kind][title or key] = element.data["default"]

    def _give(self, key: str, text: str, nested: bool = False) -> None:
        for element in reversed(self._open):
            if element.tag in self._titles and not element.foreign:
                title, value = self._titles[element.tag].get(key, key), text.strip()
                if element.tag == "edge" and element.data.get(title, value) != value:
                    self._changing.add(title if len(self._changing) < MAX_DEFAULTS else "")
                element.data[title] = value
                if self._keeps_attributes and self._types.get(key) != "graphics":
                    element.values[title] = {} if nested else self._typed(key, text)
                return

    def _typed(self, key: str, text: str) -> object:
        """A text that does not fit its declared type stays text."""
        declared, bare = self._types.get(key), text.strip()
        if declared == "liststring":
            items = re.split(
                r"\|" if "|" in bare else "[,;]", bare.removeprefix("[").removesuffix("]")
            )
            return [item.strip().strip("\"'") for item in items if item.strip()]
        if declared == "boolean":
            return _BOOLEANS.get(bare.lower(), bare or None)
        if declared in _NUMBERS:
            number = number_in(bare) if bare else None
            return float(number) if declared in _FLOATS and type(number) is int else number
        return text

    def _values(self, element: _Element) -> dict[str, str]:
        """What the element says prevails over a default, in whichever case it spells the name."""
        own = element.attributes | element.data
        if not (defaults := self._defaults[element.tag]):
            return own
        given = {name.lower() for name in own}
        return {name: value for name, value in defaults.items() if name.lower() not in given} | own


_GEXF = rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+(?:<!DOCTYPE\s+gexf[\s>]|<(?:\w+:)?gexf[\s>])"
# Any other XML is read as GraphML, whose reader then says what it is.
_XML = rb"\s*(?:<\?xml|<!--|<!DOCTYPE\s+(?!html)|<(?:\w+:)?graphml[\s>])"
GEXF = Reader("gexf", "GEXF", signature(_GEXF), partial(_read, "gexf"), row_a_line=False)
GRAPHML = Reader("graphml", "GraphML", signature(_XML), partial(_read, "graphml"), row_a_line=False)
