"""Both clients against a real server."""

import gzip
import io
import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from eigenstream import Client, errors
from eigenstream.client import queries
from tests.support.server import Server


@pytest.fixture(scope="module")
def client(server, connect):
    with connect(server.url, api_key="") as connected:
        yield connected


def test_a_graph_from_creation_to_deletion(client, graph_id):
    assert client.create(graph_id, k=np.int64(4), tolerance=None).settings["tolerance"] is None
    update = client.update(graph_id, add_edges=nx.path_graph(9), remove_nodes=["absent"])
    assert (update.version, update.node_count, update.edge_count, update.ignored) == (1, 9, 8, 1)
    assert client.configure(graph_id, k=6).settings["k"] == 6
    assert client.info(graph_id) in client.graphs()
    client.delete(graph_id)
    with pytest.raises(errors.NotFoundError):
        client.delete(graph_id)


def test_the_embedding_rebuilds_the_graph(client, graph_id):
    graph = nx.florentine_families_graph()
    client.update(graph_id, add_edges=graph)
    found = client.embedding(graph_id)
    rebuilt = found.vectors * found.eigenvalues @ found.vectors.T
    np.testing.assert_allclose(rebuilt, nx.to_numpy_array(graph, found.nodes), atol=1e-9)


@pytest.mark.parametrize("query_bytes", [7000, 10])
def test_chosen_nodes_come_in_the_order_asked(client, graph_id, query_bytes, monkeypatch):
    monkeypatch.setattr(queries, "MAX_QUERY_BYTES", query_bytes)
    ids = ["C#", "a b&c=d+", "北京", 2**70, "007", 7]
    client.update(graph_id, add_edges=itertools.pairwise(ids))
    whole, labels = client.embedding(graph_id), client.clusters(graph_id, 2).labels
    asked = [*ids[::-1], "C#"]
    rows = [whole.nodes.index(str(node)) for node in asked]
    np.testing.assert_allclose(
        client.embedding(graph_id, asked).vectors, whole.vectors[rows], atol=1e-12
    )
    np.testing.assert_array_equal(client.clusters(graph_id, 2, nodes=asked).labels, labels[rows])
    assert client.embedding(graph_id, []).vectors.shape == (0, 6)
    with pytest.raises(errors.NotFoundError, match="nobody"):
        client.embedding(graph_id, ["C#", "nobody"])


def test_rankings_come_as_arrays(client, graph_id):
    client.update(graph_id, add_edges=[("a", "b"), ("b", "c")], add_nodes=["lone"])
    central = client.central_nodes(graph_id, measure="eigenvector")
    assert central.nodes == ["b", "a", "c", "lone"]
    np.testing.assert_allclose(np.exp(central.log_scores), [0.5**0.5, 0.5, 0.5, np.nan])
    similar = client.similar_nodes(graph_id, "a", 1)
    assert similar.nodes == ["c"]
    np.testing.assert_allclose(similar.similarities, [1])


def test_an_empty_graph_gives_empty_arrays(client, graph_id):
    client.create(graph_id)
    assert client.embedding(graph_id).vectors.shape == (0, 0)
    assert client.clusters(graph_id).n_clusters == len(client.central_nodes(graph_id).scores) == 0


def test_a_file_may_be_a_path_bytes_or_open(client, graph_id, tmp_path):
    path = tmp_path / "edges.gz"
    path.write_bytes(gzip.compress(b"from,to\na,b\n"))
    part_read = io.BytesIO(b"junk\nc,d\n")
    part_read.readline()
    counts = [client.import_file(graph_id, file).edge_count for file in (path, b"b,c", part_read)]
    assert counts == [1, 2, 3]
    assert client.import_file(graph_id, path, header=False).file["rows"] == 2


