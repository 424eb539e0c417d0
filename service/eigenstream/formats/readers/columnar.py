"""Parquet, and Arrow IPC as a file (Feather) or a stream."""

import re
import sys
from functools import partial

import pyarrow as pa

from eigenstream.formats.decoders import columnar
from eigenstream.formats.decoders.confined import damaged, run_decoder
from eigenstream.formats.decoders.limits import BETWEEN_PARTS, Limits
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import FileFormat, ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.table.typed import read_typed_table


def _read(file_format: FileFormat, what: str, file: File, request: Request) -> EdgeList:
    table = decoded_table(what, file, request)
    return read_typed_table(table, request, ImportReport(format=file_format))


def decoded_table(what: str, file: File, request: Request) -> pa.Table:
    limits = Limits(request.max_bytes, request.max_rows)
    if BETWEEN_PARTS in file.data:
        what = "set of Parquet parts, which must have the same columns,"
    if min(limits) < sys.maxsize:
        stream = run_decoder("columnar", what, file.data, request, request.options.table)
    else:
        # With no limit to hold, a process would only cost time.
        try:
            stream = columnar.decode(file.data, limits, request.options.table)
        except (pa.ArrowException, OSError, ValueError):
            raise damaged(what) from None
    return pa.ipc.open_stream(pa.py_buffer(stream)).read_all()


def _reader(file_format: FileFormat, what: str, start: bytes) -> Reader:
    return Reader(
        file_format,
        what,
        lambda file: Fit.SURE if re.match(start, file.data) else Fit.NO,
        partial(_read, file_format, what),
        ("header", "source", "target"),
        row_a_line=False,
    )


PARQUET = _reader("parquet", "Parquet file", rb"PAR1[\x00-\x08\x0e-\x1f]")
ARROW = _reader("arrow", "Arrow file", rb"ARROW1\x00|\xff\xff\xff\xff")
