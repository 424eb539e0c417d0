"""A fit: the filters on the whole graph, and the mix of signals that held-out nodes choose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import log_softmax

from eigenstream.analysis.embedding import unit_rows
from eigenstream.analysis.predictions.labels import NO_LABEL, Labels
from eigenstream.analysis.predictions.signals import USUAL_MIX, Around, Filtered, Matrix, Signals
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.readable import ALL
from eigenstream.graph.views import GraphView
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.view import VersionView

# The known nodes are held out in so many parts, until this many have been.
FOLDS, MOST_HELD = 5, 3000
# With fewer known nodes that have edges, none is held out.
LEAST_KNOWN = 10
# How hard the mix is drawn towards the usual one, in nats for a squared unit.
MIX_PENALTY = 0.25
# The regression is on rows of length 1, and one more entry that stands for the intercept.
RIDGE_PENALTY, INTERCEPT = 0.5, 0.3
ROWS_AT_ONCE = 16_384


class Fit(NamedTuple):
    version: int
    labels: Labels
    known: Ints  # each row's label
    rows: Ints  # each slot's row, and a last one for the slots that came later
    filtered: Filtered
    mix: Floats
    accuracy: float | None  # on the nodes that were held out

    @property
    def nbytes(self) -> int:
        return self.filtered.nbytes + self.known.nbytes + self.rows.nbytes


def fit(view: VersionView, attribute: str) -> Fit:
    graph = view.graph
    labels = Labels.found_in(graph, attribute)
    known, count = np.append(labels.at(graph, None), NO_LABEL).astype(np.int16), len(labels.values)
    last = len(known) - 1
    rows = np.append(np.where(graph.neighbour_counts > 0, graph.places_of(ALL), last), last)
    matrix = _undirected(graph, rows[:-1], len(known))
    components = connected_components(matrix, connection="strong")[1]
    features = _Features(view, rows[:-1], len(known))

    def filtered_from(known: Ints) -> Filtered:
        return Filtered.of(matrix, components, known, features.regressed(known, count))

    def held_out(held: Ints, others: Ints) -> tuple[Floats, Ints]:
        edges = matrix[held].tocoo()
        around = Around(held, edges.row.astype(np.int64), edges.col, others[edges.col], edges.data)
        signals = Signals.of(filtered_from(others), around)
        return signals.for_values[signals.informed], known[held][signals.informed]

    mix, accuracy = USUAL_MIX, None
    (linked,) = ((known >= 0) & (np.diff(matrix.indptr) > 0)).nonzero()
    if count > 1 and len(linked) >= LEAST_KNOWN:
        trials = [held_out(*fold) for fold in _folds(known, linked, view.settings.seed)]
        signals, truth = map(np.concatenate, zip(*trials, strict=True))
        if len(truth):
            mix = _best_mix(signals, truth)
            accuracy = float(np.mean((signals @ mix).argmax(axis=1) == truth))
    return Fit(view.version, labels, known, rows, filtered_from(known), mix, accuracy)


def _undirected(graph: GraphView, rows: Ints, size: int) -> Matrix:
    edges = graph.neighbours(ALL)
    ones, others = rows.astype(np.int32).repeat(edges.counts), rows.astype(np.int32)[edges.columns]
    weights = (edges.weights / (graph.mean_degree or 1) * (ones != others)).astype(np.float32)
    matrix = csr_array((weights, (ones, others)), shape=(size, size))
    matrix.data[matrix.data < np.finfo(np.float32).tiny] = 0
    matrix.eliminate_zeros()
    return matrix


def _folds(known: Ints, linked: Ints, seed: int) -> Iterator[tuple[Ints, Ints]]:
    """Some nodes, and the labels without theirs. Each value is dealt evenly among the folds."""
    order = np.random.default_rng(seed).permutation(linked)[: FOLDS * MOST_HELD]
    order = order[known[order].argsort(kind="stable")]
    for fold in range(FOLDS):
        if fold * len(order) < FOLDS * MOST_HELD:
            others = known.copy()
            others[held := order[fold::FOLDS]] = NO_LABEL
            yield held, others


def _best_mix(signals: Floats, truth: Ints) -> Floats:
    """The likeliest weights of a softmax, which makes its probabilities honest too."""
    flat, wanted = signals.reshape(-1, len(USUAL_MIX)), signals[np.arange(len(truth)), truth]

    def loss(mix: Floats) -> tuple[float, Floats]:
        stop_if_cancelled()
        logs, away = log_softmax(signals @ mix, axis=1), mix - USUAL_MIX
        value = MIX_PENALTY * away @ away - logs[np.arange(len(truth)), truth].sum()
        slope = 2 * MIX_PENALTY * away + np.exp(logs).ravel() @ flat - wanted.sum(axis=0)
        return float(value), slope

    return np.asarray(minimize(loss, USUAL_MIX, jac=True, method="L-BFGS-B").x)


class _Features:
    """Each node's direction in the eigenvectors. A directed graph has its two sides abreast."""

    def __init__(self, view: VersionView, rows: Ints, size: int) -> None:
        spectrum, signs = view.spectrum("normalized_laplacian"), view.graph.signs
        sides = np.zeros(len(rows), int) if signs is None else (signs < 0).astype(int)
        vectors = np.zeros((size, 1 + view.graph.directed, len(spectrum.values)), np.float32)
        for block in _blocks(len(rows)):
            vectors[rows[block], sides[block]] = spectrum.rows(block)
        vectors[-1] = 0
        self._vectors = unit_rows(vectors.reshape(size, -1))

    def regressed(self, labels: Ints, count: int) -> Floats:
        (known,), width = (labels >= 0).nonzero(), self._vectors.shape[1] + 1
        gram, moments = RIDGE_PENALTY * np.eye(width), np.zeros((width, count))
        for block in _blocks(len(known)):
            rows = np.insert(self._vectors[known[block]].astype(float), 0, INTERCEPT, axis=1)
            gram += rows.T @ rows
            moments += rows.T @ np.eye(count)[labels[known[block]]]
        weights = np.linalg.solve(gram, moments).astype(np.float32)
        return np.asarray(self._vectors @ weights[1:] + INTERCEPT * weights[0])


def _blocks(count: int) -> Iterator[slice]:
    for start in range(0, count, ROWS_AT_ONCE):
        stop_if_cancelled()
        yield slice(start, start + ROWS_AT_ONCE)
