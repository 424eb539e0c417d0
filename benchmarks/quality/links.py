"""How well the pair scores tell a graph's next links from other pairs of active nodes."""

from collections.abc import Iterator

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold

from benchmarks.options import Options
from benchmarks.report import Report, Row
from benchmarks.speed.figures import Target, add_targets
from benchmarks.workloads import catalog
from benchmarks.workloads.edges import read_edges
from eigenstream import Tracker
from eigenstream.arrays import Floats, Ints

# Trees learn on the links after the first share of the edges, and are judged after the second.
TRAINED_AT, JUDGED_AT = 0.8, 0.9
# The share of the edges that count as next, and as recent.
SPAN = 0.025
MOST_LINKS = 5000
# The trees' depth is chosen among these, on folds of what they learn from.
DEPTHS = [1, 2, 4, None]
LEAST_GAIN = 0.05
RIVALS = "the same source", "any two"
FIGURES = (
    "source_degrees",
    "target_degrees",
    "common_neighbors",
    "adamic_adar",
    "similarities",
    "expected_weights",
    "scores",
    "weights",
    "reverse_weights",
)

Examples = tuple[Floats, Ints]


def run(options: Options, report: Report) -> None:
    rows: list[Row] = []
    for name, edges, repeats in _streams(options):
        earlier, later = (_examples(options, edges, at, repeats) for at in (TRAINED_AT, JUDGED_AT))
        rows += [
            {"links": name, "against": rivals} | _areas(trained, judged)
            for rivals, trained, judged in zip(RIVALS, earlier, later, strict=True)
        ]
    report.add(
        "Next links",
        "AUC. Each of the next links between known nodes stands beside a pair of nodes that had a "
        "recent edge, or beside one such node with the link's source. First links are undirected, "
        "and no pair has an edge yet. All links are directed, and a repeat adds to the weight. "
        "Trees learn at an earlier time.",
        rows,
    )
    gains = {f"{row['links']}, {row['against']}": row["trees"] - row["adamic_adar"] for row in rows}
    targets = [
        Target(f"{name}: trees less Adamic–Adar", gain, at_least=LEAST_GAIN)
        for name, gain in gains.items()
    ]
    add_targets(options, report, "next links", targets)


def _streams(options: Options) -> Iterator[tuple[str, Ints, bool]]:
    """A name, edges by time, and whether they repeat."""
    for name, schedule in options.schedules(["mathoverflow"], ["quick-by-time"]).items():
        yield f"{name}: first", schedule.edges, False
        if options.data and (source := catalog.SOURCES.get(name)) and source.time_column:
            edges = read_edges(options.data / source.file, time_column=source.time_column)
            yield f"{name}: all", edges[edges[:, 0] != edges[:, 1]], True


def _examples(options: Options, edges: Ints, share: float, repeats: bool) -> Iterator[Examples]:
    """For each of `RIVALS`: the figures of some pairs, and which of them are the next links."""
    now, span = int(share * len(edges)), int(SPAN * len(edges))
    operators = ["adjacency", "normalized_laplacian"]
    tracker = Tracker(k=options.settings.k, directed=repeats, operators=operators)
    tracker.update(increment_edges=edges[:now])
    links, active = edges[now : now + span], np.unique(edges[now - span : now])
    links = links[np.isin(links, edges[:now]).all(axis=1)][:MOST_LINKS]

    def figures(pairs: Ints) -> Floats:
        found = tracker.scores(pairs[pairs[:, 0] != pairs[:, 1]])
        table = np.column_stack([getattr(found, figure) for figure in FIGURES])
        return table if repeats else table[found.weights == 0]

    real, drawn = figures(links), np.random.default_rng(0).choice(active, links.shape)
    for others in map(figures, (np.column_stack([links[:, 0], drawn[:, 1]]), drawn)):
        yield np.concatenate([real, others]), np.repeat([1, 0], [len(real), len(others)])


def _areas(trained: Examples, judged: Examples) -> Row:
    trees = GridSearchCV(
        HistGradientBoostingClassifier(random_state=0),
        {"max_depth": DEPTHS},
        scoring="roc_auc",
        cv=KFold(3, shuffle=True, random_state=0),
    ).fit(*trained)
    figures, truth = judged
    columns = dict(zip(FIGURES, figures.T, strict=True))
    columns["trees"] = trees.predict_proba(figures)[:, 1]
    areas = {figure: roc_auc_score(truth, column) for figure, column in columns.items()}
    return {"pairs": len(truth), "depth": str(trees.best_params_["max_depth"])} | areas
