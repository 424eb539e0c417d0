"""A graph file's bytes into one batch."""

import sys
import unicodedata

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.formats.detection import choose_reader
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.file import File
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.text import decode
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import MAX_ID_LENGTH


def read_graph(
    data: bytes,
    options: ImportOptions,
    *,
    max_bytes: int = sys.maxsize,
    max_rows: int = sys.maxsize,
    max_id_length: int = MAX_ID_LENGTH,
) -> tuple[Batch, ImportReport]:
    """Read a file as a batch that sets each of its edges once."""
    found = _read(data, Request(options, max_id_length, max_rows, with_times=False), max_bytes)
    report = found.report
    edges, weights = _merge(found)
    loops = edges[:, 0] == edges[:, 1]
    report.self_loops = int(np.count_nonzero(weights[loops]))
    if options.self_loops == "drop":
        edges, weights = edges[~loops], weights[~loops]
    report.edges = int(np.count_nonzero(weights))

    lone = np.ones(len(found.names), bool)
    lone[edges.ravel()] = False
    nodes = np.flatnonzero(lone).astype(np.int32)
    return Batch(found.names, add_nodes=nodes, add_edges=edges, add_weights=weights), report


def read_rows(data: bytes, options: ImportOptions) -> EdgeList:
    """Read a file's rows as they stand, with their times. The server checks the limits."""
    return _read(data, Request(options, sys.maxsize, sys.maxsize, with_times=True), sys.maxsize)


def _read(data: bytes, request: Request, max_bytes: int) -> EdgeList:
    options = request.options
    text = decode(data, options.encoding, max_bytes)
    if not text.data or text.data.isspace():
        raise broken(None, "The file is empty. Export or fetch it again.")
    file = File(text)
    reader = choose_reader(file, options)
    if reader.row_a_line:
        request.check_rows(text.data.count(b"\n"))

    found = reader.read(file, request)
    report = found.report
    report.gzip, report.encoding = text.gzip, text.encoding
    report.duplicates = options.duplicates or report.duplicates
    report.rows, report.nodes = len(found.edges), len(found.names)
    report.warnings = text.warnings + report.warnings + _lookalikes(found.names)
    return found


def _merge(found: EdgeList) -> tuple[Ints, Floats]:
    """One row for each pair of nodes, whichever way round and however often it is given."""
    if not len(found.edges):
        return found.edges, found.weights
    sources, targets = found.edges.T
    keys = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    order = np.argsort(keys, kind="stable")
    repeats = np.diff(keys[order]) == 0
    del keys
    found.report.merged = int(np.count_nonzero(repeats))
    if not found.report.merged:
        return found.edges, found.weights

    weights = found.weights[order]
    last = np.append(~repeats, True)
    if found.report.duplicates == "sum":
        starts = np.flatnonzero(np.append(True, ~repeats))
        return found.edges[order[last]], np.add.reduceat(weights, starts)
    if differing := np.count_nonzero(repeats & (weights[1:] != weights[:-1])):
        found.report.warnings.append(
            f"Rows that repeat an edge with another weight: {differing:,}. The last weight was "
            "kept; to add them up, set duplicates=sum."
        )
    return found.edges[order[last]], weights[last]


def _lookalikes(names: list[str]) -> list[str]:
    """Ids are kept as typed, so say when two differ only in case, in Unicode form or by `.0`."""
    plain: dict[str, str] = {}
    for name in names:
        key = (name if name.isascii() else unicodedata.normalize("NFKC", name)).casefold().strip()
        key = key.removesuffix(".0")
        if key != name and plain.setdefault(key, name) != name:
            return [_two_nodes(plain[key], name)]
    twin = next((name for name in names if name in plain), None) if plain else None
    return [] if twin is None else [_two_nodes(twin, plain[twin])]


def _two_nodes(first: str, second: str) -> str:
    return (
        f"The ids {shown(first)} and {shown(second)} are stored differently, so they are two "
        "nodes. If they are one, write them alike."
    )
