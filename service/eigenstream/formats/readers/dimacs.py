"""DIMACS: `p kind nodes edges`, then `e a b` for each edge or `a a b weight` for each arc."""

import re

import numpy as np
import pyarrow.compute as pc

from eigenstream.formats.collecting.cells import as_cells, sizes
from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import NONE, Columns, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.readers.counted import (
    check_count,
    check_declared,
    numbered_names,
    read_indices,
)
from eigenstream.formats.table.written.dialect import BLANKS, Dialect
from eigenstream.formats.table.written.rows import RowReader

# The longest row: `a from to lowest capacity cost`, of a minimum-cost flow.
WIDTH = 6

# Besides comments, what describes the nodes: their supply, weight or place.
_DIALECT = Dialect(BLANKS, ("c", "n", "v", "d", "x", "#", "%"))
_SIZES = re.compile(
    r"\s*(?:p\s+([a-z][\w-]*)\s+)?([0-9]{1,18})\s+([0-9]{1,18})(\s+\d+)?\s*", re.IGNORECASE
)
_ROW = re.compile(r"\s*([ea])(\s+\d+){2}(\s+[-+\d.eE]+){0,3}\s*")
_ASIDE = re.compile(r"\s*([cnvdx](\s.*)?|[#%].*|c\W.*)?")


def _fit(file: File) -> Fit:
    lines = [line for line in file.head if not _ASIDE.fullmatch(line)]
    counts = _SIZES.fullmatch(lines[0]) if lines else None
    if counts and counts[1]:
        # Or else the first edge is from the node p.
        fitting = all(_ROW.fullmatch(line) or _SIZES.fullmatch(line) for line in lines[1:2])
        return Fit.SURE if fitting or counts[1] in ("edge", "col", "sp") else Fit.NO
    rows = [_ROW.fullmatch(line) for line in lines[bool(counts) :]]
    kinds = {row[1] if row else None for row in rows}
    if kinds not in ({"e"}, {"a"}):
        return Fit.NO
    if counts:
        return Fit.LIKELY
    # The node `a` may well have weighted edges to 1 and 2, and so may `c` and `d` beside it.
    alone = not any(re.fullmatch(r"\s*\w(\s+\S+){2}\s*", line) for line in {*file.head} - {*lines})
    if not alone or len(rows) < 2:
        return Fit.NO
    return Fit.LIKELY if kinds == {"e"} else Fit.POSSIBLE


def _read(file: File, request: Request) -> EdgeList:
    text, reader = file.text, RowReader(_DIALECT)
    line, first = next(RowReader(_DIALECT).rows(text.lines()), (1, []))
    counts = _SIZES.fullmatch(" ".join(first))
    if counts:
        check_declared(int(counts[2]), line, len(text.data))
    size = int(counts[2]) if counts else np.iinfo(np.int32).max
    # PACE's files have the p line, and rows with no letter.
    _, row = next(RowReader(_DIALECT).rows(text.lines(line + bool(counts))), (0, ["e"]))
    lettered = not row[0].isdecimal()
    weight = 4 if counts and counts[1] == "min" else 2 + lettered

    columns = Columns(source=str(1 + lettered), target=str(2 + lettered))
    report = ImportReport(format="dimacs", columns=columns)
    collector = Collector(request, report)
    mutual = [np.empty(0, bool)]
    used = (0, int(lettered), 1 + lettered, weight)
    for block in reader.blocks(text, line + bool(counts), WIDTH, used):
        letters, sources, targets, weights = block.columns
        arcs, edges = (pc.is_in(letters, as_cells([kind])).to_numpy(False) for kind in "ae")
        if lettered and not (known := arcs | edges).all():
            at = int(known.argmin())
            raise broken(
                block.lines[at],
                f"{shown(letters[at].as_py())} is not e or a, as DIMACS starts a row.",
            )
        mutual.append(~arcs)
        weighted = request.options.weight != NONE and sizes(weights).any()
        columns.weight = str(weight + 1) if weighted else columns.weight
        ends = [read_indices(cells, block.lines, size) for cells in (sources, targets)]
        collector.add_numbered(block.lines, np.column_stack(ends), weights if weighted else None)
    found = collector.finish()

    if not counts:
        size = int(found.edges.max(initial=-1)) + 1
        check_declared(size, line, len(text.data))
    elif len(found.edges) not in (2 * int(counts[3]), int(counts[3]) / 2):
        # Published files count each edge once or twice, whichever way they list it.
        check_count(len(found.edges), int(counts[3]), "edges", line)
    found.names = numbered_names(size)
    found.declare(mutual=np.concatenate(mutual))
    report.columns, report.skipped = columns, line - 1 + reader.skipped
    return found


DIMACS = Reader("dimacs", "DIMACS", _fit, _read)
