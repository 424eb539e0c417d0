"""The commands that talk to a server."""

import argparse
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from eigenstream.cli import loading, main
from eigenstream.cli.entry import COMMANDS

# Two triangles that share no node, and a tail on one of them.
FRIENDS = "source,target\nann,bob\nbob,cy\ncy,ann\ncy,dee\nx,y\ny,z\nz,x\n"


@pytest.fixture
def friends(command, graph_id):
    Path(f"{graph_id}.csv").write_text(FRIENDS)
    outcome = command("import", f"{graph_id}.csv")
    assert f"{graph_id}: 7 nodes, 7 edges" in outcome.out
    assert (outcome.code, outcome.err) == (0, "")
    return graph_id


def test_top_lists_the_central_nodes(command, friends):
    header, _, first, _ = command("top", friends, "-n", 2).out.splitlines()
    assert header.split()[:3] == ["rank", "node", "score"]
    assert first.split()[:3] == ["1", "cy", "1.000"]
    (record,) = command("top", friends, "--measure", "eigenvector", "--json").records
    assert (record["nodes"][0], record["log_scores"][-1]) == ("cy", None)


def test_clusters_lists_sizes_and_members(command, friends):
    _, _, first, second = command("clusters", friends, "-n", 2).out.splitlines()
    assert first.split() == ["0", "4", "57.1%", "cy,", "ann,", "bob,", "dee"]
    assert second.split()[:2] == ["1", "3"]
    (record,) = command("clusters", friends, "-n", 2, "--json").records
    assert record["labels"] == [0, 0, 0, 0, 1, 1, 1]


def test_a_dry_run_shows_the_reading_and_the_first_edges_and_makes_no_graph(command, graph_id):
    Path("f.csv").write_text("from;to;weight\nann;b\x1bob;1,5\nb\x1bob;ann;2\ncy;ann;4\n")
    flags = "--dry-run", "--graph", graph_id, "--k", 4, "--duplicates", "sum"
    lines = [line.split() for line in command("import", "f.csv", *flags).out.splitlines()]
    assert ["Graph", "3", "nodes,", "2", "edges"] in lines
    assert lines[-4:-2] == [["ann", "b\\x1bob", "3.5"], ["cy", "ann", "4"]]
    (record,) = command("import", "f.csv", *flags, "--json").records
    assert record["edges"][1] == {"source": "cy", "target": "ann", "weight": 4}
    assert command("describe", graph_id).code == 1
    assert record["file"] == command("import", "f.csv", *flags[1:], "--json").records[0]["file"]


def test_a_dry_run_gives_the_error_that_the_import_would(command):
    Path("f.csv").write_text("source,target,weight\na,b,1\nb,c,heavy\n")
    dry, real = command("import", "f.csv", "--dry-run"), command("import", "f.csv")
    assert (dry.code, dry.err, "line 3" in dry.err) == (1, real.err, True)


def test_similar_lists_the_nearest_nodes(command, friends):
    header, _, first = command("similar", friends, "x", "-n", 1).out.splitlines()
    assert (header.split(), first.split()[:2]) == (["rank", "node", "similarity"], ["1", "y"])
    (record,) = command("similar", friends, "x", "-n", 2, "--json").records
    # Rows of |A|^½ for a triangle: |A| has 4/3 on its diagonal, and 1/3 off it.
    assert (record["nodes"], record["similarities"]) == (["y", "z"], pytest.approx([0.25, 0.25]))
    assert "no node 'zed'" in command("similar", friends, "zed").err


def test_a_graph_is_listed_described_and_deleted(command, friends):
    assert [friends, "7", "7", "1"] in [row.split()[:4] for row in command("list").out.splitlines()]
    (record,) = command("describe", friends, "--json").records
    assert record in command("list", "--json").records
    first, second, *_ = command("describe", friends).out.splitlines()
    assert (first.startswith(f"{friends}: 7 nodes, 7 edges"), second.split()) == (True, ["k", "64"])
    assert command("delete", friends, "--if-version", 5).code == 1
    assert command("delete", friends).out == f"Deleted {friends}.\n"
    assert (command("describe", friends).code, command("delete", friends).code) == (1, 1)


def test_a_backup_is_restored_but_over_a_graph_only_if_asked(command, friends):
    assert command("backup", friends, "saved").code == 0
    assert "7 nodes, 7 edges" in command("restore", f"{friends}-copy", "saved").out
    Path("more.csv").write_text("source,target\nann,zed\n")
    command("import", "more.csv", "--graph", friends)
    assert "--replace" in command("restore", friends, "saved").err
    assert command("restore", friends, "more.csv", "--replace").code == 1
    assert command("describe", friends, "--json").records[0]["node_count"] == 8
    assert command("restore", friends, "saved", "--replace", "--json").records[0]["node_count"] == 7


def test_parquet_files_hold_the_embedding_and_the_clusters(command, friends):
    assert command("export", friends, "e.parquet", "--dims", 1, "--scale", "full").code == 0
    frame = pl.read_parquet("e.parquet")
    largest = nx.adjacency_spectrum(nx.lollipop_graph(3, 1)).real.max()
    assert np.linalg.norm(frame["vector"].to_numpy()) == pytest.approx(largest)
    assert command("clusters", friends, "-n", 2, "-o", "c.parquet").code == 0
    labels = pd.read_parquet("c.parquet")
    assert labels["node"].tolist() == frame["node"].to_list()
    assert labels["label"].tolist() == [0, 0, 0, 0, 1, 1, 1]


