"""Predicted attributes, beside label spreading and a logistic regression on the embedding."""

from statistics import fmean

import numpy as np
from scipy.sparse import diags_array
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.workloads import labelled
from benchmarks.workloads.edges import adjacency
from eigenstream import Tracker
from eigenstream.arrays import Bools, Ints

GRAPHS = ("LastFM Asia", "Facebook pages", "email-Eu-core")
SHARES = (0.1, 0.5)
SEEDS = 3
BATCHES = 20
MOST_LOSS, MOST_OVERCONFIDENCE = 0.005, 0.05


def run(options: Options, report: Report) -> None:
    rows, targets = [], []
    seeds = range(options.samples or (1 if options.quick else SEEDS))
    for name in progress(["5 uneven blocks"] if options.quick else GRAPHS, "Predictions"):
        graph = labelled.load(name, options.data)
        trials = [_trial(graph, seed) for seed in seeds]
        for share, *runs in zip(SHARES, *trials, strict=True):
            row = {column: fmean(one[column] for one in runs) for column in runs[0]}
            rows.append({"graph": name, "known": share} | row)
            loss = max(row["label spreading"], row["regression"]) - row["accuracy"]
            gap = abs(row["mean probability"] - row["accuracy"])
            targets += [
                Target(f"{name}, {share}: behind the better rival", loss, at_most=MOST_LOSS),
                Target(f"{name}, {share}: probability off by", gap, at_most=MOST_OVERCONFIDENCE),
            ]
    report.add(
        "Predictions",
        f"Accuracy on the other nodes, as the mean of {len(seeds)} seeds. The last fifth of the "
        f"edges arrives in {BATCHES} batches. The last fit is as old as it may be.",
        rows,
    )
    add_targets(options, report, "predictions", targets)


def _trial(graph: labelled.Labelled, seed: int) -> list[Row]:
    random, nodes = np.random.default_rng(seed), list(range(len(graph.groups)))
    edges, lots = random.permutation(graph.edges), random.random(len(nodes))
    tracker = Tracker(edges[: 4 * len(edges) // 5], operators=["normalized_laplacian"])
    known = {
        node: {str(share): int(graph.groups[node]) for share in SHARES if lots[node] < share}
        for node in nodes
    }
    tracker.update(set_attributes=known)
    for step, batch in enumerate(np.array_split(edges[4 * len(edges) // 5 :], BATCHES)):
        for share in SHARES if step == BATCHES - 1 else ():
            tracker.predictions(str(share), [0])
        tracker.update(add_edges=batch)
    vectors, rows = normalize(tracker.embedding(nodes, operator="normalized_laplacian").vectors), []
    for share in SHARES:
        is_known, found = lots < share, tracker.predictions(str(share), nodes)
        model = LogisticRegression(C=10, max_iter=500).fit(
            vectors[is_known], graph.groups[is_known]
        )
        guesses = {
            "accuracy": np.array(found.values),
            "label spreading": _spread(graph, is_known),
            "regression": model.predict(vectors),
        }
        row = {way: np.mean((guess == graph.groups)[~is_known]) for way, guess in guesses.items()}
        rows.append(row | {"mean probability": np.nanmean(found.probabilities[~is_known])})
    return rows


def _spread(graph: labelled.Labelled, is_known: Bools) -> Ints:
    """Zhou et al., NIPS 2003, with α = 0.9."""
    matrix = adjacency(graph.edges, len(is_known))
    roots = diags_array(matrix.sum(axis=1) ** -0.5)
    matrix = roots @ matrix @ roots
    spread = seeds = np.eye(graph.count)[graph.groups] * is_known[:, None]
    for _ in range(30):
        spread = 0.9 * (matrix @ spread) + seeds
    return np.asarray(spread.argmax(axis=1))
