"""Single rows against `eigsh`, as served and polished, and the similar nodes that follow."""

from collections import defaultdict
from statistics import fmean

import numpy as np
from sklearn.preprocessing import normalize

from benchmarks import metrics
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.truth import Pairs, true_pairs
from benchmarks.workloads.catalog import BY_DEGREE, BY_TIME
from benchmarks.workloads.schedule import Schedule
from eigenstream.analysis.embedding import embed
from eigenstream.analysis.similarity import similar_nodes
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.spectral.view import VersionView

FAR_OFF, MAX_FAR_OFF_SHARE = 0.25, 0.01
# A shorter true row is within the error of `eigsh`: no vector reaches that node.
LEAST_ROW = 1e-8
SAMPLES, QUERIES, NEAREST = 5, 100, 10
WAYS = {"served": False, "polished": True}


def run(options: Options, report: Report) -> None:
    schedules = options.schedules([*BY_DEGREE, *BY_TIME, "stream", "window"], ["quick-stream"])
    rows: list[Row] = []
    for name, schedule in schedules.items():
        figures = _follow(name, schedule, options)
        row: Row = {"graph": name, "residual": fmean(figures.pop("residual"))}
        row["least cosine"] = min(figures.pop("least cosine"))
        row |= {column: Percent(fmean(values)) for column, values in figures.items()}
        row["polished: worst step"] = Percent(max(figures["polished: far off"]))
        met = row["polished: far off"] <= MAX_FAR_OFF_SHARE
        rows.append(row | {"target": None if options.quick else met})
    report.add(
        "Single rows",
        "Means over evenly spaced steps, for the adjacency. The true unit vectors are first turned "
        "to fit the served ones; a low cosine between their spans shows that the last served pair "
        "is mixed with the next. A row's error is relative to the true row's length, for the nodes "
        f"that a true vector reaches; far off is over {FAR_OFF:.0%}. Recall is the share of the "
        f"true {NEAREST} most similar nodes that are listed, for {QUERIES} random nodes, ties "
        f"allowed for. Target: at most {MAX_FAR_OFF_SHARE:.0%} of polished rows far off.",
        rows,
    )


def _follow(name: str, schedule: Schedule, options: Options) -> dict[str, list[float]]:
    compared = options.sample(schedule, SAMPLES)
    tracked = TrackedGraph(options.settings)
    figures: dict[str, list[float]] = defaultdict(list)
    for step in progress(range(compared[-1] + 1), name):
        tracked.apply(schedule.batch(step))
        if step in compared:
            truth = true_pairs(schedule.matrix(step), options.settings.k, options.cache)
            for column, value in _compare(tracked.view(), truth).items():
                figures[column].append(value)
    return figures


def _compare(graph: VersionView, truth: Pairs) -> dict[str, float]:
    reached = np.flatnonzero(np.linalg.norm(truth.vectors, axis=1) > LEAST_ROW)
    slots, true = graph.graph.nodes.slots(map(str, reached)), truth.vectors[reached]
    left, cosines, right = np.linalg.svd(true.T @ embed(graph, slots)[1])
    true = true @ left @ right
    directions = np.zeros_like(truth.vectors)
    directions[reached] = normalize(truth.vectors[reached] * np.sqrt(np.abs(truth.values)))
    queries = np.random.default_rng(0).choice(reached, QUERIES)

    figures = {"residual": graph.residual, "least cosine": float(cosines.min())}
    for way, polish in WAYS.items():
        errors = np.linalg.norm(embed(graph, slots, polish=polish)[1] - true, axis=1)
        errors /= np.linalg.norm(true, axis=1)
        figures[f"{way}: median error"] = float(np.median(errors))
        figures[f"{way}: far off"] = float((errors > FAR_OFF).mean())
        figures[f"{way}: recall"] = _recall(graph, directions, queries, polish)
    return figures


def _recall(graph: VersionView, directions: Floats, queries: Ints, polish: bool) -> float:
    shares = []
    for node in queries.tolist():
        cosines = directions @ directions[node]
        cosines[node] = -np.inf
        found = similar_nodes(graph, str(node), top=NEAREST, polish=polish)
        listed = np.array([int(other.node) for other in found], int)
        shares.append(metrics.share_right(listed, cosines) if found else 0.0)
    return fmean(shares)