def test_export_chooses_the_format_by_the_file_name(command, friends):
    assert command("export", friends, "e.NPZ", "--dims", 2).code == 0
    with np.load("e.NPZ") as file:
        assert file["vectors"].shape == (7, 2)
    assert command("export", friends, "c.csv", "-n", 2).code == 0
    assert Path("c.csv").read_text().splitlines()[:2] == ["node,label", "ann,0"]
    assert ".npz, .parquet or .csv" in command("export", friends, "e.xlsx").err
    assert "absent/e.csv: No such file" in command("export", friends, "absent/e.csv").err


def test_import_passes_options_and_settings_on(command, graph_id, server):
    Path("e.txt").write_text("1 2 1254192988\n")
    outcome = command("import", "e.txt", "--graph", graph_id, "--k", 3)
    assert "set --weight 3" in outcome.err
    assert server.http.get(f"/graphs/{graph_id}").json()["settings"]["k"] == 3
    (record,) = command("import", "e.txt", "--graph", graph_id, "--weight", 3, "--json").records
    assert (record["version"], record["file"]["columns"]["weight"]) == (2, "3")
    assert "other settings" in command("import", "e.txt", "--graph", graph_id, "--k", 4).err


def test_a_failed_import_leaves_no_graph(command, graph_id, server):
    Path("e.csv").write_text("a,b,1\nb,c,heavy\n")
    outcome = command("import", "e.csv", "--graph", graph_id, "--k", 3)
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith('error: line 2: the weight "heavy"')
    assert "--weight none" in outcome.err
    assert server.http.get(f"/graphs/{graph_id}").status_code == 404


def test_errors_are_messages_or_json(command, graph_id):
    assert command("import", "absent.csv").err == "error: absent.csv: No such file or directory.\n"
    outcome = command("top", graph_id, "--json")
    assert (outcome.code, json.loads(outcome.err)["code"]) == (1, "graph_not_found")


def test_ids_cannot_drive_the_terminal(command, graph_id, server):
    edges = [["\x1b[2Jann", "[red]:smile:\n"]]
    server.http.post(f"/graphs/{graph_id}/updates", json={"add_edges": edges})
    for name in ("top", "clusters"):
        out = command(name, graph_id).out
        assert "\x1b" not in out
        assert r"[red]:smile:\n" in out


def test_replay_sends_the_rows_by_time(command, graph_id, server):
    Path("calls.csv").write_text(
        "from,to,weight,date\na,b,3,2024-03-01\nc,d,1,2024-02-01\nb,a,7,2024-01-01\ne,e,1,2024-04-01"
    )
    words = ("replay", "calls.csv", "--self-loops", "drop", "--json", "--graph")
    records = command(*words, graph_id, "--batch-size", 1).records
    assert [(r["node_count"], r["edge_count"]) for r in records] == [(3, 1), (5, 2), (5, 2)]
    assert len(command(*words, graph_id + "s", "--steps", 2, "--duplicates", "sum").records) == 2
    for graph, weight in ((graph_id, 3), (graph_id + "s", 10)):
        values = server.http.get(f"/graphs/{graph}/embedding").json()["eigenvalues"]
        assert values[0] == pytest.approx(weight)


def test_replay_says_when_a_file_has_no_times(command, graph_id):
    nx.write_gml(nx.path_graph(4), "path.gml")
    outcome = command("replay", "path.gml", "--graph", graph_id)
    assert "4 nodes, 3 edges, version 3" in outcome.out
    assert "in the file's order" in outcome.err


@pytest.mark.parametrize(
    ("file", "graph"),
    [
        ("data/ca-CondMat.txt.gz", "ca-CondMat"),
        ("Café friends (2).CSV", "Cafe-friends-2"),
        ("out.moreno_train", "out.moreno_train"),
        ("out.csv", "out"),
        ("out.graphml", "out"),
    ],
)
def test_a_graph_is_named_after_its_file(file, graph):
    assert loading.graph_id(argparse.Namespace(graph=None, file=file)) == graph


def test_a_name_that_gives_no_id_asks_for_one(command):
    Path("朋友1.csv").write_text(FRIENDS)
    assert "--graph" in command("import", "朋友1.csv").err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: eigenstream {name}")


def test_a_pipe_is_read_and_a_terminal_gets_a_progress_bar(command, graph_id):
    screen, terminal = pty.openpty()
    try:
        done = subprocess.run(
            [sys.executable, "-m", "eigenstream", "import", "-", "--graph", graph_id, "--json"],
            input=FRIENDS.encode(),
            stdout=subprocess.PIPE,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
            timeout=120,
            check=True,
        )
        assert json.loads(done.stdout)["edge_count"] == 7
        assert b"Reading and solving" in os.read(screen, 1 << 16)
    finally:
        os.close(screen)
        os.close(terminal)
