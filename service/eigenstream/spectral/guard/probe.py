"""The guard's search of the whole graph for an eigenvalue that should be tracked."""

from typing import Protocol

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.readable import ReadableGraph
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard.record import Levels
from eigenstream.spectral.guard.search import Found, Known, Search
from eigenstream.spectral.operators import Matrix, Operator

# Tuned: it bounds a probe's time where the gap is tiny, which would call for any number of steps.
MAX_STEPS = 600


class Whole(Protocol):
    """The matrix, wherever it is."""

    matrix: Matrix

    def for_probe(self, basis: Basis) -> Known: ...


def probe(
    operator: Operator, whole: Whole, basis: Basis, norms: Floats, levels: Levels, start: Floats
) -> Found:
    """The strongest untracked eigenvalue of the whole graph, by Lanczos from `start`, (N,).

    `norms`, (K,), are the pairs' residuals. What is found has an (N, 1) vector if it passes
    `levels.admitted`. It is a search and no proof: a Lanczos value errs on the weak side, and an
    unlucky start misses (see `search.MISS`), as does one that runs into `MAX_STEPS`.
    """
    strengths = operator.order.strength(basis.values)
    if levels.unbeatable(operator):
        return Found(float(strengths.min()), None)
    matrix, vectors = whole.matrix, whole.for_probe(basis)

    def without(deflated: Bools) -> Found:
        edge = float(strengths[~deflated].max(initial=strengths.min()))
        search = Search(matrix, vectors, basis.values, deflated, edge, levels, start, MAX_STEPS)
        return search.run(operator)

    # A rough extra vector may hold part of a missing one, which then looks weaker by up to this.
    extra = strengths < levels.last
    masking = np.zeros(basis.width)
    masking[extra] = norms[extra] ** 2 / (levels.hidden - strengths[extra])
    rough, clear = masking > levels.hidden - levels.admitted, levels.hidden - masking.max()
    if not rough.any() or strengths.min() <= clear:
        found = without(np.ones(basis.width, bool))
        if found.vector is not None or found.strength <= clear or not rough.any():
            return found
    return without(~rough)


def search_start(graph: ReadableGraph, near: Ints | None, random: np.random.Generator) -> Floats:
    """A random vector, with half its weight on the nodes `near`."""
    weights = graph.nodes.alive / np.sqrt(graph.row_count)
    if near is not None and len(near):
        weights[near] += graph.nodes.alive[near] / np.sqrt(len(near))
    start: Floats = random.standard_normal(graph.slot_count) * weights
    return start
