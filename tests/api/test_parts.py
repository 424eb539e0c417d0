"""A folder of parts is one batch."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from eigenstream import Client
from eigenstream.cli.watching import described
from eigenstream.client.folders import as_tar
from eigenstream.errors import EigenstreamError, NotFoundError
from tests.support.server import Server

ROWS = pd.DataFrame(
    np.random.default_rng(0).integers(1, [40, 40, 9, 1000], size=(600, 4)),
    columns=["source", "target", "weight", "time"],
).sort_values("time", kind="stable")


@pytest.fixture
def client(server):
    with Client(server.url, retries=0) as connected:
        yield connected


def folder_of(path, rows=ROWS, ending="parquet"):
    (path / "day=1").mkdir(parents=True)
    (path / "_temporary").mkdir()
    for name in "_SUCCESS", ".part-0.crc", "_temporary/part-9.csv":
        (path / name).write_text("not,a,part\n\0")
    (path / "empty.csv").touch()
    for number, first in enumerate(range(0, len(rows), 200)):
        write = getattr(rows[first : first + 200], f"to_{ending}")
        write(path / "day=1" / f"part-{number}.{ending}", index=False)
    return path


def edges_of(client, graph):
    found = client.list_edges(graph)
    return sorted(zip(found.sources, found.targets, found.weights.round(9).tolist(), strict=True))


@pytest.mark.parametrize(
    ("ending", "settings", "options"),
    [
        ("parquet", {}, {}),
        ("csv", {"directed": True}, {"duplicates": "sum"}),
        ("parquet", {"directed": True, "window": 500}, {}),
        ("csv", {"directed": True, "half_life": 200}, {"duplicates": "sum"}),
    ],
)
def test_parts_give_the_graph_of_the_whole_table(
    client, graph_id, tmp_path, ending, settings, options
):
    whole = f"{graph_id}-whole"
    for graph in graph_id, whole:
        client.create(graph, k=4, **settings)
    done = client.import_file(graph_id, folder_of(tmp_path, ending=ending), **options)
    expected = client.import_file(whole, ROWS.to_csv(index=False).encode(), **options)
    assert (done.version, done.file["rows"], done.node_count) == (1, 600, expected.node_count)
    if settings:
        assert edges_of(client, graph_id) == edges_of(client, whole)
    else:
        truth = nx.from_pandas_edgelist(
            ROWS.astype({"source": str, "target": str}), edge_attr="weight"
        )
        ours = nx.Graph((a, b, {"weight": weight}) for a, b, weight in edges_of(client, graph_id))
        assert nx.utils.graphs_equal(ours, truth)


@pytest.mark.parametrize(
    ("last", "complaint"),
    [
        ("source,target,weight,time\na,b,1,1\nc,d,heavy,2\n", r"'z\.csv': .*heavy"),
        ("from,to\na,b\n", r"'z\.csv': its columns are read as"),
    ],
)
def test_a_bad_part_leaves_the_graph_as_it_was(client, graph_id, tmp_path, last, complaint):
    (folder_of(tmp_path, ending="csv") / "z.csv").write_text(last)
    with pytest.raises(EigenstreamError, match=complaint):
        client.import_file(graph_id, tmp_path)
    with pytest.raises(NotFoundError):
        client.info(graph_id)
    client.update(graph_id, add_edges=[(1, 2, 0.5), ("x", 1, 1)])
    client.pin(graph_id, "before")
    before = edges_of(client, graph_id), client.info(graph_id)
    with pytest.raises(EigenstreamError, match=complaint):
        client.import_file(graph_id, tmp_path)
    assert (edges_of(client, graph_id), client.info(graph_id)) == before

    (tmp_path / "z.csv").unlink()
    with pytest.raises(EigenstreamError, match="duplicates=sum"):
        client.import_file(graph_id, tmp_path, duplicates="sum")
    first, again = (client.import_file(graph_id, tmp_path, idempotency_key="k") for _ in "12")
    assert (first, first.version, first.node_count) == (again, 2, 40)
    assert [pin.name for pin in client.pins(graph_id)] == ["before"]


def test_a_body_that_is_no_whole_tar_of_parts_is_refused(server, graph_id, tmp_path):
    with as_tar(folder_of(tmp_path / "parts")) as tar, as_tar(tmp_path / "none") as none:
        whole, empty = tar.read(), none.read()
    between_files = whole.rindex(b"day=1/part-2")
    for body in b"a,b\n", whole[:2000], whole[:between_files], empty:
        reply = server.http.post(f"/graphs/{graph_id}/import/parts", content=body)
        assert (reply.status_code, reply.json()["code"]) == (422, "invalid_file")
    assert server.http.get(f"/graphs/{graph_id}").status_code == 404


def test_the_command_loads_more_than_a_body_may_hold_and_it_survives_a_kill(tmp_path):
    folder, large = folder_of(tmp_path / "clicks", ending="csv"), folder_of(tmp_path / "large")
    with Server(tmp_path, max_body_bytes=3000, max_folder_bytes=11_000) as server:
        command = [sys.executable, "-m", "eigenstream", "import", "--url", server.url, "--json"]
        done = json.loads(subprocess.check_output([*command, folder]))
        assert (done["graph"], done["file"]["rows"]) == ("clicks", 600)
        assert b"MAX_FOLDER_BYTES" in subprocess.run([*command, large], capture_output=True).stderr
        before = server.http.get("/graphs/clicks/embedding").json()
        server.kill()
        assert server.start().http.get("/graphs/clicks/embedding").json() == before


def test_progress_in_words():
    assert described({"stage": "reading", "done": 1, "residual": None}) == "Reading, 1 part done"
    assert described({"stage": "solving", "done": 3, "residual": 0.123}).endswith("residual 0.12")
