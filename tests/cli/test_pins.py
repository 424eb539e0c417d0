"""The commands for pins and for single nodes."""

import networkx as nx
import numpy as np
import pytest

from eigenstream import Client


@pytest.fixture
def client(server, graph_id):
    with Client(server.url) as connected:
        connected.create(graph_id, k=4)
        connected.update(graph_id, add_edges=nx.ring_of_cliques(4, 10))
        yield connected


def test_a_pin_is_made_compared_with_exported_and_deleted(command, client, graph_id):
    assert "eigenstream pin" in command("movers", graph_id).err
    assert "Pinned version 1" in command("pin", graph_id, "before").out
    assert "Choose another name" in command("pin", graph_id, "before").err
    client.update(graph_id, remove_nodes=[5], add_edges=[(5, node) for node in range(20, 30)])

    lines = command("movers", graph_id, "-n", 2).out.splitlines()
    assert lines[0].startswith("Drift from before to version 2: 0.0")
    assert lines[3].split()[:2] == ["1", "5"]
    (record,) = command("movers", graph_id, "--since", "before", "--json").records
    assert (record["nodes"][0], record["since"]) == ("5", "before")

    assert command("export", graph_id, "now.npz", "--align", "before", "--polish").code == 0
    with np.load("now.npz") as file:
        expected = client.embedding(graph_id, align="before", polish=True)
        np.testing.assert_array_equal(file["vectors"], expected.vectors)
        assert file["drift"] == record["drift"]

    row = command("pin", graph_id).out.splitlines()[-1]
    assert row.split() == ["before", "1", "40", "4", "adjacency"]
    assert "No pin is named" in command("pin", graph_id, "--delete").err
    assert command("pin", graph_id, "before", "--delete").code == 0
    assert command("pin", graph_id, "--json").records[0]["pins"] == []


def test_top_ranks_chosen_nodes_and_similar_takes_a_newcomer(command, client, graph_id):
    last = client.central_nodes(graph_id).nodes[-1]
    row = command("top", graph_id, "--node", last).out.splitlines()[-1]
    assert row.split()[:2] == ["40", last]
    (record,) = command("similar", graph_id, "--linked-to", 15, "-n", 3, "--json").records
    assert (record["node"], {int(node) // 10 for node in record["nodes"]}) == ("", {1})


def test_ids_are_erased_from_the_arguments_and_a_file(command, client, graph_id, tmp_path):
    client.pin(graph_id, "p")
    (tmp_path / "ids").write_bytes(b"\xef\xbb\xbf2\r\n\nabsent\n")
    out = command("erase", graph_id, 1, "--file", "ids").out
    assert out.splitlines()[1:] == [
        *("  2 in graph", "  2 in pins/p", "  1 not found"),
        "Redis has rewritten its file.",
    ]
    assert command("erase", graph_id, 3, "--json").records[0]["found"] == [["graph", "pins/p"]]
    assert "--file" in command("erase", graph_id).err
    assert "last written" in command("describe", graph_id).out
