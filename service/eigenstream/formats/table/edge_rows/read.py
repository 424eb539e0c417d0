"""A table with one edge to a row."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Bools
from eigenstream.formats.collecting.cells import Cells
from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.base import Block, Column, Table, Top
from eigenstream.formats.table.edge_rows.doubts import doubts_about_first_row, doubts_about_sides
from eigenstream.formats.table.edge_rows.ends import tell_ends
from eigenstream.formats.table.edge_rows.roles import Roles
from eigenstream.formats.table.edge_rows.values import tell_values
from eigenstream.formats.table.times import kind_of_times, only_rise

# JODIE's files, and the many that copy them, number users and items apart.
_TWO_SIDED_HEADER = ["user_id", "item_id", "timestamp", "state_label"]
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}\b")


def read_edge_rows(
    table: Table, request: Request, report: ImportReport, *, two_sided: bool | None = None
) -> EdgeList:
    """Read the edges. `two_sided` is whether the file says that its sides are numbered apart."""
    options = request.options
    top = table.top()
    _refuse_nodes(top, options)
    roles = tell_ends(top, request, table.spread)
    tell_values(top, roles, request)
    direction = _direction_column(top)
    when = (roles.time, roles.hour) if request.with_times else (None, None)
    wanted = (roles.source, roles.target, roles.weight, *when, direction)
    used = list(dict.fromkeys(column.at for column in wanted if column))

    report.warnings += top.warnings
    dotted = any(map(_DOTTED_DATE.match, top.rows[0][1]))
    collector = Collector(request, report, likely_mark=table.likely_mark, dotted_dates=dotted)
    mutual = [np.empty(0, bool)]
    for whole in table.blocks(top.rows[0][0], top.width, used):
        block = _without_header(whole, top, used)
        report.skipped += len(whole.lines) - len(block.lines)
        cells = dict(zip(used, block.columns, strict=True))
        weights, days, hours, kinds = (cells[one.at] if one else None for one in wanted[2:])
        ends = cells[roles.source.at], cells[roles.target.at]
        kept = collector.add_edges(block.lines, *ends, weights, days, hours)
        if kinds is not None:
            mutual.append(_equal(pc.utf8_lower(kinds), "undirected")[kept])
    found = collector.finish()
    if direction is not None:
        found.declare(mutual=np.concatenate(mutual))

    _keep_times_from_weights(found, roles, request)
    report.header = bool(top.header) or top.numbered
    report.columns = roles.describe()
    report.skipped += top.skipped
    report.warnings += roles.warnings + doubts_about_first_row(found, top, options)
    _tell_sides(found, options, (top.header or [])[:4] == _TWO_SIDED_HEADER or two_sided)
    return found


def _refuse_nodes(top: Top, options: ImportOptions) -> None:
    header = [name.casefold() for name in top.header or []]
    chosen = options.source or options.target
    if header[:2] == ["id", "label"] and not ({"source", "target"} & set(header) or chosen):
        raise broken(1, "this is a table of nodes. Import the table of edges, or set table=nodes.")


def _direction_column(top: Top) -> Column | None:
    """Gephi says of each edge whether it is directed."""
    types = (column for column in top.columns if column.name.lower() == "type")
    words = ("directed", "undirected")
    return next((one for one in types if one.all_are(lambda cell: cell.lower() in words)), None)


def _without_header(block: Block, top: Top, used: list[int]) -> Block:
    """Files that were joined repeat their header."""
    if not top.named:
        return block
    repeated = np.ones(len(block.lines), bool)
    for at, cells in zip(used, block.columns, strict=True):
        if repeated.any():
            repeated &= _equal(cells, top.columns[at].name)
    return block.only(~repeated)


def _equal(cells: Cells, text: str) -> Bools:
    return np.asarray(pc.equal(cells, pa.scalar(text)).to_numpy(zero_copy_only=False))


def _keep_times_from_weights(found: EdgeList, roles: Roles, request: Request) -> None:
    """The whole column may show what its first rows did not."""
    if roles.weight is None or not roles.weight_by_place or roles.time is not None:
        return
    rising = "a clock, as it only rises" if only_rise(found.weights) else None
    if kind := kind_of_times(found.weights) or rising:
        roles.take_for_times(roles.weight, kind)
        if request.with_times and request.options.time is None:
            found.times = found.weights
        found.weights = np.ones(len(found.edges))


def _tell_sides(found: EdgeList, options: ImportOptions, declared: bool | None) -> None:
    if options.bipartite:
        found.split_sides()
    elif options.bipartite is None and declared:
        found.split_sides()
        found.report.warnings.append(
            "The file numbers its two sides apart, so ids start with left: and right:, "
            "as with bipartite=true."
        )
    elif options.bipartite is None and declared is None:
        found.report.warnings += doubts_about_sides(found)
