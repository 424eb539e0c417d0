"""Nodes, edges, filters and lists for many, on the command line."""

import csv
import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from eigenstream import Client

BASKETS = {"ann": ["tea", "jam"], "bob": ["tea", "jam", "rye"], "cy": ["tea", "rye", "oil"]}
EDGES = [(user, item, 1 + at) for user, items in BASKETS.items() for at, item in enumerate(items)]
ITEMS = {"tea": {"price": 4.5, "tags": ["hot"]}, "jam": {"price": 3}, "rye": {"price": 2}}
CHEAP = "--where", '{"price": {"$lt": 4}}'


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.fixture
def shop(client, graph_id):
    client.create(graph_id, directed=True, window=1000)
    client.update(graph_id, add_edges=EDGES, add_nodes=["lone"], set_attributes=ITEMS, time=60)
    return graph_id


def rows_of(file):
    return list(csv.reader(Path(file).read_text().splitlines(keepends=True)))[1:]


def test_a_node_is_shown_with_its_attributes_and_heaviest_edges(command, shop):
    lines = [line.split() for line in command("node", shop, "rye", "-n", 1).out.splitlines()]
    assert " ".join(lines[0]) == "rye: 2 edges (0 out, 2 in), weight 5"
    assert lines[1] == ["price", "2"]
    assert lines[5:] == [["bob", "rye", "3", "1970-01-01T00:01:00+00:00"]]
    (card,) = command("node", shop, "tea", "--direction", "out", "--json").records
    assert (card["attributes"], card["in_degree"], card["edges"]) == (ITEMS["tea"], 3, [])
    assert command("node", shop, "lone").out == "lone: 0 edges (0 out, 0 in), weight 0\n"
    assert "no node 'zed'" in command("node", shop, "zed").err


def test_a_node_has_a_cluster_only_once_its_operator_is_tracked(command, client, shop):
    assert command("node", shop, "tea", "--json").records[0]["cluster"] is None
    assert client.info(shop).settings["operators"] == ["adjacency"]
    (label,) = client.clusters(shop, nodes=["tea"], side="target").labels
    assert label >= 0
    assert f"cluster {label}\n" in command("node", shop, "tea").out


def test_nodes_and_edges_are_exported(command, shop):
    assert command("export", shop, "e.parquet", "--what", "edges").code == 0
    assert sorted(row[:3] for row in pd.read_parquet("e.parquet").itertuples(False)) == sorted(
        EDGES
    )
    command("export", shop, "e.csv", "--what", "edges", "--node", "cy", "--node", "oil", "--within")
    assert [row[:2] for row in rows_of("e.csv")] == [["cy", "oil"]]
    command("export", shop, "n.csv", "--what", "nodes", *CHEAP)
    assert [row[0] for row in rows_of("n.csv")] == ["jam", "rye"]
    assert "--where is for" in command("export", shop, "e.csv", "--what", "edges", *CHEAP).err
    assert "in .parquet or .csv" in command("export", shop, "n.npz", "--what", "nodes").err


@pytest.mark.parametrize(
    "words",
    [
        ["top"],
        ["similar", "oil"],
        ["recommend", "--linked-to", "tea"],
        ["clusters", "--side", "target"],
        ["movers", "--side", "target"],
    ],
    ids=lambda words: words[0],
)
def test_where_filters_every_list(command, client, shop, words):
    client.pin(shop, "start")
    client.update(shop, add_edges=[("ann", "oil", 9), ("cy", "jam")], time=61)
    name, *rest = words
    assert set(command(name, shop, *rest, *CHEAP, "--json").records[0]["nodes"]) == {"jam", "rye"}
    assert "prize" in command(name, shop, *rest, "--where", '{"prize": 1}').err
    assert "is not JSON" in command(name, shop, *rest, "--where", "price<4").err


def test_filtered_clusters_count_only_the_nodes_that_pass(command, shop):
    row = command("clusters", shop, "-n", 1, "--side", "target", *CHEAP).out.splitlines()[2]
    assert row.split()[:3] == ["0", "2", "100.0%"]


def test_a_filter_that_leaves_nothing_is_pointed_out(command, shop):
    for name in ("top", "clusters"):
        assert "passes --where" in command(name, shop, "--where", '{"price": "3"}').err


