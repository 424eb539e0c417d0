"""Clusters against known groups, beside Leiden and scikit-learn's spectral clustering."""

import random
import warnings
from statistics import median

import igraph  # type: ignore[import-untyped]
import numpy as np
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.workloads import labelled
from benchmarks.workloads.edges import adjacency
from benchmarks.workloads.labelled import Labelled
from eigenstream import Tracker
from eigenstream.arrays import Ints

SEEDS = 5
BATCHES = 20
SMALL_BATCHES = 20
LEAST_KEPT = 0.99
# scikit-learn factorises the Laplacian, which is slow past so many nodes.
MOST_FOR_SCIKIT = 10_000
LEAST_INDEX = {
    "polblogs": 0.79,
    "email-Eu-core": 0.54,
    "LastFM Asia": 0.56,
    "primary school": 0.82,
    "circles": 0.98,
    "moons": 0.98,
}


def run(options: Options, report: Report) -> None:
    names = ["circles"] if options.quick else [*labelled.PUBLISHED, *labelled.GENERATED]
    seeds = range(options.samples or (1 if options.quick else SEEDS))
    rows: list[Row] = []
    targets = []
    for name in progress(names, "Clusters"):
        graph = labelled.load(name, options.data)
        runs = [ours(graph, seed) | rivals(graph, seed) for seed in seeds]
        row = {column: median(one[column] for one in runs) for column in runs[0]}
        row["kept"] = Percent(min(one["kept"] for one in runs))
        least = min(min(one["loaded"], one["streamed"]) for one in runs)
        rows.append({"graph": name, "groups": graph.count, "our least": least} | row)
        if name in LEAST_INDEX:
            targets += [
                Target(f"{name}: {way}", row[way], at_least=LEAST_INDEX[name])
                for way in ("loaded", "streamed")
            ]
            targets.append(Target(f"{name}: kept", float(row["kept"]), at_least=LEAST_KEPT))
    report.add(
        "Clusters",
        f"The adjusted Rand index, as the median over {len(seeds)} seeds and orders of the edges. "
        f"Loaded is one batch; streamed is {BATCHES}, with the clusters read after each. Both are "
        "given the number of groups, as scikit-learn is, and 'our least' is their lowest run. "
        f"Kept is the least share of labels left by one of {SMALL_BATCHES} batches of 5 random "
        "edges, with the count given or chosen. Leiden maximises modularity.",
        rows,
    )
    add_targets(options, report, "clusters", targets)


def ours(graph: Labelled, seed: int) -> Row:
    rng = np.random.default_rng(seed)
    edges, nodes = rng.permutation(graph.edges), range(len(graph.groups))
    loaded = Tracker(edges, operators=["normalized_laplacian"], seed=seed)
    streamed = Tracker(operators=["normalized_laplacian"], seed=seed)
    for batch in np.array_split(edges, BATCHES):
        streamed.update(add_edges=batch)
        streamed.clusters(graph.count)

    def labels(tracker: Tracker, count: int | None) -> Ints:
        return tracker.clusters(count, nodes=list(nodes)).labels

    row = {
        "loaded": adjusted_rand_score(graph.groups, labels(loaded, graph.count)),
        "streamed": adjusted_rand_score(graph.groups, labels(streamed, graph.count)),
        "count chosen": loaded.clusters().n_clusters,
        "with that count": adjusted_rand_score(graph.groups, labels(loaded, None)),
    }
    kept = []
    for _ in range(SMALL_BATCHES):
        before = {count: labels(streamed, count) for count in (graph.count, None)}
        streamed.update(add_edges=rng.choice(len(nodes), (5, 2), replace=False))
        kept += [np.mean(labels(streamed, count) == old) for count, old in before.items()]
    return row | {"kept": float(min(kept))}


def rivals(graph: Labelled, seed: int) -> Row:
    nodes = len(graph.groups)
    igraph.set_random_number_generator(random.Random(seed))
    leiden = igraph.Graph(nodes, graph.edges.tolist()).community_leiden(
        "modularity", n_iterations=-1
    )
    return {
        "scikit-learn": _by_scikit_learn(graph, seed) if nodes <= MOST_FOR_SCIKIT else np.nan,
        "Leiden's count": len(leiden),
        "Leiden": adjusted_rand_score(graph.groups, leiden.membership),
    }


def _by_scikit_learn(graph: Labelled, seed: int) -> float:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Graph is not fully connected")
        spectral = SpectralClustering(graph.count, affinity="precomputed", random_state=seed)
        spectral.fit(adjacency(graph.edges, len(graph.groups)))
    return float(adjusted_rand_score(graph.groups, spectral.labels_))
