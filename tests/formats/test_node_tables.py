import gzip
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstream.errors import InputWarning, InvalidInputError, TooLargeError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from eigenstream.graph.parse import parse_batch
from eigenstream.inputs import Draft, batch_of
from tests.support.files import read_batch, refusal, saved, zipped

ROWS = [
    {"name": "Tea, green", "id": "007", "price": 4.5, "zip": "01234", "new": True, "stock": 3},
    {"name": "NA", "id": "7", "price": None, "zip": "98765", "new": False, "stock": 0},
]
FRAME = pd.DataFrame(ROWS)
SHOP = {row["id"]: {k: v for k, v in row.items() if k != "id" and v is not None} for row in ROWS}


def nodes(content, **options):
    batch, report = read_batch(content, table="nodes", **options)
    return batch.attributes_by_id(), report


def same(found, expected):
    """True is not 1 here, nor is 1.0."""
    return json.dumps(found, sort_keys=True) == json.dumps(expected, sort_keys=True)


def parquet(**columns):
    return saved(lambda file: pq.write_table(pa.table(columns), file))


WRITERS = {
    "csv": lambda: FRAME.to_csv(index=False),
    "csv with row numbers": FRAME.to_csv,
    "german": lambda: "Shop\n\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
    "utf-16": lambda: FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "joined": lambda: FRAME[:1].to_csv(index=False) + FRAME[1:].to_csv(index=False),
    "gzip": lambda: gzip.compress(FRAME.to_csv(index=False).encode()),
    "zip": lambda: zipped({"edges.csv": "a,b\n", "nodes.csv": FRAME.to_csv(index=False)}),
    "xlsx": lambda: saved(FRAME.to_excel, index=False),
    "parquet": lambda: saved(FRAME.to_parquet),
    "parquet with an index": lambda: saved(FRAME.set_index("id").rename_axis(None).to_parquet),
    "arrow": lambda: saved(pl.DataFrame(ROWS).write_ipc),
    "lines": lambda: FRAME.to_json(orient="records", lines=True),
    "by id": lambda: FRAME.set_index("id").to_json(orient="index"),
    **{
        orient: lambda orient=orient: FRAME.to_json(orient=orient)
        for orient in ("records", "columns", "split")
    },
}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_kind_of_table_gives_the_same_attributes(writer):
    found, report = nodes(WRITERS[writer]())
    assert same(found, SHOP)
    assert (report.rows, report.nodes, report.attributes["new"]) == (2, 2, "boolean")


@pytest.mark.parametrize(
    ("cells", "values", "warns"),
    [
        (["1", "", "-2"], [1, None, -2], False),
        (["1", "2.5", "1e3"], [1.0, 2.5, 1000.0], False),
        (["1,5", "1.234,5"], [1.5, 1234.5], False),
        (["1,234.5", "2"], [1234.5, 2.0], False),
        (["1", "NA", "2"], [1, None, 2], True),
        (["TRUE", "false"], [True, False], False),
        (['["a", "b"]', "[]", "['c']"], [["a", "b"], [], ["c"]], False),
        (["2024-01-31 12:00:00", "2024-02-01"], ["2024-01-31T12:00:00", "2024-02-01"], False),
        (["31.01.2024", "01.02.2024"], ["2024-01-31", "2024-02-01"], False),
        (["01/02/2024", "03/02/2024"], None, True),
        (["7", "007"], None, True),
        (["+4915112345", "+4915112346"], None, True),
        (["1", "12345678901234567890"], None, True),
        (["1", "9007199254740993"], None, True),
        (["1", "1e999"], None, True),
        (["1", "2", "soon"], None, True),
        (["$1.50", "$2"], None, True),
        (["1", "#DIV/0!"], [1, None], True),
        (["NA", "DE"], None, False),
        (["1.2.10", "1.3.10"], None, False),
        (["[1]", "[draft]"], None, False),
        (['{"weight": 2}', '{"a": 1}'], None, False),
    ],
)
def test_a_column_has_one_kind_and_loses_nothing(cells, values, warns):
    found, report = nodes(pd.DataFrame({"x": cells}).rename_axis("id").to_csv())
    assert same([one.get("x") for one in found.values()], values or cells)
    assert bool(report.warnings) == warns


def test_a_late_cell_decides_for_the_whole_column():
    rows = "".join(f"{row},{row % 9}\n" for row in range(200_000))
    found, report = nodes(f"id,code\n{rows}last,007\n")
    assert (found["1"], found["last"]) == ({"code": "1"}, {"code": "007"})
    assert "line 200002" in report.warnings[0]


def test_a_decimal_comma_is_told_from_any_column_or_asked_about():
    assert nodes('id,a,b\nx,"1,5",1.250\n')[0] == {"x": {"a": 1.5, "b": 1250}}
    assert "line 2" in refusal('id,a\nx,"1,250"\n', table="nodes")
    assert nodes('id,a\nx,"1,250"\n', decimal="point")[0] == {"x": {"a": 1250}}


def test_typed_columns_keep_their_kinds():
    content = parquet(
        id=[1.0],
        tags=[["a", "b"]],
        day=[date(2024, 1, 31)],
        at=[datetime(2024, 1, 31, 12, tzinfo=UTC)],
        small=np.array([0.1], np.float32),
        price=[Decimal("4.50")],
        long=[2**60],
        text=["12"],
        record=[{"a": 1}],
        gap=[np.nan],
    )
    kept = {"tags": ["a", "b"], "day": "2024-01-31", "at": "2024-01-31T12:00:00Z", "small": 0.1}
    batch, report = read_graph(content, ImportOptions(table="nodes"), max_rows=9)
    kept |= {"price": 4.5, "long": str(2**60), "text": "12"}
    assert same(batch.attributes_by_id(), {"1": kept})
    assert ["record" in report.warnings[0], "gap" in report.warnings[1]] == [True, True]


