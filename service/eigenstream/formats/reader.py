"""The ways to read a graph file: as a batch, as a preview, or as its rows.

A file is unpacked (`content`), given to the reader that knows it (`detection`, `readers`), and
comes back as rows (`edges`), which `merge` makes into a batch. The readers need pyarrow, so they
are loaded only when something is read.
"""

import sys

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.lookalikes import lookalikes
from eigenstream.formats.merge import to_batch, to_dated_batch
from eigenstream.formats.options import ImportOptions, ImportReport, Preview, PreviewEdge
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import MAX_ID_LENGTH
from eigenstream.memory import return_freed_memory

PREVIEW_EDGES = 10
# A file with fewer rows leaves too little behind to be worth a walk through the heap.
MANY_ROWS = 100_000


def read_graph(
    data: bytes,
    options: ImportOptions,
    *,
    directed: bool = False,
    dated: bool = False,
    max_bytes: int = sys.maxsize,
    max_rows: int = sys.maxsize,
    max_id_length: int = MAX_ID_LENGTH,
) -> tuple[Batch, ImportReport]:
    """Read a file as a batch that sets each of its edges once, in a graph `directed` or not.

    If the graph's edges expire, ask for a `dated` batch, which has the file's times.
    """
    from eigenstream.formats.event_times import event_times

    request = Request(options, max_bytes, max_rows, max_id_length, with_times=dated)
    if options.table == "nodes":
        return _read_nodes(data, request)
    found = _read(data, request)
    if dated and (times := event_times(found, options)) is not None:
        batch = to_dated_batch(found, times, options, directed=directed)
    else:
        batch = to_batch(found, options, directed=directed)
    report = found.report
    del found
    _give_back(report.rows)
    return batch, report


def preview(
    data: bytes,
    options: ImportOptions,
    *,
    edges: int = PREVIEW_EDGES,
    directed: bool = False,
    max_bytes: int = sys.maxsize,
    max_rows: int = sys.maxsize,
    max_id_length: int = MAX_ID_LENGTH,
) -> Preview:
    """The report or the error that `read_graph` would give, and the first edges."""
    request = Request(options, max_bytes, max_rows, max_id_length)
    if options.table == "nodes":
        return Preview(file=_read_nodes(data, request)[1], edges=[])
    found = _read(data, request)
    batch = to_batch(found, options, directed=directed)
    rows = zip(batch.add_edges[:edges].tolist(), batch.add_weights[:edges].tolist(), strict=True)
    listed = [
        PreviewEdge(source=found.names[source], target=found.names[target], weight=weight)
        for (source, target), weight in rows
    ]
    return Preview(file=found.report, edges=listed)


def read_rows(data: bytes, options: ImportOptions) -> EdgeList:
    """Read a file's rows as they stand, with their directions and times."""
    return _read(data, Request(options, with_times=True))


def _read(data: bytes, request: Request) -> EdgeList:
    from eigenstream.formats.detection import read_file

    found = read_file(data, request)
    _give_back(len(found.edges))
    report = found.report
    report.duplicates = request.options.duplicates or report.duplicates
    report.rows, report.nodes = len(found.edges) + report.merged, len(found.names)
    report.warnings += lookalikes(found.names)
    return found


def _read_nodes(data: bytes, request: Request) -> tuple[Batch, ImportReport]:
    from eigenstream.formats.nodes.read import read_node_file

    batch, report = read_node_file(data, request)
    _give_back(report.rows)
    return batch, report


def _give_back(rows: int) -> None:
    """The solve that follows an import needs the room."""
    if rows >= MANY_ROWS:
        return_freed_memory()
