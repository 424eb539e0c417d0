"""Choosing the reader of a file."""

from eigenstream.formats.content.unpack import Unpacked, unpack
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import bad_option, broken
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.readers.adjacency_list import ADJACENCY_LIST
from eigenstream.formats.readers.base import TABLE_OPTIONS, Reader
from eigenstream.formats.readers.columnar import ARROW, PARQUET
from eigenstream.formats.readers.dimacs import DIMACS
from eigenstream.formats.readers.edge_list import EDGE_LIST
from eigenstream.formats.readers.gml import GML
from eigenstream.formats.readers.json_graphs.documents import JSON
from eigenstream.formats.readers.lgl import LGL
from eigenstream.formats.readers.matrix import MATRIX
from eigenstream.formats.readers.matrix_market import MATRIX_MARKET
from eigenstream.formats.readers.metis import METIS
from eigenstream.formats.readers.pajek import PAJEK
from eigenstream.formats.readers.sif import SIF
from eigenstream.formats.readers.workbook import WORKBOOK
from eigenstream.formats.readers.xml_graphs import GEXF, GRAPHML

# The readers, in the order that they are asked. First those of files that are no text,
BINARY = (PARQUET, ARROW, WORKBOOK)
# then those of texts that say what they are,
ANNOUNCED = (MATRIX_MARKET, GEXF, GRAPHML, PAJEK, GML, JSON)
# then those of texts that only their shape tells from an edge list.
BY_SHAPE = (DIMACS, METIS, ADJACENCY_LIST, LGL, SIF, MATRIX)

# Edges as tuples, unless the line is two tuples, which are then nodes.
_TUPLES = rb"\s*\[?\(['\w]+, ?['\w]+(?:, ?[^()\n]+)?\)(?:,(?!\([^()]+\)(?:\n|,[^(\n]))|\s*\n)"
_DOT = rb"(?:\s|/\*[^*]*\*/|//[^\n]*+)*+(?:strict\s+)?(?:di)?graph(?:\s+\S+)?\s*\{"
# What would otherwise pass for an edge list, and give nonsense.
_FOREIGN = {
    rb"\s*<(?:!DOCTYPE\s+html|html)": "a web page. Fetch the raw file",
    _DOT: "Graphviz DOT. Convert it with gv2gml",
    rb"\s*(?:dl[\s,]+n\s*=|nodedef>)": "UCINET DL or GDF. Save it as GraphML",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself",
    _TUPLES: "Python tuples. Remove the brackets",
    rb"(?:#[^\n]*\n)*LEDA\.GRAPH\n": "LEDA. Save it as GraphML",
    rb"[^\n]*\n[ \d]+\n[RCP][SUHZR][AE] {5}": "Harwell-Boeing. Save it as Matrix Market",
    rb'(?:\s*(?:```|//|#|/\*)[^\n]*+)++\s*(?:\[\s*)?\{\s*"': "JSON under a comment. Remove that",
    rb"%PDF-": "a PDF. Save the table as CSV",
}


def read_file(data: bytes, request: Request) -> EdgeList:
    """Unpack a file, and read it with the reader that the options name or that knows it."""
    unpacked, file, reader = open_file(data, request)
    found = reader.read(file, request)
    describe_file(found.report, unpacked, file, reader)
    if request.options.attributes and found.attributes is None:
        found.report.warnings.append(
            f"No attributes are read from {reader.looks}. For a table of nodes, set table=nodes."
        )
    return found


def open_file(data: bytes, request: Request) -> tuple[Unpacked, File, Reader]:
    request.options.check_table()
    unpacked = unpack(data, request)
    file, warnings = File(unpacked.data, request.options), unpacked.warnings
    reader = _choose_reader(file, request, warnings)
    if misfit := _misfit(reader, request.options):
        owner = "workbooks" if misfit == "sheet" else "edge lists"
        raise bad_option(f"{misfit} is for {owner}, and this is {reader.format}. Leave it out.")
    if reader.row_a_line:
        request.check_rows(file.text.line_count)
    return unpacked, file, reader


def describe_file(report: ImportReport, unpacked: Unpacked, file: File, reader: Reader) -> None:
    warnings = unpacked.warnings
    report.gzip, report.member = unpacked.gzip, unpacked.member
    if reader not in BINARY:
        report.encoding, warnings = file.text.encoding, file.text.warnings + warnings
    report.warnings[:0] = warnings


def _choose_reader(file: File, request: Request, warnings: list[str]) -> Reader:
    options = request.options
    # For a binary table, format=matrix and format=edge-list say how to read its cells.
    for reader in BINARY:
        asked = options.format in (None, reader.format, MATRIX.format, EDGE_LIST.format)
        if asked and reader.fit(file) is Fit.SURE:
            return reader
    for reader in (*BINARY, *ANNOUNCED, *BY_SHAPE, EDGE_LIST):
        if reader.format == options.format:
            return reader
    for reader in ANNOUNCED:
        if reader.fit(file) is Fit.SURE:
            return reader
    for pattern, advice in _FOREIGN.items():
        if file.starts_with(pattern):
            raise broken(1, f"the file looks like {advice}, or set format=edge-list if it is one.")
    request.check_rows(file.text.line_count)
    for reader in () if options.names_columns or options.table == "nodes" else BY_SHAPE:
        able = not _misfit(reader, options)
        if able and reader.fit(file).settle(reader.format, reader.looks, warnings):
            return reader
    return EDGE_LIST


def _misfit(reader: Reader, options: ImportOptions) -> str | None:
    """An option that is set, and that this reader does not take."""
    others = (name for name in (*TABLE_OPTIONS, "sheet") if name not in reader.options)
    return next((name for name in others if getattr(options, name) is not None), None)