def test_the_node_may_come_after_the_flags(command, shop):
    assert command("recommend", shop, *CHEAP, "ann", "--json").records[0]["nodes"] == ["rye"]
    assert "Give one after the graph" in command("recommend", shop, *CHEAP).err


def test_skipped_ids_are_named(command, shop):
    words = "top", shop, "--node", "tea", "--node", "new"
    assert command(*words).code == 1
    outcome = command(*words, "--missing", "skip")
    assert ("tea" in outcome.out, outcome.err) == (True, "warning: Left out 1 unknown id: new.\n")
    assert command("similar", shop, "new", "--missing", "skip").out == ""


def test_pagerank_takes_a_direction_and_weights_and_lists_only_what_it_reaches(command, shop):
    words = "top", shop, "--measure", "pagerank", "--from-node", "oil", "--from-node", "rye"
    assert set(command(*words, "--json").records[0]["nodes"]) == {"oil", "rye"}
    (asked,) = command(*words, "--node", "ann", "--json").records
    assert asked["scores"] == [0]
    weights = "--from-weight", 3, "--from-weight", 1
    (found,) = command(*words, *weights, "--direction", "in", "--json").records
    against = nx.DiGraph([(item, user, {"weight": weight}) for user, item, weight in EDGES])
    truth = nx.pagerank(against, personalization={"oil": 3, "rye": 1}, tol=1e-12, max_iter=1000)
    expected = {node: truth[node] / max(truth.values()) for node in ("oil", "rye", "bob", "cy")}
    assert dict(zip(found["nodes"], found["scores"], strict=True)) == pytest.approx(expected)
    assert "one value for each" in command(*words, *weights[:2]).err


def test_an_empty_list_gives_its_true_reason(command, shop):
    assert "jam" in command("similar", shop, "tea").out
    assert "no edge leaves" in command("similar", shop, "tea", "--side", "source").out
    assert "no edge enters" in command("similar", shop, "ann", "--side", "target").out
    assert "has no edges" in command("similar", shop, "lone").out
    assert "no edge leaves" in command("recommend", shop, "tea").out
    for name in ("similar", "recommend"):
        assert "passes --where" in command(name, shop, "ann", "--where", '{"price": 0}').out


def test_recommendations_give_their_reasons(command, client, shop):
    found = client.recommendations(shop, "ann", explain=True)
    node, share = next(iter(found.because[0].items()))
    assert f"{node} ({share:.0%})" in command("recommend", shop, "ann", "--explain").out
    (record,) = command("recommend", shop, "ann", "--explain", "--json").records
    assert record["because"] == found.because


@pytest.mark.parametrize("name", ["recommend", "similar"])
def test_lists_for_all_go_into_a_file(command, shop, name):
    assert command(name, shop, "--for-all", "-n", 1, "-o", "all.csv").code == 0
    firsts = {row[0]: row[2] for row in rows_of("all.csv")}
    for user in BASKETS:
        assert [firsts[user]] == command(name, shop, user, "-n", 1, "--json").records[0]["nodes"]
    command(name, shop, "--for-nodes", "cy", "--for-nodes", "ann", "-o", "some.parquet")
    assert pd.read_parquet("some.parquet")["node"].unique().tolist() == ["cy", "ann"]
    assert "Add -o" in command(name, shop, "--for-all").err
    assert "--for-all" in command(name, shop, "-o", "none.csv").err


def test_ids_and_attributes_stay_text(command, client, shop):
    text = "=1+\x1b[2J\x9b\u202e[red]:smile:\n"
    client.update(shop, add_edges=[("ann", text), ("bob", text), (text, "tea")], time=61)
    client.update(shop, set_attributes={text: {"=[b]": text, "list": [text]}}, time=61)
    for words in (["node", text], ["node", "ann"], ["recommend", "ann", "--explain"]):
        out = command(words[0], shop, *words[1:]).out
        assert out.replace("\n", "").isprintable()
        assert r"\u202e[red]:smile:\n" in out
    for words in (["node", shop, f"{text}?"], ["top", shop, "--where", json.dumps({text: 1})]):
        assert command(*words).err.removesuffix("\n").isprintable()
    command("export", shop, "n.csv", "--what", "nodes", "--node", text)
    cells = pd.read_csv("n.csv").iloc[0]
    assert (cells["node"], cells["'=[b]"]) == (f"'{text}", f"'{text}")
