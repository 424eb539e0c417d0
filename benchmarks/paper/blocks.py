"""Clustering a growing block model from each tracker's vectors."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks import plots
from benchmarks.options import Options
from benchmarks.paper.race import Race
from benchmarks.report import Report
from benchmarks.trackers import lineup
from benchmarks.trackers.base import snapshots
from benchmarks.truth import solve
from benchmarks.workloads.generators import block_model
from benchmarks.workloads.schedule import by_node
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.settings import GraphSettings

# The paper's L and P for this experiment.
RSVD_SIZE = 20
# Clustering every tracker's vectors costs more than tracking them.
SAMPLES = 5
EXACT = "exact vectors"


@dataclass(frozen=True, slots=True)
class Model:
    """A block model, of which the last twentieth of the nodes arrive in steps."""

    blocks: int
    p_out: float
    nodes: int = 10_000
    p_in: float = 0.05
    steps: int = 10


# The paper's text does not give its values of p_out and K. Each series ends where exact
# vectors begin to fail.
SERIES = {
    "p_out": [Model(5, p_out) for p_out in (0.02, 0.026, 0.032)],
    "blocks": [Model(blocks, 0.02) for blocks in (5, 10, 15)],
}
QUICK_SERIES = {"p_out": [Model(3, p_out, 1_200, 0.1, steps=2) for p_out in (0.02, 0.05)]}


def run(options: Options, report: Report) -> None:
    series = QUICK_SERIES if options.quick else SERIES
    models = dict.fromkeys(model for group in series.values() for model in group)
    found = {model: _cluster(model, options) for model in models}
    first = next(iter(models))
    report.add(
        "Block models",
        f"{first.nodes:,} nodes, p_in = {first.p_in}, L = P = {RSVD_SIZE}; K pairs of the textbook "
        "normalized Laplacian for K blocks, and the same k-means on every tracker's vectors. The "
        "first row is the adjusted Rand index from exact vectors, and the others are ratios to "
        "it, as means over evenly spaced steps.",
        [
            {"tracker": name}
            | {f"K = {model.blocks}, p_out = {model.p_out}": found[model][name] for model in models}
            for name in found[first]
        ],
    )
    for varied, group in series.items():
        ratios = {
            name: {getattr(model, varied): found[model][name] for model in group}
            for name in found[first]
            if name != EXACT
        }
        label = "adjusted Rand index, relative to exact"
        figure = plots.lines({"block model": ratios}, x_label=varied, y_label=label)
        report.plot(f"blocks-by-{varied}", figure)


def shifted_laplacian(adjacency: csr_array) -> csr_array:
    """The paper's 2I − Lₙ, whose leading pairs are the normalized Laplacian's trailing ones."""
    degrees = adjacency.sum(axis=1)
    scale = diags_array(1 / np.sqrt(np.where(degrees > 0, degrees, 1)))
    return csr_array(eye_array(adjacency.shape[0]) + scale @ adjacency @ scale)


def _cluster(model: Model, options: Options) -> dict[str, float]:
    edges, labels = block_model(model.nodes, model.blocks, p_in=model.p_in, p_out=model.p_out)
    schedule = by_node(edges, model.nodes, start=model.nodes * 19 // 20, steps=model.steps)
    settings = GraphSettings(
        k=model.blocks,
        operators=("normalized_laplacian",),
        regularization=0.0,
        rsvd_rank=RSVD_SIZE,
        rsvd_oversampling=RSVD_SIZE,
    )
    steps = snapshots(schedule, shifted_laplacian)
    start = next(steps)
    race = Race(lineup(settings, solve(start.matrix, model.blocks), options.without), start)
    name = f"{model.blocks} blocks, p_out = {model.p_out}"
    scores: dict[str, list[float]] = defaultdict(list)
    for _, snapshot in race.run(name, steps, model.steps, options.sample(schedule, SAMPLES)):
        exact = _rand_index(solve(snapshot.matrix, model.blocks).vectors, labels)
        scores[EXACT].append(exact)
        for entrant, tracker in race.trackers.items():
            scores[entrant].append(_rand_index(tracker.pairs().vectors, labels) / exact)
    return {entrant: fmean(values) for entrant, values in scores.items()}


def _rand_index(vectors: Floats, labels: Ints) -> float:
    with threadpool_limits(1):  # so small a problem is slower on several threads
        found = KMeans(vectors.shape[1], n_init=5, random_state=0).fit_predict(vectors)
    return float(adjusted_rand_score(labels[: len(vectors)], found))
