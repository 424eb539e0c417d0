"""Cytoscape's SIF: a node, a kind of interaction, and any number of targets; or a node alone."""

from collections.abc import Iterator

from eigenstream.formats.collecting.collector import Collector, TextEdge
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import Columns, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.table.names import named_ends
from eigenstream.formats.table.times import is_value
from eigenstream.formats.table.written.dialect import BLANKS, Dialect
from eigenstream.formats.table.written.rows import RowReader

# The kinds that Cytoscape's manual lists, and the one that it gives by default.
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts with"}


def _dialect(file: File) -> Dialect:
    """A tab anywhere makes spaces part of the names."""
    return Dialect("\t" if b"\t" in file.text.data else BLANKS, ("#",))


def _fit(file: File) -> Fit:
    as_table = file.table.dialect
    if as_table.separator not in ("\t", BLANKS) or as_table.dict_rows or as_table.tuple_ids:
        return Fit.NO
    dialect = _dialect(file)
    split = (dialect.split(line) for line in file.head if not dialect.is_comment(line))
    rows = [cells for cells in split if cells]
    full = [cells for cells in rows if len(cells) > 1]
    if not full or any(len(cells) == 2 for cells in full) or named_ends(full[0]):
        return Fit.NO
    kinds = {cells[1] for cells in full}
    sources = {cells[0] for cells in rows}
    targets = {cells[2] for cells in full}
    further = [cell for cells in full for cell in cells[3:]]
    if not kinds.isdisjoint(sources | targets) or any(map(is_value, kinds)):
        return Fit.NO
    # A fourth column of weights, times or notes is no further target.
    numbered = all(map(str.isdecimal, targets))
    if any(is_value(cell) and not (numbered and cell.isdecimal()) for cell in further):
        return Fit.NO
    if any(sign in kind for kind in kinds for sign in ",;|") or "." in further:
        return Fit.NO
    widths = {len(cells) for cells in full}
    # A lone cell above all rows may be a title.
    lone = any(len(cells) == 1 for cells in rows[rows.index(full[0]) :])
    nodes_again = not (sources | targets).isdisjoint(further)
    if kinds <= _INTERACTIONS:
        if len(widths) > 1 or widths == {3} or lone or (nodes_again and not numbered):
            return Fit.SURE
        return Fit.LIKELY if len(full) == 1 and not numbered else Fit.POSSIBLE
    if len(kinds) == len(full) > 1 and sources.isdisjoint(targets):
        return Fit.NO
    if lone or (len(widths) > 1 and (nodes_again or max(widths) > 4) and not numbered):
        return Fit.LIKELY
    # Further targets, or notes on a few rows.
    few = 2 * sum(len(cells) > 3 for cells in full) <= len(full)
    if further and len(kinds) < len(full) and (few or max(widths) > 4) and not numbered:
        return Fit.EVEN
    return Fit.POSSIBLE if len(widths) > 1 or (nodes_again and not numbered) else Fit.NO


def _read(file: File, request: Request) -> EdgeList:
    report = ImportReport(format="sif", columns=Columns(source="1", target="3"))
    collector = Collector(request, report)
    reader = RowReader(_dialect(file))

    def edges() -> Iterator[TextEdge]:
        for line, cells in reader.rows(file.text.lines()):
            if len(cells) == 1:
                collector.add_node(cells[0], line)
            elif len(cells) == 2:
                raise broken(
                    line, "the interaction has no target. Add one, or leave the node alone."
                )
            yield from ((line, cells[0], target, "") for target in cells[2:] if target)

    collector.add_each(edges())
    report.skipped += reader.skipped
    return collector.finish()


SIF = Reader("sif", "Cytoscape's SIF", _fit, _read)
