"""How well the pair scores tell a graph's next links from other pairs of active nodes."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

from benchmarks.options import Options
from benchmarks.report import Report
from benchmarks.speed.figures import Target, add_targets
from eigenstream import Tracker
from eigenstream.arrays import Floats, Ints

# Trees learn on the links after the first share of the edges, and are judged after the second.
TRAINED_AT, JUDGED_AT = 0.8, 0.9
# The share of the edges that count as next, and as recent.
SPAN = 0.025
LEAST_GAIN = 0.05
FIGURES = (
    "source_degrees",
    "target_degrees",
    "common_neighbors",
    "adamic_adar",
    "similarities",
    "expected_weights",
    "scores",
)


def run(options: Options, report: Report) -> None:
    rows, targets = [], []
    for name, schedule in options.schedules(["mathoverflow"], ["quick-by-time"]).items():
        trained, (figures, truth) = (
            _examples(options, schedule.edges, share) for share in (TRAINED_AT, JUDGED_AT)
        )
        trees = HistGradientBoostingClassifier(random_state=0).fit(*trained)
        columns = dict(zip(FIGURES, figures.T, strict=True))
        columns["trees"] = trees.predict_proba(figures)[:, 1]
        areas = {figure: roc_auc_score(truth, column) for figure, column in columns.items()}
        rows.append({"graph": name, "pairs": len(truth)} | areas)
        gain = areas["trees"] - areas["adamic_adar"]
        targets.append(Target(f"{name}: trees less Adamic–Adar", gain, at_least=LEAST_GAIN))
    report.add(
        "Next links",
        "AUC. Each of the next links between known nodes stands beside one from the same source "
        "to a node that had a recent edge and is no neighbour. Trees learn at an earlier time.",
        rows,
    )
    add_targets(options, report, "next links", targets)


def _examples(options: Options, edges: Ints, share: float) -> tuple[Floats, Ints]:
    now, span = int(share * len(edges)), int(SPAN * len(edges))
    tracker = Tracker(
        edges[:now], k=options.settings.k, operators=["adjacency", "normalized_laplacian"]
    )
    links, active = edges[now : now + span], np.unique(edges[now - span : now])
    links = links[np.isin(links, edges[:now]).all(axis=1)]
    others = np.column_stack([links[:, 0], np.random.default_rng(0).choice(active, len(links))])
    found = tracker.scores(np.concatenate([links, others]))
    is_open = (found.weights == 0) & np.not_equal(found.sources, found.targets)
    figures = np.column_stack([getattr(found, figure) for figure in FIGURES])
    return figures[is_open], np.repeat([1, 0], len(links))[is_open]
