"""A table with one edge to a row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Bools
from eigenstream.formats.collecting.cells import Cells
from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.base import Block, Table, Top
from eigenstream.formats.table.edge_rows.columns import tell_roles
from eigenstream.formats.table.edge_rows.doubts import doubts_about_first_row, doubts_about_sides
from eigenstream.formats.table.edge_rows.roles import Roles
from eigenstream.formats.table.times import kind_of_times, only_rise

# JODIE's files, and the many that copy them, number users and items apart.
_TWO_SIDED_HEADER = ["user_id", "item_id", "timestamp", "state_label"]


def read_edge_rows(
    table: Table, request: Request, report: ImportReport, *, two_sided: bool | None = None
) -> EdgeList:
    """Read the edges. `two_sided` is whether the file says that its sides are numbered apart."""
    options = request.options
    top = table.top()
    _refuse_nodes(top, options)
    roles = tell_roles(table, top, options)
    direction = _direction_column(top)
    time = roles.time if request.with_times else None
    wanted = (roles.source, roles.target, roles.weight, time, direction)
    used = list(dict.fromkeys(at for at in wanted if at is not None))

    report.warnings += top.warnings
    collector = Collector(request, report, likely_mark=table.likely_mark)
    mutual = [np.empty(0, bool)]
    for whole in table.blocks(top.rows[0][0], top.width, used):
        block = _without_header(whole, top, used)
        report.skipped += len(whole.lines) - len(block.lines)
        cells = dict(zip(used, block.columns, strict=True))
        weights, times, kinds = (None if at is None else cells[at] for at in wanted[2:])
        collector.add_edges(block.lines, cells[roles.source], cells[roles.target], weights, times)
        if kinds is not None:
            mutual.append(_equal(pc.utf8_lower(kinds), "undirected"))
    found = collector.finish()
    if direction is not None:
        found.declare(mutual=np.concatenate(mutual))

    _keep_times_from_weights(found, roles, request)
    report.header = bool(top.header) or top.numbered
    report.columns = roles.describe(top)
    report.skipped += top.skipped
    report.warnings += roles.warnings + doubts_about_first_row(found, top, options)
    _tell_sides(found, options, (top.header or [])[:4] == _TWO_SIDED_HEADER or two_sided)
    return found


def _refuse_nodes(top: Top, options: ImportOptions) -> None:
    header = [name.casefold() for name in top.header or []]
    chosen = options.source or options.target
    if header[:2] == ["id", "label"] and not ({"source", "target"} & set(header) or chosen):
        raise broken(1, "this is a table of nodes. Import the table of edges.")


def _direction_column(top: Top) -> int | None:
    """Gephi says of each edge whether it is directed."""
    for at, name in enumerate(top.header or []):
        kinds = {cell.lower() for cell in top.column(at)} if name.lower() == "type" else None
        if kinds and kinds <= {"directed", "undirected"}:
            return at
    return None


def _without_header(block: Block, top: Top, used: list[int]) -> Block:
    """Files that were joined repeat their header."""
    if not top.header or top.numbered:
        return block
    repeated = np.ones(len(block.lines), bool)
    for at, cells in zip(used, block.columns, strict=True):
        if repeated.any():
            repeated &= _equal(cells, top.header[at])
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
