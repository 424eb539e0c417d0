"""LGL: a line `# node`, then its neighbours, one to a line and each with a weight or none."""

from collections.abc import Iterator

from eigenstream.formats.collecting.collector import Collector, TextEdge
from eigenstream.formats.content.text import Text
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import Columns, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.table.numbers import is_number


def _fit(file: File) -> Fit:
    """With weights, this is also an edge list under comments of one word."""
    hubs: list[str] = []
    rows: list[tuple[str, list[str]]] = []
    for line in filter(str.strip, file.head):
        hub = _hub(line)
        cells = line.split()
        if hub:
            hubs.append(hub)
        elif not hubs or len(cells) > 2 or not all(map(is_number, cells[1:])) or "#" in line[0]:
            return Fit.NO
        else:
            rows.append((hubs[-1], cells))
    if not rows:
        return Fit.NO
    others = [cells[0] for _, cells in rows]
    if all(len(cells) == 1 for _, cells in rows):
        # Or else each line is a row with another separator.
        separated = any(sign in other for other in others for sign in (*",;|", "::"))
        return Fit.NO if separated else Fit.SURE
    pairs = {(hub, cells[0]) for hub, cells in rows}
    loops = sum(hub == other for hub, other in pairs)
    # Comments would not be nodes, and a node's edges would start with that node again and again.
    linked = not set(hubs).isdisjoint(others)
    fractions = any("." in cell for _, cells in rows for cell in cells[1:])
    fractions = fractions and not any("." in other for other in others)
    if 2 * loops >= len(pairs) or (len(pairs) < 0.9 * len(rows) and not fractions):
        return Fit.NO
    if any(sign in other for other in others for sign in ",;|"):
        return Fit.NO
    if linked or fractions:
        return Fit.LIKELY
    alike = {is_number(name) for name in (*hubs, *others)}
    if len(alike) > 1:
        return Fit.NO
    return Fit.LIKELY if len(hubs) > 2 else Fit.POSSIBLE


def _hub(line: str) -> str | None:
    cells = line.strip()[1:].split()
    return cells[0] if line.lstrip().startswith("#") and len(cells) == 1 else None


def _read(file: File, request: Request) -> EdgeList:
    report = ImportReport(format="lgl", columns=Columns(source="#", target="1"))
    collector = Collector(request, report)
    if collector.add_each(_edges(file.text, collector)):
        report.columns.weight = "2"
    return collector.finish()


def _edges(text: Text, collector: Collector) -> Iterator[TextEdge]:
    hub = None
    for line, content in text.lines():
        cells = content.split()
        if not cells:
            collector.report.skipped += 1
        elif named := _hub(content):
            hub = named
            collector.add_node(hub, line)
        elif hub is None or len(cells) > 2 or cells[0] == "#":
            raise broken(
                line, "LGL has a line `# node`, then a neighbour and its weight to a line."
            )
        else:
            yield line, hub, cells[0], "".join(cells[1:])


LGL = Reader("lgl", "LGL", _fit, _read)
