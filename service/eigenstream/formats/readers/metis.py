"""METIS: a line of counts, then on line i the neighbours of node i, which may be none."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from eigenstream.formats.collecting.collector import BLOCK_EDGES, Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.merge import keep_one_direction
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.readers.counted import (
    check_count,
    check_declared,
    numbered_names,
    read_indices,
)
from eigenstream.formats.table.base import SAMPLE_ROWS

# So many edges that stand on the lines of both their ends are no accident.
MIN_MIRRORED = 6

_COUNTS = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,3}))?)?\s*")


@dataclass(frozen=True, slots=True)
class _Counts:
    nodes: int
    edges: int
    # How many numbers about the node itself start its line.
    about_node: int
    weighted: bool

    @classmethod
    def of(cls, line: str) -> "_Counts | None":
        if not (found := _COUNTS.fullmatch(line)):
            return None
        has_size, has_weights, weighted = (digit == "1" for digit in (found[3] or "").zfill(3))
        about_node = has_size + has_weights * max(1, int(found[4] or 1))
        return cls(int(found[1]), int(found[2]), about_node, weighted)

    def neighbours(self, line: str) -> tuple[list[str], list[str]]:
        """A line's neighbours, and their weights if the file has them."""
        cells = line.split()[self.about_node :]
        return (cells[::2], cells[1::2]) if self.weighted else (cells, [])


def _fit(file: File) -> Fit:
    """An edge list under a line of counts looks alike, but does not mirror itself."""
    lines = [line for line in file.head if not line.startswith("%")]
    while lines and not lines[0].strip():
        lines.pop(0)
    if not lines or not (counts := _Counts.of(lines[0])):
        return Fit.NO
    rows = [counts.neighbours(line)[0] for line in lines[1 : counts.nodes + 1]]
    if not all(cell.isdecimal() and len(cell) < 19 for row in rows for cell in row):
        return Fit.NO
    entries = [(node, int(cell)) for node, row in enumerate(rows, 1) for cell in row]
    seen = {(node, other) for node, other in entries if other <= len(rows)}
    if not all(1 <= other <= counts.nodes for _, other in entries) or not entries:
        return Fit.NO
    if any((other, node) not in seen or other == node for node, other in seen):
        return Fit.NO
    complete = len(entries) == 2 * counts.edges and not "".join(lines[counts.nodes + 1 :]).strip()
    ragged = len({len(row) for row in rows if row}) > 1
    long = len(file.head) == SAMPLE_ROWS or sum(map(len, file.head)) < len(file.text.data) / 2
    as_declared = long and 0 <= file.text.line_count - counts.nodes <= SAMPLE_ROWS
    if complete or len(seen) >= 2 * MIN_MIRRORED or (as_declared and (ragged or seen)):
        return Fit.SURE if ragged else Fit.LIKELY
    return Fit.NO


def _read(file: File, request: Request) -> EdgeList:
    lines = (numbered for numbered in file.text.lines() if not numbered[1].startswith("%"))
    line, first = next((numbered for numbered in lines if numbered[1].strip()), (1, ""))
    if not (counts := _Counts.of(first)):
        raise broken(line, "METIS starts with the number of nodes and the number of edges.")
    check_declared(counts.nodes, line, len(file.text.data))
    weighted = counts.weighted and request.options.weight != NONE
    columns = Columns(source="line", target="neighbour", weight="value" if weighted else None)
    collector = Collector(request, ImportReport(format="metis", columns=columns))
    entries = _entries(lines, counts)
    while block := list(islice(entries, BLOCK_EDGES)):
        places, sources, targets, weights = zip(*block, strict=True)
        ends = np.column_stack([sources, read_indices(targets, places, counts.nodes)])
        collector.add_numbered(places, ends.astype(np.int32), weights if weighted else None)
    found = collector.finish()
    found.names = numbered_names(counts.nodes)
    check_count(len(found.edges), 2 * counts.edges, "ends of edges", line)
    keep_one_direction(found)
    found.declare(mutual=True)
    return found


def _entries(
    lines: Iterator[tuple[int, str]], counts: _Counts
) -> Iterator[tuple[int, int, str, str]]:
    for node, (line, content) in enumerate(lines):
        if node >= counts.nodes and content.strip():
            raise broken(line, f"the file declares {counts.nodes:,} nodes, and has more lines.")
        others, weights = counts.neighbours(content)
        if counts.weighted and len(weights) < len(others):
            raise broken(line, "the last neighbour has no weight. Add it.")
        for at, other in enumerate(others):
            yield line, node, other, weights[at] if weights else ""


METIS = Reader("metis", "a METIS graph", _fit, _read)
