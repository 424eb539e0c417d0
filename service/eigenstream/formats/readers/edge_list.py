"""Edge lists: SNAP, KONECT, Network Repository, Gephi, NetworkX and spreadsheets."""

import re
from dataclasses import replace

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.export import unguarded
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import NONE, ImportReport
from eigenstream.formats.readers.base import TABLE_OPTIONS, Reader
from eigenstream.formats.table.edge_rows.read import read_edge_rows

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")
_SNAP = re.compile(r"#\s*(un)?directed graph", re.IGNORECASE)
_EXPORTED = ("source,target,weight", "source,target,weight,time")


def read_edge_list(file: File, request: Request) -> EdgeList:
    """Read a table with one edge to a row. Its first line may say what kind of graph it is."""
    table, report = file.table, ImportReport(format="edge-list")
    first_line = table.head.get(1, "")
    kind, weights = konect.groups() if (konect := _KONECT.match(first_line)) else (None, None)
    if kind and table.top().width == 4:
        request = _with_konect_columns(request)
    found = read_edge_rows(table, request, report, two_sided=kind == "bip" if kind else None)
    table.describe(report)
    if first_line in _EXPORTED and b"\"'" in file.text.data:
        _remove_guards(found)

    if weights == "dynamic":
        # Each row adds an edge (+1) or takes it away (−1).
        report.duplicates = "sum"
    if kind in ("sym", "asym"):
        found.declare(mutual=kind == "sym")
    elif snap := _SNAP.match(first_line):
        found.declare(mutual=bool(snap[1]))
    return found


def _remove_guards(found: EdgeList) -> None:
    """An export puts an apostrophe before each id that a spreadsheet would take for a formula."""
    if (names := unguarded(found.names)) != found.names:
        found.names = names
        found.report.warnings.append(
            "This is an export of edges, so the apostrophes that guard ids from spreadsheets were "
            "removed. To keep them, rename a column."
        )


def _with_konect_columns(request: Request) -> Request:
    """KONECT's fourth column holds times, in whatever unit, and its third then holds weights."""
    options = request.options
    if options.time or options.weight not in (None, NONE):
        return request
    columns = {"weight": options.weight or "3", "time": "4"}
    return replace(request, options=options.model_copy(update=columns))


# Any text may be an edge list, so this reader is asked last.
EDGE_LIST = Reader("edge-list", "an edge list", lambda _: Fit.SURE, read_edge_list, TABLE_OPTIONS)
