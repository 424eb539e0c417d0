"""GraphML and GEXF, read as a stream. No entity can be declared, so none can be pulled in."""

from dataclasses import dataclass, field
from xml.parsers import expat

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.options import FileFormat
from eigenstream.formats.readers.attributed import AttributedGraph
from eigenstream.formats.readers.base import Reader, signature
from eigenstream.formats.text import CHUNK_BYTES, Text

# Nested groups of nodes go a few levels deep; each level costs memory.
MAX_DEPTH = 200
# Expat scans an unfinished tag again with each chunk, which would take quadratic time.
MAX_TAG_BYTES = 1 << 23
# Defaults are copied to every element.
MAX_DEFAULTS = 64


def read_graphml(file: File, request: Request) -> EdgeList:
    """Read GraphML. Nested graphs are flattened."""
    return _Reader(request, "graphml").read(file.text)


def read_gexf(file: File, request: Request) -> EdgeList:
    """Read GEXF. Nested nodes are flattened."""
    return _Reader(request, "gexf").read(file.text)


@dataclass(slots=True)
class _Element:
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)


class _Reader:
    """The two formats differ only in how they declare attributes and give their values."""

    def __init__(self, request: Request, file_format: FileFormat) -> None:
        self._format = file_format
        self._graph = AttributedGraph(request, file_format)
        self._open: list[_Element] = []
        self._text: list[str] = []
        self._graphs = 0
        self._lines_above = 0
        # By "node" or "edge": the names of the attributes by their ids, and their defaults.
        self._titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}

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
        return self._graph.finish(named_by="id")

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_above

    def _doctype(self, _: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or public or subset:
            raise broken(
                self._line, "a DOCTYPE can declare entities, which are not allowed. Remove it."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        depth = len(self._open)
        if depth == 0 and tag != self._format:
            raise broken(self._line, f"the XML is {shown(tag)}, not GraphML or GEXF as expected.")
        if depth > MAX_DEPTH:
            raise broken(self._line, f"elements are nested over {MAX_DEPTH} deep. Flatten them.")
        if tag == "hyperedge":
            raise broken(self._line, "hyperedges cannot be read. Write them as edges.")
        if tag == "graph" and depth == 1:
            self._graphs += 1
            if self._graphs > 1:
                raise broken(self._line, "a second graph starts here. Give each its own file.")
        self._open.append(_Element(tag, self._line, attributes))
        self._text.clear()

    def _end(self, _: str) -> None:
        element = self._open.pop()
        tag, attributes = element.tag, element.attributes
        if tag == "edge":
            source, target = attributes.pop("source", ""), attributes.pop("target", "")
            self._graph.add_edge(element.line, source, target, self._values(element))
        elif tag == "node":
            values = self._values(element)
            label = values.get("label") or values.get("Label") or values.get("name")
            self._graph.add_node(element.line, attributes.get("id", ""), label)
        elif tag == "data":
            self._give(attributes.get("key", ""), "".join(self._text))
        elif tag == "attvalue":
            self._give(attributes.get("for", attributes.get("id", "")), attributes.get("value", ""))
        elif tag == "default" and self._open:
            self._open[-1].data["default"] = "".join(self._text).strip()
        elif tag == "key":
            self._declare(attributes.get("for", "all"), attributes.get("attr.name"), element)
        elif tag == "attribute":
            owner = self._open[-1].attributes.get("class", "all")
            self._declare(owner, attributes.get("title"), element)
        elif tag == "NodeLabel":
            # yEd keeps a node's label among its graphics.
            self._give("label", "".join(self._text))

    def _declare(self, owner: str, title: str | None, element: _Element) -> None:
        key = element.attributes.get("id", "")
        for kind in ("node", "edge"):
            if owner in (kind, "all"):
                self._titles[kind][key] = title or key
                if "default" in element.data and len(self._defaults[kind]) < MAX_DEFAULTS:
                    self._defaults[kind][title or key] = element.data["default"]

    def _give(self, key: str, value: str) -> None:
        for element in reversed(self._open):
            if element.tag in self._titles:
                element.data[self._titles[element.tag].get(key, key)] = value.strip()
                return

    def _values(self, element: _Element) -> dict[str, str]:
        return self._defaults[element.tag] | element.attributes | element.data


_GEXF = rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+(?:<!DOCTYPE\s+gexf[\s>]|<(?:\w+:)?gexf[\s>])"
# Any other XML is read as GraphML, whose reader then says what it is.
_XML = rb"\s*(?:<\?xml|<!--|<!DOCTYPE\s+(?!html)|<(?:\w+:)?graphml[\s>])"
GEXF = Reader("gexf", signature(_GEXF), read_gexf)
GRAPHML = Reader("graphml", signature(_XML), read_graphml)