def test_exports_and_snapshots_are_written_whole_or_not_at_all(client, graph_id, tmp_path):
    client.update(graph_id, add_edges=[("a", "b")])
    client.export(graph_id, tmp_path / "backup", "snapshot")
    saved = (tmp_path / "backup").read_bytes()
    with pytest.raises(errors.NotFoundError):
        client.export(graph_id + "-absent", tmp_path / "backup", "snapshot")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [saved]
    assert client.restore(graph_id + "-copy", tmp_path / "backup").edge_count == 1


def test_refusals_keep_their_kind_code_and_place(client, graph_id):
    client.create(graph_id)
    with pytest.raises(errors.ConflictError):
        client.create(graph_id, k=2)
    with pytest.raises(errors.VersionMismatchError):
        client.update(graph_id, add_nodes=["a"], if_version=5)
    with pytest.raises(errors.InvalidInputError, match="line 2") as caught:
        client.import_file(graph_id, b"a,b,1\nb,c,x\n")
    assert (caught.value.status, caught.value.code) == (422, "invalid_file")
    for bad in (np.nan, "x", None, 1j, object()):
        with pytest.raises(errors.InvalidInputError, match=r"add_edges\[1\]"):
            client.update(graph_id, add_edges=[("a", "b"), ("b", "c", bad)])
    for name in ("..", "a/b", ""):
        with pytest.raises(errors.InvalidInputError, match="not a graph id"):
            client.delete(name)
    assert client.info(graph_id).version == 0


def test_threads_may_share_a_client(client, graph_id):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: client.update(graph_id, increment_edges=[("a", "b")]), range(12)))
    np.testing.assert_allclose(client.embedding(graph_id).eigenvalues, [12, -12])


def test_the_url_and_the_key_come_from_the_environment(tmp_path, monkeypatch):
    with Server(tmp_path, api_key="secret", max_body_bytes="1MB", max_import_rows=9) as keyed:
        monkeypatch.setenv("EIGENSTREAM_URL", keyed.url.removeprefix("http://"))
        monkeypatch.setenv("EIGENSTREAM_API_KEY", "secret\n")
        with Client() as client, Client(api_key="wrong") as stranger:
            assert client.graphs() == []
            with pytest.raises(errors.TooLargeError):
                client.import_file("g", b"a,b\n" * 5_000_000)
            with pytest.raises(errors.TooLargeError, match="9 rows"):
                client.import_file("g", b"a,b\n" * 10)
            with pytest.raises(errors.UnauthorizedError):
                stranger.graphs()


@pytest.mark.parametrize("query_bytes", [7000, 10])
def test_an_export_takes_filters_and_ids(client, graph_id, tmp_path, query_bytes, monkeypatch):
    monkeypatch.setattr(queries, "MAX_QUERY_BYTES", query_bytes)
    odd = {node: {"odd": bool(node % 2)} for node in range(9)}
    client.update(graph_id, add_edges=nx.path_graph(9), set_attributes=odd)

    def saved(what, **query):
        client.export(graph_id, tmp_path / "saved.csv", what, **query)
        return pd.read_csv(tmp_path / "saved.csv")

    for what in ("embedding", "clusters", "nodes"):
        found = saved(what, nodes=np.arange(5, 12), where={"odd": np.True_}, missing="skip")
        assert found["node"].tolist() == [5, 7]
    assert saved("edges", node=0)[["source", "target"]].to_numpy().tolist() == [[0, 1]]
    assert saved("edges", node=[]).empty
    for what in ("recommendations", "similar-nodes"):
        found = saved(what, for_nodes=range(3, 5), where={"odd": False}, top=1)
        assert (found["node"].tolist(), set(found["other"] % 2)) == ([3, 4], {0})
    with pytest.raises(errors.InvalidInputError, match="similar-nodes or snapshot"):
        saved("movers")


def test_an_export_tells_its_progress(client, graph_id, tmp_path):
    client.update(graph_id, add_edges=nx.path_graph(9))
    for name, share in (("edges.csv", 1), ("edges.parquet", None)):
        told = {}
        client.export(graph_id, tmp_path / name, "edges", progress=told.__setitem__)
        assert told.popitem() == ((tmp_path / name).stat().st_size, share)
