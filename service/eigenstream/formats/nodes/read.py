"""A file that holds a node table, in whichever format."""

from eigenstream.formats.detection import describe_file, open_file
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import bad_option
from eigenstream.formats.lookalikes import refuse_rounded_ids
from eigenstream.formats.nodes.records import from_json
from eigenstream.formats.nodes.table import from_arrow, read_nodes, read_typed_nodes
from eigenstream.formats.nodes.written import from_text
from eigenstream.formats.options import ImportReport
from eigenstream.formats.readers.columnar import decoded_table
from eigenstream.formats.readers.workbook import open_sheet
from eigenstream.graph.batch import Batch


def read_node_file(data: bytes, request: Request) -> tuple[Batch, ImportReport]:
    unpacked, file, reader = open_file(data, request)
    report = ImportReport(format=reader.format)
    if reader.format in ("parquet", "arrow"):
        report.header = True
        table = from_arrow(decoded_table(reader.looks, file, request))
        batch = read_typed_nodes(table, request, report)
    elif reader.format == "json":
        batch = read_nodes(from_json(file.text, request), request, report)
    elif reader.format == "xlsx":
        report.sheet, sheet = open_sheet(file, request, report.warnings)
        table = from_text(sheet, request, report)
        batch, report.separator = read_nodes(table, request, report), None
        refuse_rounded_ids(batch.names)
    elif reader.format == "edge-list":
        batch = read_nodes(from_text(file, request, report), request, report)
    else:
        raise bad_option(
            f"table: this is {reader.looks}, and no table of nodes. Leave the option out, and set "
            "attributes=true to keep what its nodes have."
        )
    describe_file(report, unpacked, file, reader)
    return batch, report
