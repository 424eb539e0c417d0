"""Parquet, Arrow, workbooks and archives, and the limits on what they unpack to."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import sys
import tarfile
import uuid

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph, read_rows
from tests.support.files import edges_of, read, refusal, saved, zipped

BIG = 2**63 - 2
CSV = "source,target\na,b\nb,c\n"
PATH = edges_of("a b, b c")


def as_parquet(table, **keywords):
    return saved(lambda file: parquet.write_table(table, file, **keywords))


def as_arrow(table, new=pa.ipc.new_file, **keywords):
    def write(file):
        with new(file, table.schema, options=pa.ipc.IpcWriteOptions(**keywords)) as writer:
            writer.write_table(table)

    return saved(write)


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def limited(data, **limits):
    return read_graph(data, ImportOptions(), **limits)[1]


WRITERS = {
    "parquet": as_parquet,
    "arrow file": lambda table: as_arrow(table, compression="zstd"),
    "arrow stream": lambda table: as_arrow(table, pa.ipc.new_stream),
    "polars' parquet": lambda table: saved(pl.from_arrow(table).write_parquet),
    "polars' arrow": lambda table: saved(pl.from_arrow(table).write_ipc),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_typed_columns_keep_their_ids_weights_and_times(writer):
    table = pa.table(
        {
            "vector": [[1.0], [2.0]],
            "to": pa.array(["007", "NA"]).dictionary_encode(),
            "from": [BIG, BIG + 1],
            "amount": [decimal.Decimal("1.25"), None],
            "when": pa.array([86_400_000, 0], pa.timestamp("ms", "Asia/Tokyo")),
        }
    )
    data = WRITERS[writer](table)
    assert read(data)[0] == edges_of(f"{BIG} 007 1.25, {BIG + 1} NA")
    assert read_rows(data, ImportOptions()).times.tolist() == [86_400, 0]
    assert "cut short" in refusal(data[: len(data) * 2 // 3])


def test_a_table_follows_the_rules_for_a_file_and_errors_name_the_row():
    def read_table(table, options):
        sink = io.BytesIO()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        return read_rows(sink.getvalue(), options)

    def edges(frame, **options):
        found = read_table(pa.Table.from_pandas(frame), ImportOptions(**options))
        rows = zip(found.edges.tolist(), found.weights.tolist(), strict=True)
        return [(found.names[a], found.names[b], weight) for (a, b), weight in rows]

    assert edges(pd.DataFrame([[2.0, 1.0, 0.1]])) == [("2", "1", 0.1)]
    assert edges(pd.DataFrame({"p": ["a"], "q": ["b"], "r": [3]}), header=False) == [("a", "b", 3)]
    assert edges(pd.DataFrame({"u": [0, 2]}, index=["m", "n"]).assign(v=0)) == [("n", "u", 2)]
    indexed = pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [True]})
    assert edges(indexed.set_index(["source", "target"])) == [("a", "b", 1)]
    one = uuid.UUID(int=1)
    table = pa.table({"source": pa.array([one.bytes], pa.uuid()), "target": [b"\xff"]})
    assert read_table(table, ImportOptions()).names == [str(one), "ff"]
    with pytest.raises(InvalidInputError, match="row 2: a node id is missing"):
        edges(pd.DataFrame({"source": [1, np.nan], "target": [2, 3]}))
    with pytest.raises(InvalidInputError, match="lost its last digits"):
        edges(pd.DataFrame({"source": [float(BIG)], "target": [1]}))


def test_a_sheet_is_read_as_its_csv_would_be():
    rows = [["Calls"], [], [None, "From", "To", "Count", "Date"]]
    rows += [[None, 7, str(BIG), 1.5, datetime.date(2024, 1, 2)], [None, "007", 7.0, 2, None]]
    edges, report = read(as_workbook(Notes=[["Made on Monday"]], Calls=rows))
    assert edges == edges_of(f"7 {BIG} 1.5, 007 7 2")
    assert (report.format, report.sheet, report.columns.time) == ("xlsx", "Calls", "Date")
    assert refusal(as_workbook(S=[[], *rows, [None, 1, 2, "x"]])).startswith("line 7: the weight")
    assert "lost its last digits" in refusal(as_workbook(S=[[BIG, 1]]))


def test_two_sheets_of_edges_need_the_option():
    data = as_workbook(May=[["a", "b"]], June=[["b", "c"]])
    assert "Set sheet" in refusal(data)
    assert read(data, sheet="June")[0] == edges_of("b c")
    assert '"May", "June"' in refusal(data, sheet="July")


def as_tar(file, members):
    with tarfile.open(fileobj=file, mode="w:bz2") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content.encode()))


PACKED = {
    "zip": zipped({"g/": "", "g/g.csv": CSV, "__MACOSX/g/._g.csv": "\0", "README.txt": "A b c"}),
    "zip with nodes": zipped({"nodes.csv": "Id,Label\na,x\n", "edges.csv": CSV}),
    "gzip in a zip": zipped({"g.csv.gz": gzip.compress(CSV.encode()), ".DS_Store": "\0"}),
    "KONECT": saved(as_tar, {"g/meta.g": "name: g", "g/README.g": "x", "g/out.g": CSV}),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
}


@pytest.mark.parametrize("kind", PACKED)
def test_the_graph_is_taken_out_of_its_packing(kind):
    assert read(PACKED[kind])[0] == PATH
    assert "cut short" in refusal(PACKED[kind][:-30])


def test_two_graphs_in_an_archive_need_the_option():
    data = zipped({"d/train.txt": "a b\n", "d/test.txt": "b c\n"})
    assert "Set member" in refusal(data)
    edges, report = read(data, member="test.txt")
    assert (edges, report.member) == (edges_of("b c"), "d/test.txt")


def test_packing_has_a_limit_on_its_depth():
    data = CSV.encode()
    for _ in range(4):
        data = zipped({"g.zip": data})
    assert "packed over 3 times" in refusal(data)


def repeats(name, rows):
    ids = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [name])
    return pa.table({"source": ids, "target": ids})


SWELLING = {
    "zip": lambda: zipped({"g.csv": "a,b\n" * 50_000}),
    "xz": lambda: lzma.compress(b"a,b\n" * 50_000),
    "parquet": lambda: as_parquet(repeats("x" * 100, 2000)),
    "arrow": lambda: as_arrow(repeats("x" * 100, 2000), compression="lz4"),
    "workbook": lambda: as_workbook(S=[["x" * 1000, "y" * 1000]] * 200),
}


@pytest.mark.parametrize("kind", SWELLING)
def test_the_limits_hold_for_what_a_file_unpacks_to(kind):
    data = SWELLING[kind]()
    assert len(data) < 100_000
    with pytest.raises(TooLargeError, match="100,000 bytes"):
        limited(data, max_bytes=100_000)
    with pytest.raises(TooLargeError, match="100 rows"):
        limited(data, max_rows=100)


@pytest.mark.parametrize(
    "content",
    [
        "[" + "[1, 2]," * 200 + "[1, 2]]",
        '{"a": 1, "b": 2}\n' * 200,
        "a pp" + " b" * 200 + "\nc pp d",
        ",".join(map(str, range(20))) + ("\n" + ",".join("1" * 20)) * 20,
    ],
    ids=["json", "json lines", "sif", "matrix"],
)
def test_the_limit_on_rows_counts_edges_where_a_line_holds_many(content):
    with pytest.raises(TooLargeError, match="100 rows"):
        limited(content.encode(), max_rows=100)


def test_a_table_within_the_limits_is_read_by_the_confined_process():
    assert limited(as_parquet(repeats("x", 2000)), max_bytes=100_000, max_rows=2000).rows == 2000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")
def test_a_small_file_that_asks_for_gigabytes_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "a", "b"
    for data in (saved(book.save), as_arrow(repeats("x" * 50_000, 60_000), compression="zstd")):
        with pytest.raises(TooLargeError, match="bytes of memory"):
            limited(data, max_bytes=1 << 20)
