"""The ways to read a graph file: as a batch, as a preview, or as its rows.

A file is unpacked (`content`), given to the reader that knows it (`detection`, `readers`), and
comes back as rows (`edges`), which `merge` makes into a batch. The readers need pyarrow, so they
are loaded only when something is read.
"""

import sys
from dataclasses import replace

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.lookalikes import lookalikes
from eigenstream.formats.merge import as_increments, count_edges, to_batch, to_dated_batch
from eigenstream.formats.options import ImportOptions, ImportReport, Preview, PreviewEdge
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import MAX_ID_LENGTH
from eigenstream.graph.time.clock import Clock
from eigenstream.memory import return_freed_memory

PREVIEW_EDGES = 10
# A file with fewer rows leaves too little behind to be worth a walk through the heap.
MANY_ROWS = 100_000
_NO_CLOCK = Clock()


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
    request = Request(options, max_bytes, max_rows, max_id_length, with_times=dated)
    batch, report = _read_batch(data, request, directed)
    _give_back(report.rows)
    return as_increments(batch) if options.existing == "add" else batch, report


def preview(
    data: bytes,
    options: ImportOptions | Request,
    *,
    edges: int = PREVIEW_EDGES,
    directed: bool = False,
    clock: Clock = _NO_CLOCK,
) -> Preview:
    """The report or the error that `read_graph` would give, and the first edges that would last.

    `clock` is the graph's. A `Request` brings limits along with the options.
    """
    request = (
        options if isinstance(options, Request) else Request(options, max_id_length=MAX_ID_LENGTH)
    )
    request = replace(request, with_times=clock.lifetime.horizon is not None)
    batch, report = _read_batch(data, request, directed)
    ends, weights, expired = batch.add_edges, batch.add_weights, 0
    if batch.time is not None:
        lasts = batch.add_times > clock.moved_to(batch.time, follows_wall_clock=False).cutoff
        ends, weights, expired = ends[lasts], weights[lasts], count_edges(weights[~lasts])
    listed = [
        PreviewEdge(source=batch.names[source], target=batch.names[target], weight=weight)
        for (source, target), weight in zip(ends[:edges].tolist(), weights, strict=False)
    ]
    return Preview(file=report, edges=listed, expired=expired)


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


def _read_batch(data: bytes, request: Request, directed: bool) -> tuple[Batch, ImportReport]:
    from eigenstream.formats.event_times import event_times
    from eigenstream.formats.nodes.read import read_node_file

    options = request.options
    if options.table == "nodes":
        return read_node_file(data, request)
    found = _read(data, request)
    if request.with_times and (times := event_times(found, options)) is not None:
        return to_dated_batch(found, times, options, directed=directed), found.report
    return to_batch(found, options, directed=directed), found.report


def _give_back(rows: int) -> None:
    """The solve that follows an import needs the room."""
    if rows >= MANY_ROWS:
        return_freed_memory()
