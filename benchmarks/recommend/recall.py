"""Recall@20 after streaming, beside a fresh solve and other recommenders."""

import time
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array

from benchmarks.options import Options
from benchmarks.recommend import clicks, rivals
from benchmarks.report import Report, Row, announce
from benchmarks.speed.figures import Target, add_targets
from eigenstream import Tracker
from eigenstream.arrays import Ints

TOP = 20
BATCH = 1000
LISTS_AT_ONCE = 5000
USERS_AT_ONCE = 128
LEAST_RECALL = {"Gowalla": 0.190, "Yelp2018": 0.0664}
ALS_NOTE = ", ".join(f"{name} {value:g}" for name, value in rivals.ALS_SETTINGS.items())
STREAMED, FRESH = "Eigenstream, streamed", "Eigenstream, fresh solve"


def run(options: Options, report: Report) -> None:
    splits = {"generated": clicks.quick()} if options.quick else _published(options)
    targets = []
    for name, split in splits.items():
        rows = list(_compare(name, split, options))
        report.add(
            f"Recall@{TOP}: {name}",
            f"k = {options.settings.k}. The share of a user's held-out items that are in the top "
            f"{TOP}, averaged over the users who have any. Streamed: the last fifth of the "
            f"training pairs arrives in batches of {BATCH:,}. ALS is untuned: {ALS_NOTE}.",
            rows,
        )
        recalls = {row["recommender"]: float(row["recall"]) for row in rows}
        ours = recalls[STREAMED]
        targets += [
            Target(f"{name}: recall", ours, at_least=LEAST_RECALL.get(name)),
            Target(f"{name}: recall over GF-CF's", ours / recalls["GF-CF"], at_least=1),
            Target(f"{name}: gap to a fresh solve", abs(ours / recalls[FRESH] - 1), at_most=0.01),
        ]
    add_targets(options, report, "recall", targets)


def _published(options: Options) -> dict[str, clicks.Split]:
    loaders = {"Amazon": clicks.amazon, "Gowalla": clicks.gowalla, "Yelp2018": clicks.yelp}
    return {name: load(options) for name, load in loaders.items()}


def _compare(name: str, split: clicks.Split, options: Options) -> Iterator[Row]:
    train, test = split.matrix(split.train), split.matrix(split.test)
    users = np.random.default_rng(0).permutation(np.unique(split.test[:, 0]))[: options.samples]

    def row(recommender: str, seconds: float, lists: Iterable[Ints]) -> Row:
        recall = f"{mean_recall(test, users, lists):.4f}"
        return {
            "recommender": recommender,
            "users": len(users),
            "recall": recall,
            "training s": seconds,
        }

    edges = clicks.named(split.train)
    k = options.settings.k
    for recommender, loaded, rank in (
        (STREAMED, 4 * len(edges) // 5, k),
        (FRESH, len(edges), k),
        (f"{FRESH} at k = {4 * k}", len(edges), 4 * k),
    ):
        announce(f"{name}: {recommender}")
        started = time.perf_counter()
        tracker = Tracker(edges[:loaded], directed=True, k=rank, operators=["normalized_laplacian"])
        for start in range(loaded, len(edges), BATCH):
            tracker.update(add_edges=edges[start : start + BATCH])
        yield row(recommender, time.perf_counter() - started, _our_lists(tracker, train, users))
    for recommender, trained_on in rivals.installed().items():
        announce(f"{name}: {recommender}")
        started = time.perf_counter()
        scorer = trained_on(train)
        yield row(recommender, time.perf_counter() - started, _their_lists(scorer, train, users))


def mean_recall(test: csr_array, users: Ints, lists: Iterable[Ints]) -> float:
    shares = [
        np.isin(test.indices[test.indptr[user] : test.indptr[user + 1]], items).mean()
        for user, items in zip(users, lists, strict=True)
    ]
    return float(np.mean(shares))


def _our_lists(tracker: Tracker, train: csr_array, users: Ints) -> Iterator[Ints]:
    """A user with no training pair is not in the graph, and counts as all misses."""
    known = np.diff(train.indptr) > 0
    for some in np.split(users, range(LISTS_AT_ONCE, len(users), LISTS_AT_ONCE)):
        asked = [f"u{user}" for user in some[known[some]]]
        lists = tracker.recommendations(top=TOP, for_nodes=asked).results if asked else {}
        for user in some:
            nodes = lists[f"u{user}"].nodes if known[user] else []
            yield np.array([int(node[1:]) for node in nodes], np.int64)


def _their_lists(scorer: rivals.Scorer, train: csr_array, users: Ints) -> Iterator[Ints]:
    for start in range(0, len(users), USERS_AT_ONCE):
        scores = scorer(some := users[start : start + USERS_AT_ONCE])
        scores[train[some].nonzero()] = -np.inf
        yield from np.argpartition(-scores, TOP, axis=1)[:, :TOP]
