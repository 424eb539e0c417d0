"""Matrix Market, as an adjacency matrix whose nodes are numbered from 1.

SciPy's reader allocates what the size line asks for, and refuses the loose banners that
Network Repository publishes.
"""

from collections.abc import Iterator

import numpy as np

from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import SIDES, EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.merge import add_up_entries
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.readers.base import Reader, signature
from eigenstream.formats.readers.counted import (
    check_count,
    check_declared,
    numbered_names,
    read_count,
    read_indices,
)
from eigenstream.formats.table.base import Block
from eigenstream.formats.table.times import are_unix_times
from eigenstream.formats.table.written.dialect import BLANKS, Dialect
from eigenstream.formats.table.written.rows import RowReader


def read_matrix_market(file: File, request: Request) -> EdgeList:
    """Read a sparse or a dense matrix. One that is not square is a bipartite graph."""
    text = file.text
    banners = (pair for pair in enumerate(file.head, 1) if "matrixmarket" in pair[1].lower())
    line, first = next(banners, (1, ""))
    banner = set(first.lower().split())
    if banner & {"complex", "hermitian", "skew-symmetric"}:
        raise broken(line, "a graph needs a real matrix that is general or symmetric.")
    dense = "array" in banner

    reader = RowReader(Dialect(BLANKS))
    line, cells = next(reader.rows(text.lines()), (line, []))
    sizes = [size for cell in cells if (size := read_count(cell)) is not None]
    if len(sizes) != len(cells) or len(sizes) != (2 if dense else 3):
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise broken(line, f"the size line must give the number of {expected}.")
    height, width = sizes[:2]
    check_declared(max(height, width), line, len(text.data))

    report = ImportReport(format="matrix-market", columns=Columns(source="1", target="2"))
    collector = Collector(request, report)
    if dense:
        blocks = reader.blocks(text, line + 1, 1, [0])
        found = _read_dense(blocks, collector, line, sizes, "symmetric" in banner)
    else:
        _, entry = next(RowReader(reader.dialect).rows(text.lines(line + 1)), (0, []))
        weighted = "pattern" not in banner and len(entry) > 2 and request.options.weight != NONE
        blocks = reader.blocks(text, line + 1, max(3, len(entry)), range(2 + weighted))
        found = _read_sparse(blocks, collector, line, sizes, weighted)
        if weighted and request.options.weight is None and are_unix_times(found.weights):
            _take_for_times(found)
    if request.options.weight == NONE:
        found.weights, report.columns.weight = np.ones(len(found.edges)), None
    report.skipped = reader.skipped - 1

    if height != width and request.options.bipartite is None:
        report.warnings.append("The matrix is not square, so ids start with left: and right:.")
    if request.options.bipartite or (height != width and request.options.bipartite is None):
        found.edges[:, 1] += height
        found.names = numbered_names(height, SIDES[0]) + numbered_names(width, SIDES[1])
    else:
        found.names = numbered_names(max(height, width))
    if not dense and report.columns.weight and request.options.duplicates is None:
        add_up_entries(found)
    rows, columns = found.edges.T
    if "symmetric" in banner and (rows < columns).any() and (rows > columns).any():
        report.warnings.append(
            "The matrix is symmetric, yet has entries on both sides of its diagonal. "
            "An entry and its mirror image were taken for one edge, and not added up."
        )
    found.declare(mutual="symmetric" in banner)
    return found


def _read_sparse(
    blocks: Iterator[Block], collector: Collector, size_line: int, sizes: list[int], weighted: bool
) -> EdgeList:
    for block in blocks:
        ends = [read_indices(block.columns[at], block.lines, sizes[at]) for at in (0, 1)]
        weights = block.columns[2] if weighted else None
        collector.add_numbered(block.lines, np.column_stack(ends), weights)
    found = collector.finish()
    check_count(len(found.edges), sizes[2], "entries", size_line)

    found.report.columns.weight = "3" if weighted else None
    return found


def _take_for_times(found: EdgeList) -> None:
    found.report.columns.weight, found.report.columns.time = None, "3"
    found.report.warnings.append(
        "The values look like Unix times, so they were not taken for weights. "
        "If they are weights, set weight=3."
    )
    found.times, found.weights = found.weights, np.ones(len(found.edges))


def _read_dense(
    blocks: Iterator[Block], collector: Collector, size_line: int, sizes: list[int], symmetric: bool
) -> EdgeList:
    height, width = sizes
    triangle = symmetric and height == width
    for block in blocks:
        places = np.zeros((len(block.lines), 2), np.int32)
        collector.add_numbered(block.lines, places, block.columns[0])
    found = collector.finish()
    expected = height * (height + 1) // 2 if triangle else height * width
    check_count(len(found.weights), expected, "entries", size_line)

    # Entries run down the columns; in a triangle, from the diagonal.
    filled = np.flatnonzero(found.weights)
    lengths = np.arange(height, 0, -1) if triangle else np.full(width, height)
    ends = np.cumsum(lengths)
    columns = np.searchsorted(ends, filled, side="right")
    rows = height - (ends[columns] - filled)
    found.edges = np.column_stack([rows, columns]).astype(np.int32)
    found.weights = found.weights[filled]
    found.report.columns.weight = "value"
    return found


MATRIX_MARKET = Reader(
    "matrix-market",
    "Matrix Market",
    signature(rb"(?:\s|(?!%+ ?MatrixMarket)[%#][^\n]*+)*+%+ ?MatrixMarket"),
    read_matrix_market,
)
