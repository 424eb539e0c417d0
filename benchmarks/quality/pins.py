"""What a pin is worth: to a classifier that is trained once, and in finding nodes that changed."""

from statistics import fmean
from typing import get_args

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.workloads import catalog, labelled
from benchmarks.workloads.labelled import Labelled
from eigenstream import Tracker
from eigenstream.analysis.choices import Distance, Scale
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.settings import OperatorName

GRAPHS, QUICK_GRAPHS = ("LastFM Asia", "email-Eu-core"), ("5 uneven blocks",)
SCALES: dict[OperatorName, Scale] = {"adjacency": "sqrt", "normalized_laplacian": "none"}
SEEDS = 3
# Edges, as a multiple of those at the pin, and the accuracy that a model may have lost by then.
STAGES = {"2% more": (1.02, None), "10% more": (1.1, 0.02), "twice": (2.0, 0.06)}
BATCHES_A_STAGE, QUICK_BATCHES = 10, 1

SWAPPED, LISTED, LEAST_FOUND = 20, 40, 18
# A node with few neighbours has little to swap, and one new edge changes it as much.
LEAST_DEGREE = 10


def run(options: Options, report: Report) -> None:
    names = QUICK_GRAPHS if options.quick else GRAPHS
    graphs = {name: labelled.load(name, options.data) for name in names}
    seeds = range(options.samples or (1 if options.quick else SEEDS))
    targets = _report_models(graphs, seeds, options, report)

    edges = {name: graph.edges for name, graph in graphs.items()}
    if not options.quick:
        edges["CM-Collab"] = catalog.load("cm-collab", options.data).edges
    rows: list[Row] = []
    for name, operator in progress([(n, o) for n in edges for o in SCALES], "Movers"):
        row: Row = {"graph": name, "operator": operator}
        for label, degree in (f"{LEAST_DEGREE} edges or more", LEAST_DEGREE), ("any node", 1):
            found = [_found(edges[name], operator, degree, options, seed) for seed in seeds]
            for measure in found[0]:
                row[f"{label}: {measure}"] = ", ".join(str(one[measure]) for one in found)
            if name in graphs and degree == LEAST_DEGREE:
                least = min(one["relative"] for one in found)
                targets.append(Target(f"{name}, {operator}: movers", least, LEAST_FOUND))
        rows.append(row)
    report.add(
        "Movers",
        f"After a pin, {SWAPPED} random nodes swap their neighbours in pairs while 2% more edges "
        f"arrive. How many of them are among the top {LISTED} movers, for each seed.",
        rows,
    )
    add_targets(options, report, "pins", targets)


def _report_models(
    graphs: dict[str, Labelled], seeds: range, options: Options, report: Report
) -> list[Target]:
    rows: list[Row] = []
    targets = []
    for name, operator in progress([(n, o) for n in graphs for o in SCALES], "Models"):
        runs = [_accuracies(graphs[name], operator, options, seed) for seed in seeds]
        means = {column: fmean(one[column] for one in runs) for column in runs[0]}
        rows.append({"graph": name, "operator": operator} | means)
        for stage, (_, most) in STAGES.items():
            if most is not None:
                loss = max(one["at the pin"] - one[f"{stage}: aligned"] for one in runs)
                targets.append(Target(f"{name}, {operator}: loss, {stage}", loss, at_most=most))
    report.add(
        "A model trained once",
        "Half of the edges arrive, in random order, and the graph is pinned. A logistic regression "
        "is trained on the unit-length rows of half of its nodes, and tested on the other half as "
        f"more edges arrive. Means over {len(seeds)} seeds; the targets take the worst.",
        rows,
    )
    return targets


def _accuracies(graph: Labelled, operator: OperatorName, options: Options, seed: int) -> Row:
    rng = np.random.default_rng(seed)
    edges = rng.permutation(graph.edges)
    arrived = at_pin = len(edges) // 2
    tracker = Tracker(edges[:at_pin], k=options.settings.k, operators=[operator], seed=seed)
    tracker.pin("model")
    batches = QUICK_BATCHES if options.quick else BATCHES_A_STAGE
    train, test = np.array_split(rng.permutation(np.unique(edges[:at_pin])), 2)

    def rows(nodes: Ints, align: str | None = None, at: str | None = None) -> Floats:
        scale = SCALES[operator]
        found = tracker.embedding(nodes, operator=operator, scale=scale, align=align, at=at)
        return np.asarray(normalize(found.vectors))

    model = LogisticRegression(max_iter=1000).fit(rows(train, at="model"), graph.groups[train])
    figures = {"at the pin": model.score(rows(test, at="model"), graph.groups[test])}
    for stage, (growth, _) in STAGES.items():
        for batch in np.array_split(edges[arrived : int(growth * at_pin)], batches):
            tracker.update(add_edges=batch)
            arrived += len(batch)
        figures[f"{stage}: as served"] = model.score(rows(test), graph.groups[test])
        figures[f"{stage}: aligned"] = model.score(rows(test, "model"), graph.groups[test])
    drift = tracker.embedding([], operator=operator, align="model").drift
    return figures | {"drift at the end": drift}


def _found(edges: Ints, operator: OperatorName, degree: int, options: Options, seed: int) -> Row:
    rng = np.random.default_rng(seed)
    old, new = np.split(rng.permutation(edges), [int(len(edges) / 1.02)])
    tracker = Tracker(old, k=options.settings.k, operators=[operator], seed=seed)
    tracker.pin("before")

    swapped = rng.choice(np.flatnonzero(np.bincount(old.ravel()) >= degree), SWAPPED, replace=False)
    partner = np.arange(edges.max() + 1)
    partner[swapped] = swapped[::-1]
    theirs = old[np.isin(old, swapped).any(axis=1)]
    tracker.update(remove_edges=theirs, add_edges=np.concatenate([partner[theirs], new]))
    found = {}
    for measure in get_args(Distance):
        listed = tracker.movers("before", LISTED, operator=operator, measure=measure).nodes
        found[measure] = int(np.isin(swapped, np.array(listed, int)).sum())
    return found
