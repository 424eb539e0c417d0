"""Clusters of streamed graphs against known labels. Run with -s to see the figures."""

import gzip
import os
import re

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from benchmarks.workloads.generators import block_model
from eigenstream.analysis.clusters import cluster
from eigenstream.graph.batch import Batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.analysis.graphs import CLUSTERED, change, labels_of

BATCHES = 20
SMALL_BATCHES = 10
# The last of each block count is where exact vectors begin to fail.
MORE_BLOCK_MODELS = [(5, 0.01), (5, 0.03), (5, 0.035), (10, 0.02), (10, 0.027), (20, 0.017)]

slow = pytest.mark.skipif(not os.environ.get("SLOW_TESTS"), reason="slow: set SLOW_TESTS=1")


def read_polblogs(folder):
    text = gzip.decompress((folder / "polblogs.gml.gz").read_bytes()).decode()
    edges = np.array(re.findall(r"source (\d+)\s+target (\d+)", text), int) - 1
    return edges, np.array(re.findall(r"\bvalue (\d)", text), int)


def read_email(folder):
    labels = np.loadtxt(folder / "email-Eu-core-department-labels.txt", int)[:, 1]
    return np.loadtxt(folder / "email-Eu-core.txt.gz", int), labels


def read_lastfm(folder):
    table = {"dtype": int, "delimiter": ",", "skiprows": 1}
    labels = np.loadtxt(folder / "lastfm_asia_target.csv", **table)[:, 1]
    return np.loadtxt(folder / "lastfm_asia_edges.csv", **table), labels


@pytest.mark.parametrize(
    ("read", "least"), [(read_polblogs, 0.78), (read_email, 0.39), (read_lastfm, 0.50)]
)
def test_streamed_clusters_match_published_labels_and_then_hold_still(data_dir, read, least):
    edges, truth = read(data_dir)
    edges = np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0)
    rng = np.random.default_rng(0)
    nodes, count = np.unique(edges), len(set(truth))
    graph, followed = TrackedGraph(GraphSettings(**CLUSTERED)), None
    for batch in np.array_split(rng.permutation(edges), BATCHES):
        change(graph, add_edges=batch.tolist())
        followed = cluster(graph, n_clusters=count, previous=followed)
    found = {
        "followed": followed,
        "fresh": cluster(graph, n_clusters=count),
        "auto": cluster(graph),
    }
    index = {
        name: adjusted_rand_score(truth[nodes], labels_of(graph, clustering, nodes))
        for name, clustering in found.items()
    }

    kept = {"followed": [], "auto": []}
    for _ in range(SMALL_BATCHES):
        change(graph, add_edges=rng.choice(nodes, (5, 2), replace=False).tolist())
        for name, asked in (("followed", count), ("auto", None)):
            before, found[name] = (
                found[name],
                cluster(graph, n_clusters=asked, previous=found[name]),
            )
            kept[name].append(np.mean(before.labels == found[name].labels))

    worst = min(kept["followed"] + kept["auto"])
    print(read.__name__, index, "auto count", found["auto"].n_clusters, "least kept", worst)
    assert min(index["followed"], index["fresh"]) >= least
    assert worst >= 0.95


def exact_clusters(edges, nodes, count):
    """The textbook recipe: exact vectors with τ at the mean degree, unit rows and k-means."""
    matrix = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(nodes, nodes))
    matrix = matrix + matrix.T
    degrees = matrix.sum(axis=1)
    scale = sparse.diags_array((degrees + degrees.mean()) ** -0.5)
    start = np.random.default_rng(0).standard_normal(nodes)
    vectors = eigsh(scale @ matrix @ scale, count, which="LA", v0=start, tol=1e-6)[1]
    return KMeans(count, n_init=5, random_state=0).fit_predict(normalize(vectors))


@pytest.mark.parametrize(
    ("blocks", "p_out"),
    [(10, 0.005), *(pytest.param(*case, marks=slow) for case in MORE_BLOCK_MODELS)],
)
def test_the_papers_block_model_clusters_as_well_as_with_exact_vectors(blocks, p_out):
    """10,000 nodes, of which the last 500 arrive in ten steps."""
    edges, truth = block_model(10_000, blocks, p_in=0.05, p_out=p_out)
    arrival = edges.max(axis=1)
    graph, found, indices = TrackedGraph(GraphSettings(**CLUSTERED)), None, []
    for nodes in range(9500, 10_001, 50):
        new = edges[(graph.graph.node_count <= arrival) & (arrival < nodes)].astype(np.int32)
        names = [str(node) for node in range(nodes)]
        graph.apply(Batch(names, add_edges=new, add_weights=np.ones(len(new))))
        found = cluster(graph, n_clusters=blocks, previous=found)
        if nodes in (9750, 10_000):
            exact = exact_clusters(edges[arrival < nodes], nodes, blocks)
            both = (labels_of(graph, found, names), exact)
            indices.append([adjusted_rand_score(truth[:nodes], labels) for labels in both])

    print(blocks, p_out, "ours and exact", indices, "auto count", cluster(graph).n_clusters)
    assert all(ours >= 0.98 * exact for ours, exact in indices)