def test_json_of_several_kinds_becomes_text_and_records_are_left_out():
    found, report = nodes('{"id":1,"a":1,"b":{"c":1}}\n{"a":"x","id":2,"c":["k"]}')
    assert found == {"1": {"a": "1"}, "2": {"a": "x", "c": ["k"]}}
    assert any("several kinds" in warning for warning in report.warnings)


def test_a_table_with_no_header_has_numbered_columns():
    found, report = nodes("0 1\n1 1\n2 21\n")
    assert (found["0"], report.header, report.id) == ({"column_2": 1}, False, "column_1")
    assert nodes("# node dept\n0 1\n")[0] == {"0": {"dept": 1}}
    assert nodes("ann,red\nbob,red\n")[0]["ann"] == {"column_2": "red"}


def test_a_heading_above_the_header_and_a_total_below_the_rows_are_noticed():
    found, report = nodes("Keys,Values\nid,x\na,1\nTotal,1\n")
    assert found["a"] == {"x": 1}
    assert ["title" in report.warnings[0], "Total" in report.warnings[1]] == [True, True]


def test_the_ids_may_be_in_any_column_and_alone():
    assert nodes("x,sku\n1,a\n", id="sku")[0] == nodes("x,sku\n1,a\n", id=2)[0] == {"a": {"x": 1}}
    assert nodes("id\na\nb\n")[0] == {"a": {}, "b": {}}
    assert nodes("id,x\n")[0] == {}


def test_of_a_repeated_id_the_last_filled_cell_counts():
    found, report = nodes("id,x,y\na,1,2\nb,3,4\na,5,\n")
    assert (found["a"], report.merged) == ({"x": 5, "y": 2}, 1)
    assert "line 4" in report.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "detail"),
    [
        ("id,x,x\na,1,2\n", {}, 'line 1: two columns are called "x"'),
        ("id,,x\na,1,2\n", {}, "line 1: in column 2"),
        ("id,$x\na,1\n", {}, "line 1: in column 2"),
        ("id,x\na,1\n,2\n", {}, "line 3: the row has a value"),
        ("id,x\na,1\nb,2,3\n", {}, "line 3: the row has 3 cells"),
        (f"id,x\na,b\nc,{'y' * 5000}\n", {}, 'line 3: in "x"'),
        (f"id,x\n{'y' * 2000},1\n", {}, "line 2: the node id"),
        ('[{"id": 1},\n2]', {}, "line 2: a node must be"),
        ('{"id": 1, "x": ["\\ud800"]}', {}, "lone surrogate"),
        (parquet(id=["a", None], x=[1, 2]), {}, "row 2: the row has a value"),
        (parquet(id=[2.0**60], x=[1]), {}, "lost its last digits"),
        ("id,x\na,1\n", {"id": "sku"}, 'id: "sku" is not one of'),
        ("id,x\na,1\n", {"weight": "x"}, "weight is for edges"),
        ("graph [ node [ id 1 ] ]", {}, "attributes=true"),
        ("[]", {}, "no nodes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_named_with_its_place(content, options, detail):
    assert detail in refusal(content, table="nodes", **options)


@pytest.mark.parametrize("shape", [(30, 1), (5, 30)])
@pytest.mark.parametrize("write", ["to_csv", "to_parquet", "to_json"])
def test_rows_and_cells_are_limited(shape, write):
    frame = pd.DataFrame(np.ones(shape)).add_prefix("x").assign(id=range(shape[0]))
    with pytest.raises(TooLargeError):
        read_graph(saved(getattr(frame, write)), ImportOptions(table="nodes"), max_rows=10)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.astype(object),
        FRAME.convert_dtypes(),
        FRAME.astype({"zip": "category"}),
        FRAME.set_index("id").rename_axis("sku"),
        FRAME.set_axis([5, 9]),
        pl.DataFrame(ROWS),
        pl.DataFrame(ROWS).cast({"zip": pl.Categorical}).lazy(),
        pa.Table.from_pylist(ROWS),
    ],
)
def test_a_data_frame_is_read_as_a_node_table(frame):
    changes = {"add_edges": [("x", "7")], "set_attributes": frame}
    for batch in batch_of(**changes), parse_batch(Draft(**changes).body()):
        assert batch.names == ["x", "7", "007"]
        assert same(batch.attributes_by_id(), SHOP)


def test_pandas_periods_and_bins_become_their_text():
    frame = pd.DataFrame({"id": [1], "month": [pd.Period("2024-01")], "age": pd.cut([3], [0, 9])})
    found = batch_of(set_attributes=frame).attributes_by_id()
    assert found == {"1": {"month": "2024-01", "age": "(0, 9]"}}


def test_a_data_frame_warns_and_refuses_as_a_file_does():
    with pytest.warns(InputWarning, match="repeat an id"):
        batch_of(set_attributes=pd.DataFrame({"id": [1, 1], "x": [["a"], ["b"]]}))
    with pytest.warns(InputWarning, match="For the index"):
        batch_of(set_attributes=pd.DataFrame({"x": ["a", "b", "c"]}, index=[4, 2, 9]))
    with pytest.raises(InvalidInputError, match="set_attributes: row 2"):
        batch_of(set_attributes=pl.DataFrame({"id": [1, None], "x": [1, 2]}))
