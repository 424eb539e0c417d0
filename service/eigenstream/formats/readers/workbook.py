"""A sheet of an Excel or OpenDocument workbook, read as the text that it would be saved as."""

import json
import re
from dataclasses import replace

from eigenstream.formats.content.unpack import choose_part
from eigenstream.formats.decoders.confined import run_decoder
from eigenstream.formats.decoders.limits import ERROR_VALUE
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.lookalikes import refuse_rounded_ids
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.readers.edge_list import EDGE_LIST
from eigenstream.formats.readers.matrix import MATRIX
from eigenstream.formats.table.matrix.judge import reads_as_matrix
from eigenstream.formats.table.names import named_ends, numbered_ends
from eigenstream.formats.table.written.separators import MAX_TITLE_ROWS


def _fit(file: File) -> Fit:
    """Any zip that is no workbook has been unpacked by now."""
    return Fit.SURE if file.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else Fit.NO


def open_sheet(file: File, request: Request, warnings: list[str]) -> tuple[str, File]:
    """The sheet that holds the table: its name, and its text."""
    wanted = request.options.sheet
    argument = (wanted or "").replace("\0", "")
    sheets: dict[str, str] = json.loads(
        run_decoder("workbook", "workbook", file.data, request, argument, request.options.table)
    )
    names = [name for name, text in sheets.items() if wanted or text.strip()]
    if not names:
        raise broken(None, "The workbook is empty. Export it again.")
    of_edges = request.options.table == "edges"
    likely = list(
        filter(re.compile("(?i)edge|link" if of_edges else "(?i)node|vert").search, names)
    )
    likely = likely or [
        name for name in names if _names_ends(sheets[name]) == of_edges and "\t" in sheets[name]
    ]
    likely = likely or [name for name in names if sheets[name].count("\t") > 1]
    name = choose_part("sheet", wanted, names, likely, warnings, request)

    options = request.options.model_copy(update={"separator": "tab", "encoding": "utf-8"})
    return name, File(sheets[name].encode(errors="replace"), options)


def _read(file: File, request: Request) -> EdgeList:
    warnings: list[str] = []
    name, sheet = open_sheet(file, request, warnings)
    options = sheet.options
    is_matrix = reads_as_matrix(sheet.table, options, warnings)
    found = (MATRIX if is_matrix else EDGE_LIST).read(sheet, replace(request, options=options))
    refuse_rounded_ids(found.names)
    if error := next(filter(re.compile(ERROR_VALUE).fullmatch, found.names), None):
        raise broken(None, f"The error {error} stands in place of a node id. Correct its formula.")
    report = found.report
    report.format, report.sheet, report.separator = "xlsx", name, None
    report.warnings[:0] = warnings
    return found


def _names_ends(text: str) -> bool:
    lines = text.lstrip("\n").split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS]
    rows = [line.split("\t") for line in lines]
    return bool(numbered_ends(rows[0])) or any(map(named_ends, rows))


_OPTIONS = ("sheet", "comment", "skip", "header", "source", "target")
WORKBOOK = Reader("xlsx", "a workbook", _fit, _read, _OPTIONS, row_a_line=False)
