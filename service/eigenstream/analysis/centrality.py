"""The most central nodes, from the adjacency's eigenpairs."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.choices import Measure
from eigenstream.analysis.embedding import served_dims, tracked_spectrum
from eigenstream.analysis.exponential import Exponential
from eigenstream.analysis.leading_vector import leading_vector
from eigenstream.analysis.ranking import best_first, places_of
from eigenstream.arrays import Bools, Floats
from eigenstream.errors import InvalidInputError
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import OPPOSITE, Side
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# β·λ is itself the logarithm that is served, so it must fit a float64.
MAX_EXPONENT = 1e300

_Scores = tuple[list[float], list[float | None]]


class _Tier(NamedTuple):
    """The slots whose key exceeds `above`. They rank by it, and `scores` tells what it means."""

    keys: Floats
    above: float
    scores: Callable[[Floats], _Scores]


class CentralNode(NamedTuple):
    """`score` is relative to the best node. `log_score` is None unless the value is positive."""

    node: str
    score: float
    log_score: float | None


def central_nodes(
    view: VersionView,
    *,
    top: int = 100,
    measure: Measure = "subgraph",
    dims: int | None = None,
    beta: float = 1.0,
    side: Side = "target",
    where: Where | None = None,
) -> list[CentralNode]:
    """The `top` nodes, best first. Ties come in the order of their ids."""
    ids = view.graph.side(side).ids
    found: list[CentralNode] = []
    for tier in _passing(view, where, _tiers(view, measure, dims, beta, side)):
        slots, keys = best_first(tier.keys, ids, top - len(found), above=tier.above)
        found += map(CentralNode, ids(slots), *tier.scores(keys))
        if len(found) == min(top, len(view.graph.side(side))):
            break
    return found


def ranked_nodes(
    view: VersionView,
    chosen: list[str],
    *,
    measure: Measure,
    dims: int | None,
    beta: float,
    side: Side,
    where: Where | None = None,
) -> list[tuple[CentralNode, int]]:
    """Some nodes, each with its rank from 1 in the list of `central_nodes`.

    One with no edge on that side of a directed graph scores as a lone node, and comes last.
    """
    index = view.graph.side(side)
    ids, slots = index.ids, index.slots(chosen)
    found: dict[int, tuple[CentralNode, int]] = {}
    first_rank, missing = 1, np.unique(slots)
    lone: _Scores = ([0.0], [None]) if measure == "eigenvector" else ([1.0], [0.0])
    for tier in _passing(view, where, _tiers(view, measure, dims, beta, side)):
        listed = tier.keys > tier.above
        is_here = listed[missing] & (missing >= 0)
        here, missing = missing[is_here], missing[~is_here]
        places, keys = places_of(tier.keys, ids, here, above=tier.above)
        nodes = map(CentralNode, ids(here), *tier.scores(keys))
        ranked = zip(nodes, (first_rank + places).tolist(), strict=True)
        found.update(zip(here.tolist(), ranked, strict=True))
        if not len(missing):
            break
        first_rank += int(listed.sum())
        if tier.above == -np.inf:
            lone = tier.scores(np.zeros(1))
    return [
        found.get(slot) or (CentralNode(node, lone[0][0], lone[1][0]), first_rank)
        for node, slot in zip(chosen, slots.tolist(), strict=True)
    ]


def _passing(view: VersionView, where: Where | None, tiers: Iterator[_Tier]) -> Iterator[_Tier]:
    """Without the nodes that fail a filter. Scores stay relative to the best of all."""
    if not where:
        return tiers
    passes = view.graph.passing(where)
    return (tier._replace(keys=np.where(passes, tier.keys, -np.inf)) for tier in tiers)


def _tiers(
    view: VersionView, measure: Measure, dims: int | None, beta: float, side: Side
) -> Iterator[_Tier]:
    """All nodes, in tiers from the best down. A tier is worked out only when it is asked for."""
    spectrum = tracked_spectrum(view, "adjacency", side)
    dims = served_dims(view, dims)
    if not view.graph.row_count:
        return
    if measure == "eigenvector":
        yield _by_eigenvector(view, spectrum, side)
    elif beta * float(np.abs(spectrum.values).max()) > MAX_EXPONENT:
        raise InvalidInputError(
            f"beta: {beta} times the largest eigenvalue passes {MAX_EXPONENT}. Give a smaller one."
        )
    else:
        diagonal = measure == "subgraph_diagonal"
        if view.graph.directed:
            opposite = view.spectrum("adjacency", OPPOSITE[side])
            exponential = Exponential.of_side(spectrum, opposite, dims, beta, diagonal=diagonal)
        else:
            exponential = Exponential.of(spectrum, dims, beta, diagonal=diagonal)
        yield from _by_exponential(view, exponential, view.graph.side(side).alive)


def _by_exponential(view: VersionView, exponential: Exponential, alive: Bools) -> Iterator[_Tier]:
    """The nodes that one pass can rank, and then the faint ones, which need a closer look."""
    shift, one = exponential.shift, math.exp(-exponential.shift)
    linked = alive & (view.graph.neighbour_counts > 0)
    excess, faint = exponential.scaled_excess()
    excess[~linked] = 0
    largest = float(excess.max())

    def logs_of(strong: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, shift + np.log(strong)))

    def strong_scores(strong: Floats) -> _Scores:
        return ((strong + one) / (largest + one)).tolist(), logs_of(strong).tolist()

    yield _Tier(excess, faint, strong_scores)

    strong = excess > faint
    keys = np.where(alive & ~strong, 0.0, -np.inf)
    linked_faint = np.flatnonzero(linked & ~strong)
    keys[linked_faint] = exponential.log_excess(linked_faint)
    if not view.graph.negative_count:  # Then only a truncated value can be under 1.
        keys[linked_faint] = np.maximum(keys[linked_faint], 0)
    if strong.any():
        best = float(logs_of(np.array(largest)))
        ceiling = (float(excess[strong].min()) + one) / (largest + one)
    else:
        best, ceiling = _sign_and_log(float(keys.max()))[1], 1.0

    def faint_scores(keys: Floats) -> _Scores:
        signed = [_sign_and_log(key) for key in keys.tolist()]
        most = math.log(MAX_EXPONENT)
        scores = [min(sign * math.exp(min(log - best, most)), ceiling) for sign, log in signed]
        return scores, [log if sign > 0 else None for sign, log in signed]

    yield _Tier(keys, -np.inf, faint_scores)


def _sign_and_log(key: float) -> tuple[int, float]:
    """The sign of the value 1 + e and the logarithm of its size, given sign(e) · log(1 + |e|)."""
    if key >= 0:
        return 1, key
    share = 1 + 2 * math.expm1(key)  # the value, over exp(−key)
    if share == 0:
        return 0, 0.0
    return (1 if share > 0 else -1), math.log(abs(share)) - key


def _by_eigenvector(view: VersionView, spectrum: Spectrum, side: Side) -> _Tier:
    """In a directed graph, these are the hubs (sources) and authorities (targets) of HITS."""
    nodes = view.graph.side(side)
    if view.graph.edge_count:
        vector = leading_vector(view, spectrum, side)
    else:
        vector = np.full(len(nodes.alive), view.graph.node_count**-0.5)
    vector[~nodes.alive] = -np.inf

    def scores(values: Floats) -> _Scores:
        logs = [math.log(value) if value > 0 else None for value in values.tolist()]
        return (values / vector.max()).tolist(), logs

    return _Tier(vector, -np.inf, scores)
