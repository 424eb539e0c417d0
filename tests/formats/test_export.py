"""The npz and csv files."""

import csv
import io

import numpy as np
import pytest

from eigenstream.formats import export

NODES = ["ann", "007", "Zoë, 北京", 'a "b"\nc', "-5"]


def npz(pieces):
    with np.load(io.BytesIO(b"".join(pieces)), allow_pickle=False) as file:
        return dict(file)


def rows(pieces, **dialect):
    return list(csv.reader(io.StringIO(b"".join(pieces).decode(), newline=""), **dialect))


@pytest.fixture(params=[40, export.PIECE_BYTES])
def vectors(request, monkeypatch):
    monkeypatch.setattr(export, "PIECE_BYTES", request.param)
    return np.asfortranarray(np.random.default_rng(0).normal(size=(len(NODES), 3)))


def test_npz_loads_without_pickle(vectors):
    arrays = npz(export.embedding_npz(NODES, vectors, np.array([3.0, 2.0, 1.0]), 7))
    assert arrays["nodes"].tolist() == NODES
    np.testing.assert_array_equal(arrays["vectors"], vectors)
    assert (arrays["eigenvalues"].tolist(), arrays["version"].tolist()) == ([3, 2, 1], 7)


def test_csv_keeps_every_digit(vectors):
    header, *body = rows(export.embedding_csv(NODES, vectors))
    assert header == ["node", "x1", "x2", "x3"]
    assert [row[0] for row in body] == NODES
    assert [list(map(float, row[1:])) for row in body] == vectors.tolist()


def test_clusters_in_both_formats():
    labels = np.array([0, -1], np.int32)
    assert rows(export.clusters_csv(["a", "b"], labels)) == [
        ["node", "label"],
        ["a", "0"],
        ["b", "-1"],
    ]
    arrays = npz(export.clusters_npz(["a", "b"], labels, [1], 2))
    assert (arrays["labels"].tolist(), arrays["sizes"].tolist()) == ([0, -1], [1])


def test_an_empty_graph_gives_empty_files():
    arrays = npz(export.embedding_npz([], np.empty((0, 0)), np.empty(0), 0))
    assert (arrays["nodes"].shape, arrays["vectors"].shape) == ((0,), (0, 0))
    assert rows(export.embedding_csv([], np.empty((0, 0)))) == [["node"]]


def test_one_long_id_does_not_swell_the_npz():
    nodes = ["x" * 1024, *map(str, range(5000))]
    pieces = list(export.clusters_npz(nodes, np.zeros(len(nodes), np.int32), [len(nodes)], 1))
    assert sum(map(len, pieces)) < 4 * 1024 * len(nodes) / 100
    assert npz(pieces)["nodes"].tolist() == nodes


@pytest.mark.parametrize("node", ["=1+1", "+a", "-1+2", "@SUM(A1)", "\t=1", " =1", "＝1", "'a"])
def test_an_id_cannot_become_a_formula(node):
    assert rows(export.clusters_csv([node], np.zeros(1, int)))[1][0] == "'" + node


def test_an_id_cannot_become_a_formula_where_semicolons_separate():
    _, row = rows(export.clusters_csv(["a;=1+1"], np.zeros(1, int)), delimiter=";")
    assert len(row) == 1
