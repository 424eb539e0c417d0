"""Predictions from version to version: a fit serves until enough has changed."""

import weakref
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from eigenstream.analysis.choices import Label
from eigenstream.analysis.drift import REFIT_SHARE, changed_share, recipe_of
from eigenstream.analysis.links import edges_around, slots_at
from eigenstream.analysis.predictions.fit import Fit, fit
from eigenstream.analysis.predictions.labels import NO_LABEL, keys_of, unpredictable
from eigenstream.analysis.predictions.signals import Around, Signals
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.attributes.dictionary import Dictionary
from eigenstream.graph.history import Bookmark
from eigenstream.graph.views import ArrayView, GraphView
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.view import VersionView

# Going through this much of the graph's history takes about a millisecond.
BRIEF_HISTORY_BYTES = 2**20
# Of nodes times values.
CELLS_AT_ONCE = 2**16
_NONE = np.zeros(0, np.int64)


class Predictor(NamedTuple):
    """A fit, and what has happened since. It serves every version from the fit's to its own."""

    fit: Fit
    counts: Ints  # of each label, at the fit
    recipe: tuple[object, ...]  # the settings that the fit depends on
    span: tuple[int, int]  # the positions of those two versions in the graph's history
    bookmark: Bookmark
    codes: "weakref.ref[Ints]"  # the attribute's array, which another may replace
    dictionary: Dictionary  # a new one gives the words other codes
    drift: float = 0.0  # the share of the graph that has changed
    reassigned: Ints = _NONE  # the sorted slots whose rows in the fit are another node's
    relabelled: Ints = _NONE  # the sorted places whose values differ from the fit's

    def values_at(self, graph: GraphView, places: Ints) -> tuple[list[Label | None], Floats]:
        """Each node's own value or its likeliest, and the probability; or None and NaN."""
        attribute, values, _ = self.fit.labels
        if len(values) == 1:
            raise unpredictable(
                attribute, "has just one value. Give that as value, to rank the nodes by it"
            )
        labels, chances = self.fit.labels.at(graph, places), np.ones(len(places))
        (lacking,) = (labels == NO_LABEL).nonzero()
        for rows in map(lacking.__getitem__, self._blocks(len(lacking))):
            signals = self._signals(graph, places[rows])
            found = softmax(signals.for_values @ self.fit.mix, axis=1)
            labels[rows] = np.where(signals.informed, found.argmax(axis=1), NO_LABEL)
            chances[rows] = np.where(signals.informed, found.max(axis=1), np.nan)
        return list(map([*values, None].__getitem__, labels.tolist())), chances

    def chances_of(self, graph: GraphView, places: Ints, label: int) -> Floats:
        """Of one label, or a score if there is no other. −∞ where there is nothing to go on."""
        chances = np.empty(len(places))
        for block in self._blocks(len(places)):
            signals = self._signals(graph, places[block])
            found = signals.closeness
            if len(self.counts) > 1:
                found = softmax(signals.for_values @ self.fit.mix, axis=1)
            chances[block] = np.where(signals.informed, found[:, label], -np.inf)
        return chances

    def _blocks(self, count: int) -> list[slice]:
        step = CELLS_AT_ONCE // len(self.counts)
        return [slice(start, start + step) for start in range(0, count, step)]

    def _signals(self, graph: GraphView, places: Ints) -> Signals:
        stop_if_cancelled()
        slots = slots_at(graph, places)
        edges = edges_around(graph, slots)
        nodes, far = edges.row_of_entries(), graph.places_of(edges.columns)
        kept = far != places[nodes]
        around = Around(
            self._rows(slots).min(axis=0),
            nodes[kept],
            self._rows(edges.columns[kept]),
            self.fit.labels.at(graph, far[kept]),
            edges.weights[kept] * graph.weight_factor / graph.mean_degree,
        )
        return Signals.of(self.fit.filtered, around)

    def _rows(self, slots: Ints) -> Ints:
        rows = self.fit.rows[np.minimum(slots, len(self.fit.rows) - 1)]
        if len(gone := self.reassigned):
            rows[gone[gone.searchsorted(slots).clip(max=len(gone) - 1)] == slots] = self.fit.rows[
                -1
            ]
        return rows


_PREDICTORS = Kind[Predictor](most=4, nbytes=lambda predictor: predictor.fit.nbytes)


def predictor_of(view: VersionView, attribute: str) -> Predictor:
    def make(latest: Predictor | None) -> Predictor:
        return (latest and _carried_on(view, latest)) or _fitted(view, attribute)

    current = view.derived.current(_PREDICTORS, attribute)
    return current or view.derived.get(_PREDICTORS, attribute, make)


def ready_predictor(view: VersionView, attribute: str) -> Predictor | None:
    """The same, if that takes no fit and only a moment."""
    if not (found := view.derived.current(_PREDICTORS, attribute)):
        latest = view.derived.latest(_PREDICTORS, attribute)
        if latest and view.graph.link.position - latest.span[1] <= BRIEF_HISTORY_BYTES:
            found = _carried_on(view, latest)
    return found and view.derived.keep(_PREDICTORS, attribute, found)


def _fitted(view: VersionView, attribute: str) -> Predictor:
    found, graph = fit(view, attribute), view.graph
    counts, now = np.bincount(found.known[found.known >= 0]), graph.link.position
    codes = _codes(graph, attribute).identity()
    words = graph.attributes.columns[attribute].dictionary
    return Predictor(found, counts, recipe_of(view), (now, now), graph.bookmark(), codes, words)


def _carried_on(view: VersionView, old: Predictor) -> Predictor | None:
    graph, labels, now = view.stored_graph, old.fit.labels, view.graph.link.position
    if old.recipe != recipe_of(view) or labels.attribute not in graph.attributes.columns:
        return None
    column = graph.attributes.columns[labels.attribute]
    if column.dictionary is not old.dictionary:
        return None
    if old.span[0] <= now < old.span[1]:
        return old  # A reader of a later version came first.
    if (changes := graph.changes_since(old.bookmark)) is None:
        return None
    codes = _codes(graph, labels.attribute)
    written = codes.written_since(old.bookmark, old.codes)
    drift, reassigned, relabelled = (
        old.drift + changed_share(view, changes),
        old.reassigned,
        old.relabelled,
    )
    if drift >= REFIT_SHARE:
        return None
    if len(gone := changes.reassigned[changes.old_names.astype(bool)]):
        reassigned = np.union1d(reassigned, gone)
    if written is None or len(written[0]):  # An array that has grown is compared whole.
        places = np.arange(len(codes)) if written is None else np.union1d(relabelled, written[0])
        before, after = (
            old.fit.known[places.clip(max=len(old.fit.known) - 1)],
            labels.at(graph, places),
        )
        counts = np.append(old.counts, len(places) + 1)  # The last is that of no label.
        np.add.at(counts, before, -1)
        np.add.at(counts, after, 1)
        has_new_value = not np.isnan(keys_of(graph, labels.attribute, places[after < 0])).all()
        relabelled = places[before != after]
        if has_new_value or not counts.all() or len(relabelled) >= REFIT_SHARE * old.counts.sum():
            return None
    return old._replace(
        span=(old.span[0], now),
        bookmark=graph.bookmark(),
        codes=codes.identity(),
        drift=drift,
        reassigned=reassigned,
        relabelled=relabelled,
    )


def _codes(graph: GraphView, attribute: str) -> ArrayView:
    codes = graph.attributes.columns[attribute].codes
    return ArrayView(codes, len(codes), graph.link)
