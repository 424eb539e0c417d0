"""A published stream through the whole service, against SciPy on the final graph."""

import io

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import eigsh

from tests.support.replies import ok
from tests.support.server import Server

GRAPH = "/graphs/mathoverflow"


def edges_by_first_appearance(file):
    rows = np.loadtxt(file, dtype=np.int64)
    edges = np.sort(rows[np.argsort(rows[:, 2], kind="stable"), :2], axis=1)
    edges = edges[edges[:, 0] != edges[:, 1]]
    return edges[np.sort(np.unique(edges, axis=0, return_index=True)[1])]


def true_top_100(edges):
    ids, ends = np.unique(edges, return_inverse=True)
    half = scipy.sparse.coo_array((np.ones(len(edges)), ends.reshape(-1, 2).T), (len(ids),) * 2)
    values, vectors = eigsh((half + half.T).tocsr(), 64, v0=np.ones(len(ids)), tol=1e-6)
    scores = vectors @ (np.exp(values - values.max()) * vectors.sum(axis=0))
    return {str(node) for node in ids[np.argsort(-scores)[:100]]}


def download(server, route):
    reply = server.http.get(f"{GRAPH}/{route}?format=npz").raise_for_status()
    with np.load(io.BytesIO(reply.content)) as file:
        return dict(file)


def test_mathoverflow_streams_in_and_survives_a_kill(data_dir, tmp_path):
    edges = edges_by_first_appearance(data_dir / "sx-mathoverflow.txt.gz")
    first, rest = np.array_split(edges, 2)
    nodes = {str(node) for node in np.unique(edges)}

    with Server(tmp_path) as server:
        sent = 0
        for version, batch in enumerate([first, *np.array_split(rest, 50)], start=1):
            reply = ok(server.http.post(f"{GRAPH}/updates", json={"add_edges": batch.tolist()}))
            sent += len(batch)
            assert (reply["version"], reply["edge_count"]) == (version, sent)
            assert reply["residual"] <= 0.05
        assert (reply["node_count"], reply["edge_count"]) == (len(nodes), 187_986)

        top = {entry["node"] for entry in ok(server.http.get(f"{GRAPH}/central-nodes"))["nodes"]}
        assert len(top & true_top_100(edges)) >= 98
        clusters, embedding = download(server, "clusters"), download(server, "embedding")
        assert set(clusters["nodes"]) == nodes
        assert (clusters["labels"] >= 0).all()

        server.kill()
        server.start()
        after = download(server, "embedding")
        assert after["version"] == 51
        np.testing.assert_array_equal(after["nodes"], embedding["nodes"])
        np.testing.assert_allclose(after["vectors"], embedding["vectors"], rtol=0, atol=1e-7)
        np.testing.assert_array_equal(download(server, "clusters")["labels"], clusters["labels"])
