"""Pajek's .net: numbered vertices, then sections of edges, arcs, lists or a matrix."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from eigenstream.formats.collecting.collector import BLOCK_EDGES, Collector
from eigenstream.formats.content.text import Text
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.readers.base import Reader, signature
from eigenstream.formats.readers.counted import (
    check_count,
    check_declared,
    numbered_names,
    read_count,
    read_index,
    read_indices,
)
from eigenstream.formats.readers.labels import Labels, apply_labels
from eigenstream.formats.table.numbers import is_number

_VERTEX = re.compile(r'\s*\S+\s+(?:"((?:[^"\\]|\\.)*)"|"([^"]*)"|(\S+))')
_ZERO = re.compile(r"[-+]?(0+\.?0*|\.0+)([eE][-+]?\d+)?")
# A project file also has data about the vertices, each part with its own *Vertices.
_OTHER_PARTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_COMMENTS = ("%", "#", "/*", "*description")
# Any words may stand above it, so that they are an error and the network no edge list.
_START = (
    rb"(?:\s*+(?:[^*\d]|\*description)[^\n]*+)*+"
    rb"\s*\*(?:vertices\b|network\b|(?:partition|vector|permutation|cluster)\b[^\n]*\s*\*vertices)"
)

# A line's number, the two ends, the weight, and whether the edge is undirected.
_Edge = tuple[int, str, str, str, bool]


def read_pajek(file: File, request: Request) -> EdgeList:
    """Read a network. Nodes are named by their labels, since its ids are only numbers."""
    text = file.text
    report = ImportReport(format="pajek", columns=Columns(source="1", target="2"))
    collector = Collector(request, report)
    network = _Network(text, report)
    edges = network.edges()
    mutual: list[bool] = []
    while block := list(islice(edges, BLOCK_EDGES)):
        lines, sources, targets, weights, kinds = zip(*block, strict=True)
        mutual += kinds
        ends = [read_indices(cells, lines, network.size or 0) for cells in (sources, targets)]
        given = None
        if any(weights) and request.options.weight != NONE:
            report.columns.weight, given = "3", [weight or "1" for weight in weights]
        collector.add_numbered(lines, np.column_stack(ends), given)
    if network.size is None:
        raise broken(None, "The file has no *Vertices line.")
    found = collector.finish()
    found.names = numbered_names(network.size)
    found.declare(mutual=np.array(mutual, bool))
    apply_labels(found, network.labels, collector, request.options.node_names, "label")
    return found


class _Network:
    """Walks through the sections."""

    def __init__(self, text: Text, report: ImportReport) -> None:
        self.size: int | None = None
        self.labels: Labels = {}
        self._text = text
        self._report = report
        # In a two-mode network, how many vertices the first mode has.
        self._first_mode = 0
        # Where the open matrix starts, and how many rows it has had.
        self._matrix_line = self._matrix_rows = 0

    def edges(self) -> Iterator[_Edge]:
        section = ""
        for line, content in self._text.lines():
            cells = content.split()
            elsewhere = section in _OTHER_PARTS and "".join(cells[:1]).lower() != "*network"
            if not cells or cells[0].lower().startswith(_COMMENTS) or elsewhere:
                self._report.skipped += 1
            elif cells[0].startswith("*"):
                self._close_matrix()
                section = cells[0].lower()
                if section not in _OTHER_PARTS:
                    self._open(section, cells, line)
                elif self.size is not None:
                    self._report.warnings.append(f"The parts from line {line} on were not read.")
                    return
            elif section in ("*edges", "*arcs"):
                yield line, cells[0], "".join(cells[1:2]), _weight(cells), section == "*edges"
            elif section in ("*edgeslist", "*arcslist"):
                # Pajek takes no notice of a sign before a vertex in these lists.
                source, *targets = (cell.removeprefix("-") for cell in cells)
                yield from ((line, source, end, "", section == "*edgeslist") for end in targets)
            elif section == "*matrix":
                yield from self._matrix_row(line, cells)
            elif section == "*vertices":
                self._label(line, cells[0], content)
            else:
                raise broken(line, "a section such as *Vertices must come first.")
        self._close_matrix()

    def _open(self, section: str, cells: list[str], line: int) -> None:
        if section == "*vertices":
            if self.size is not None:
                raise broken(line, "a second network starts here. Give each its own file.")
            self.size = read_count("".join(cells[1:2]))
            if self.size is None:
                raise broken(line, "*Vertices must give their number.")
            check_declared(self.size, line, len(self._text.data))
            self._first_mode = read_count("".join(cells[2:3])) or 0
        elif section in ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
            if self.size is None:
                raise broken(line, "*Vertices must come before the edges.")
            self._matrix_line = line if section == "*matrix" else 0
        elif section != "*network":
            raise broken(line, f"{shown(cells[0])} is not a section of a Pajek network.")

    def _label(self, line: int, number: str, content: str) -> None:
        at = read_index(number, line, self.size or 0)
        if found := _VERTEX.match(content):
            if (found[3] or "").startswith('"'):
                raise broken(line, "a quote is never closed. Close it.")
            if label := (found[1] or "").replace('\\"', '"') or found[2] or found[3]:
                self.labels[at] = label, line

    def _matrix_row(self, line: int, cells: list[str]) -> Iterator[_Edge]:
        width = (self.size or 0) - self._first_mode
        if len(cells) != width:
            raise broken(line, f"the matrix row has {len(cells)} values, and needs {width}.")
        self._matrix_rows += 1
        for column, cell in enumerate(cells, self._first_mode + 1):
            if cell != "0" and not _ZERO.fullmatch(cell):
                yield line, str(self._matrix_rows), str(column), cell, False

    def _close_matrix(self) -> None:
        if self._matrix_line:
            height = self._first_mode or self.size or 0
            check_count(self._matrix_rows, height, "rows of the matrix", self._matrix_line)
        self._matrix_line = self._matrix_rows = 0


def _weight(cells: list[str]) -> str:
    """The third cell, unless it starts the drawing options (`c Red`) or a time span (`[1-3]`)."""
    if len(cells) < 3 or cells[2].startswith("["):
        return ""
    return cells[2] if len(cells) == 3 or is_number(cells[2]) else ""


PAJEK = Reader("pajek", "Pajek", signature(_START), read_pajek)
