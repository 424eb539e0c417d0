"""An id comes back whole, though NumPy and C take a NUL for the end of a text."""

import csv
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstream import Client, Tracker
from tests.support import groups

IDS = ["a", "a\0", "a\0\0", "\0", "a\0b", "a\0c", "7", "7\0", "é\0", "the longest of all\0"]
RING = list(itertools.combinations(IDS, 2))


@pytest.fixture
def client(server, graph_id):
    with Client(server.url) as client:
        client.create(graph_id, **groups.SETTINGS)
        cycle = [(f"n{node}", f"n{(node + 1) % 400}") for node in range(400)]
        client.update(graph_id, add_edges=RING + cycle)
        yield client


def test_every_read_gives_ids_whole(client, graph_id, tmp_path):
    client.pin(graph_id, "pin")
    client.update(graph_id, add_edges=[("a\0", "n0")])
    assert list(client.events(graph_id, follow=False))
    client.export(graph_id, tmp_path / "snapshot", "snapshot")
    client.restore(graph_id, tmp_path / "snapshot")
    for found in (
        client.embedding(graph_id),
        client.embedding(graph_id, IDS),
        client.embedding(graph_id, at="pin"),
        client.embedding(graph_id, align="pin"),
        client.clusters(graph_id, 2),
        client.central_nodes(graph_id, len(IDS)),
        client.central_nodes(graph_id, nodes=IDS),
        client.movers(graph_id, "pin", 1000),
        client.dense_groups(graph_id).groups[0],
        next(client.events(graph_id, follow=False)),
    ):
        assert sorted(node for node in found.nodes if node[0] != "n") == sorted(IDS)
    assert set(client.similar_nodes(graph_id, "a\0\0", 9).nodes) == set(IDS) - {"a\0\0"}
    assert client.recommendations(graph_id, "n0", among=["7\0"]).nodes == ["7\0"]


@pytest.mark.parametrize("what", ["embedding", "clusters"])
def test_every_file_holds_ids_whole(client, graph_id, tmp_path, what):
    for ending in ("npz", "parquet", "csv"):
        client.export(graph_id, tmp_path / f"file.{ending}", what)
    with np.load(tmp_path / "file.npz") as arrays:
        stripped = zip(arrays["nodes"], arrays["node_lengths"], strict=True)
        assert [node.ljust(length, "\0") for node, length in stripped][: len(IDS)] == IDS
    assert pq.read_table(tmp_path / "file.parquet")["node"].to_pylist()[: len(IDS)] == IDS
    with (tmp_path / "file.csv").open(encoding="utf-8", newline="") as file:
        assert [row["node"] for row in csv.DictReader(file)][: len(IDS)] == IDS


@pytest.mark.parametrize("repeats", [1, 100])
@pytest.mark.parametrize(
    "kind",
    [
        list,
        nx.Graph,
        lambda edges: np.array(edges, object),
        lambda edges: pd.DataFrame(edges, columns=["source", "target"]),
        lambda edges: pa.table(list(zip(*edges, strict=True)), names=["source", "target"]),
    ],
)
def test_every_kind_of_input_keeps_ids_apart(kind, repeats):
    tracker = Tracker(kind(RING * repeats), k=2)
    assert (tracker.embedding().nodes, tracker.edge_count) == (IDS, len(RING))
