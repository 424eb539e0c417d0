"""Pajek's .net: numbered vertices, then sections of edges, arcs, lists or a matrix."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from eigenstream.formats.edges import (
    Collector,
    EdgeList,
    Request,
    check_declared,
    read_count,
    read_indices,
)
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.readers.base import Reader, signature
from eigenstream.formats.readers.labels import Labels, apply_labels
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.text import Text

# Edges are converted this many at a time.
BLOCK_EDGES = 10_000

_VERTEX = re.compile(r'\s*\S+\s+(?:"((?:[^"\\]|\\.)*)"|"([^"]*)"|(\S+))')
# A project file goes on with data about the vertices, each part with its own *Vertices.
_AFTER_THE_NETWORK = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")

# A line's number, the two ends and the weight.
_Edge = tuple[int, str, str, str]


def read_pajek(file: File, request: Request) -> EdgeList:
    """Read a network. Nodes are named by their labels, since its ids are only numbers."""
    text = file.text
    report = ImportReport(format="pajek", columns=Columns(source="1", target="2"))
    collector = Collector(request, report)
    network = _Network(text, report)
    edges = network.edges()
    while block := list(islice(edges, BLOCK_EDGES)):
        lines, sources, targets, weights = zip(*block, strict=True)
        ends = [read_indices(cells, lines, network.size or 0) for cells in (sources, targets)]
        given = None
        if any(weights) and request.options.weight != NONE:
            report.columns.weight, given = "3", [weight or "1" for weight in weights]
        collector.add_numbered(lines, np.column_stack(ends), given)
    if network.size is None:
        raise broken(None, "The file has no *Vertices line.")
    found = collector.finish()
    found.names = [str(number) for number in range(1, network.size + 1)]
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

    def edges(self) -> Iterator[_Edge]:
        section, matrix_row = "", 0
        for line, content in self._text.lines():
            cells = content.split()
            if not cells or cells[0].startswith(("%", "#")):
                self._report.skipped += 1
            elif cells[0].startswith("*"):
                section, matrix_row = cells[0].lower(), 0
                if section in _AFTER_THE_NETWORK:
                    self._report.warnings.append(f"The parts from line {line} on were not read.")
                    return
                self._open(section, cells, line)
            elif section in ("*edges", "*arcs"):
                yield line, cells[0], "".join(cells[1:2]), _weight(cells)
            elif section in ("*edgeslist", "*arcslist"):
                yield from ((line, cells[0], target, "") for target in cells[1:])
            elif section == "*matrix":
                matrix_row += 1
                yield from self._matrix_row(line, matrix_row, cells)
            elif section == "*vertices":
                self._label(line, cells[0], content)
            else:
                raise broken(line, "a section such as *Vertices must come first.")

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
        elif section != "*network":
            raise broken(line, f"{shown(cells[0])} is not a section of a Pajek network.")

    def _label(self, line: int, number: str, content: str) -> None:
        at = int(read_indices([number], [line], self.size or 0)[0])
        if found := _VERTEX.match(content):
            if (found[3] or "").startswith('"'):
                raise broken(line, "a quote is never closed. Close it.")
            if label := (found[1] or "").replace('\\"', '"') or found[2] or found[3]:
                self.labels[at] = label, line

    def _matrix_row(self, line: int, row: int, cells: list[str]) -> Iterator[_Edge]:
        width = (self.size or 0) - self._first_mode
        if len(cells) != width:
            raise broken(line, f"the matrix row has {len(cells)} values, and needs {width}.")
        for column, cell in enumerate(cells, self._first_mode + 1):
            if cell.strip("0."):
                yield line, str(row), str(column), cell


def _weight(cells: list[str]) -> str:
    """The third cell, unless it starts the drawing options (`c Red`) or a time span (`[1-3]`)."""
    if len(cells) < 3 or cells[2].startswith("["):
        return ""
    return cells[2] if len(cells) == 3 or is_number(cells[2]) else ""


PAJEK = Reader(
    "pajek",
    signature(rb"(?:\s|[#%][^\n]*+)*+\*(?:vertices|network)\b"),
    read_pajek,
    row_a_line=True,
)
