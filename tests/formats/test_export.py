"""The npz, Parquet and csv files."""

import csv
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstream.formats import export

NODES = ["ann", "007", "Zoë, 北京", 'a "b"\nc', "-5"]
ACCURACY = {"version": 7, "residual": 0.01, "converged": True}


def embedding(nodes, vectors, file_format):
    values = np.arange(vectors.shape[1], 0.0, -1)
    listing = {"nodes": nodes, "vectors": vectors, "eigenvalues": values} | ACCURACY
    return export.export(listing, export.EMBEDDING, file_format)


def clusters(nodes, labels, file_format):
    listing = {"nodes": nodes, "labels": labels, "sizes": np.bincount(labels[labels >= 0])}
    return export.export(listing | ACCURACY, export.CLUSTERS, file_format)


def npz(pieces):
    with np.load(io.BytesIO(b"".join(pieces)), allow_pickle=False) as file:
        return dict(file)


def parquet(pieces):
    return io.BytesIO(b"".join(pieces))


def rows(pieces, **dialect):
    return list(csv.reader(io.StringIO(b"".join(pieces).decode(), newline=""), **dialect))


@pytest.fixture(params=[8, export.PIECE_BYTES])
def vectors(request, monkeypatch):
    monkeypatch.setattr(export, "PIECE_BYTES", request.param)
    return np.asfortranarray(np.random.default_rng(0).normal(size=(len(NODES), 3)))


def test_npz_loads_without_pickle(vectors):
    arrays = npz(embedding(NODES, vectors, "npz"))
    assert arrays["nodes"].tolist() == NODES
    np.testing.assert_array_equal(arrays["vectors"], vectors)
    assert (arrays["eigenvalues"].tolist(), arrays["version"].tolist()) == ([3, 2, 1], 7)


def test_csv_keeps_every_digit(vectors):
    header, *body = rows(embedding(NODES, vectors, "csv"))
    assert header == ["node", "x1", "x2", "x3"]
    assert [row[0] for row in body] == NODES
    assert [list(map(float, row[1:])) for row in body] == vectors.tolist()


def test_parquet_loads_in_pandas_and_polars_with_every_digit(vectors):
    frame = pd.read_parquet(parquet(embedding(NODES, vectors, "parquet")))
    assert frame["node"].tolist() == NODES
    np.testing.assert_array_equal(np.stack(frame["vector"]), vectors)
    frame = pl.read_parquet(parquet(embedding(NODES, vectors, "parquet")))
    assert frame.schema == {"node": pl.String, "vector": pl.Array(pl.Float64, 3)}
    np.testing.assert_array_equal(frame["vector"].to_numpy(), vectors)


def test_parquet_has_fixed_size_vectors_and_says_what_they_are_of(vectors):
    schema = pq.read_schema(parquet(embedding(NODES, vectors, "parquet")))
    assert schema.field("vector").type == pa.list_(pa.float64(), 3)
    about = {name.decode(): json.loads(value) for name, value in schema.metadata.items()}
    assert about == ACCURACY | {"eigenvalues": [3, 2, 1]}


def test_parquet_comes_a_row_group_at_a_time(monkeypatch):
    monkeypatch.setattr(export, "PIECE_BYTES", 1000)
    pieces = list(embedding(list(map(str, range(2000))), np.ones((2000, 16)), "parquet"))
    assert max(map(len, pieces)) < sum(map(len, pieces)) / 10


def test_clusters_in_every_format():
    labels = np.array([0, -1], np.int32)
    assert rows(clusters(["a", "b"], labels, "csv")) == [
        ["node", "label"],
        ["a", "0"],
        ["b", "-1"],
    ]
    arrays = npz(clusters(["a", "b"], labels, "npz"))
    assert (arrays["labels"].tolist(), arrays["sizes"].tolist()) == ([0, -1], [1])
    frame = pl.read_parquet(parquet(clusters(["a", "b"], labels, "parquet")))
    assert frame.to_dict(as_series=False) == {"node": ["a", "b"], "label": [0, -1]}


def test_an_empty_graph_gives_empty_files():
    arrays = npz(embedding([], np.empty((0, 0)), "npz"))
    assert (arrays["nodes"].shape, arrays["vectors"].shape) == ((0,), (0, 0))
    assert rows(embedding([], np.empty((0, 0)), "csv")) == [["node"]]
    for read in pd.read_parquet, pl.read_parquet:
        assert read(parquet(embedding([], np.empty((0, 0)), "parquet"))).shape == (0, 2)


def test_one_long_id_does_not_swell_the_npz():
    nodes = ["x" * 1024, *map(str, range(5000))]
    pieces = list(clusters(nodes, np.zeros(len(nodes), np.int32), "npz"))
    assert sum(map(len, pieces)) < 4 * 1024 * len(nodes) / 100
    assert npz(pieces)["nodes"].tolist() == nodes


@pytest.mark.parametrize("node", ["=1+1", "+a", "-1+2", "@SUM(A1)", "\t=1", " =1", "＝1", "'a"])
def test_an_id_cannot_become_a_formula(node):
    assert rows(clusters([node], np.zeros(1, int), "csv"))[1][0] == "'" + node


def test_an_id_cannot_become_a_formula_where_semicolons_separate():
    _, row = rows(clusters(["a;=1+1"], np.zeros(1, int), "csv"), delimiter=";")
    assert len(row) == 1
