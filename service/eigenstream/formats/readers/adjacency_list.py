"""NetworkX's adjacency lists: a node and its neighbours on one line, or on a line each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice

from eigenstream.formats.collecting.collector import Collector, TextEdge
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import Columns, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.readers.counted import check_count, read_count
from eigenstream.formats.table.base import Row
from eigenstream.formats.table.written.dialect import BLANKS, TUPLE, Dialect
from eigenstream.formats.table.written.rows import RowReader

# NetworkX starts these files, and no others, with its command line and the time.
_STAMP = rb"(?:#[^\n]*+\n)+?# GMT \w{3} \w{3} "


def _fit(file: File) -> Fit:
    if file.starts_with(_STAMP):
        return Fit.SURE
    rows = [line.split() for line in file.head if line.strip() and not line.startswith(("#", "%"))]
    # Each node has one line, and the lines are as uneven as the degrees.
    nodes = {cells[0] for cells in rows}
    # A lone word at the top may be a title.
    widths = {len(cells) for cells in dropwhile(lambda cells: len(cells) == 1, rows)}
    closed = all(nodes.issuperset(cells) for cells in rows)
    if len(nodes) < len(rows) or not closed or len(widths) < 2:
        return Fit.NO
    return Fit.LIKELY if 1 in widths or len(widths) > 2 else Fit.POSSIBLE


def _read(file: File, request: Request) -> EdgeList:
    report = ImportReport(format="adjacency-list", columns=Columns(source="1", target="neighbour"))
    collector = Collector(request, report)
    lines = [line for line in file.head if not line.startswith("#")]
    plain = re.sub(rf"{TUPLE}|\{{.*", "", "\n".join(lines))
    separator = next((sign for sign in "\t,;|" if sign in plain), BLANKS)
    dialect = Dialect(separator, ("#",), tuple_ids=any(re.search(TUPLE, line) for line in lines))
    multiline = any(line.rstrip().endswith("}") for line in lines)
    reader = RowReader(replace(dialect, dict_rows=multiline))
    rows = reader.rows(file.text.lines())
    if collector.add_each((_on_a_line_each if multiline else _on_one_line)(rows, collector)):
        report.columns.weight = "weight"
    report.skipped += reader.skipped
    return collector.finish()


def _on_one_line(rows: Iterator[Row], collector: Collector) -> Iterator[TextEdge]:
    for line, (node, *others) in rows:
        collector.add_node(node, line)
        yield from ((line, node, other, "") for other in others)


def _on_a_line_each(rows: Iterator[Row], collector: Collector) -> Iterator[TextEdge]:
    for line, cells in rows:
        if len(cells) != 2 or (degree := read_count(cells[1])) is None:
            raise broken(line, "a node and the number of its neighbours must stand here.")
        collector.add_node(cells[0], line)
        count = 0
        for below, (other, *weight) in islice(rows, degree):
            count += 1
            yield below, cells[0], other, " ".join(weight)
        check_count(count, degree, "neighbours", line)


ADJACENCY_LIST = Reader("adjacency-list", "an adjacency list", _fit, _read)
