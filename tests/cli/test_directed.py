"""Directed graphs through the commands, the import route and the client."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from eigenstream import Client, Tracker
from eigenstream.errors import InvalidInputError, NotFoundError

# Arcs have a direction, and edges hold both ways.
MIXED = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 2\n2 1 5\n*Edges\n2 3 1\n'
VALUES = np.linalg.svd([[0, 2, 0], [5, 0, 1], [0, 1, 0]])[1]


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.mark.parametrize("verb", ["import", "replay"])
def test_a_file_keeps_its_direction_in_a_directed_graph(command, client, graph_id, verb):
    Path("mixed.net").write_text(MIXED)
    for flags in ["--directed"], []:
        assert "dropped" not in command(verb, "mixed.net", "--graph", graph_id, *flags).err
        assert client.info(graph_id).edge_count == 4
    assert client.embedding(graph_id).eigenvalues == pytest.approx(VALUES, abs=1e-9)
    hubs = command("top", graph_id, "--measure", "eigenvector", "--side", "source", "--json")
    assert hubs.records[0]["nodes"][0] == client.embedding(graph_id).nodes[1]


@pytest.mark.parametrize("verb", ["import", "replay"])
def test_an_undirected_graph_warns_of_a_directed_file(command, graph_id, verb):
    Path("mixed.net").write_text(MIXED)
    assert "--directed true" in command(verb, "mixed.net", "--graph", graph_id).err
    assert "dropped" not in command(verb, "mixed.net", "--graph", graph_id, "--directed=false").err


def test_a_dry_run_counts_directed_edges(command):
    Path("mixed.net").write_text(MIXED)
    assert "4 edges" in command("import", "mixed.net", "--dry-run", "--directed", "true").out


def test_an_import_creates_a_directed_graph_or_nothing(client, graph_id):
    with pytest.raises(InvalidInputError):
        client.import_file(graph_id, b"source,target,weight\na,b,1e200\n", directed=True)
    with pytest.raises(NotFoundError):
        client.info(graph_id)
    assert client.import_file(graph_id, MIXED.encode(), directed=True).edge_count == 4
    with pytest.raises(InvalidInputError, match="exists and is directed"):
        client.import_file(graph_id, MIXED.encode(), directed=False)
    with pytest.raises(InvalidInputError, match="fixed when it was created"):
        client.configure(graph_id, directed=False)
    with pytest.raises(InvalidInputError, match="no laplacian"):
        client.embedding(graph_id, operator="laplacian")


def test_a_trackers_first_import_may_make_it_directed():
    tracker = Tracker(k=3)
    assert tracker.import_file(MIXED.encode(), directed=True).edge_count == 4
    with pytest.raises(InvalidInputError, match="exists and is undirected"):
        Tracker([(1, 2)]).import_file(MIXED.encode(), directed=True)


def test_a_snapshot_keeps_both_sides_and_their_pin(client, graph_id, tmp_path):
    client.create(graph_id, directed=True, k=4)
    assert client.update(graph_id, add_edges=nx.path_graph(3)).edge_count == 4
    client.update(graph_id, add_edges=[(0, "sink")], add_nodes=["lone"])
    client.pin(graph_id, "start")
    client.export(graph_id, tmp_path / "saved", "snapshot")
    copy = f"{graph_id}-copy"
    assert client.restore(copy, tmp_path / "saved").node_count == 5
    for side in "source", "target":
        now, pinned = (
            client.embedding(graph_id, side=side),
            client.embedding(copy, side=side, at="start"),
        )
        assert pinned.nodes == now.nodes == client.embedding(copy, side=side).nodes
        np.testing.assert_allclose(pinned.vectors, now.vectors, atol=1e-6)
    client.delete(copy)


def test_many_nodes_by_name_may_lack_the_side(client, graph_id):
    names = [f"{'item ' * 30}{n}" for n in range(600)]
    client.create(graph_id, directed=True, k=2)
    client.update(graph_id, add_edges=[("user", name) for name in names])
    asked = [*names, "user"]
    assert client.embedding(graph_id, asked).vectors[:, 0] == pytest.approx([0] * 600 + [1])
    assert client.clusters(graph_id, 1, nodes=asked).labels.tolist() == [-1] * 600 + [0]
    ranks = client.central_nodes(graph_id, nodes=asked, side="source").ranks
    assert ranks.tolist() == [2] * 600 + [1]
    with pytest.raises(NotFoundError, match="nobody"):
        client.embedding(graph_id, [*names, "nobody"])
