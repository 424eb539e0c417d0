"""From one version's pairs to the next: step, estimate, guard, and refine only if needed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.spectral.basis import BasisUpdate, Journal
from eigenstream.spectral.directions import MAX_GREST3_NODES, Recipe
from eigenstream.spectral.guard import Guard, Levels, probe, scout
from eigenstream.spectral.operators import LocalChange, Operator, wanted_tau
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.paper import paper_shift, paper_step, standard_change
from eigenstream.spectral.serving import serve
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.solve import Solve, search_vectors
from eigenstream.spectral.step import Touched, grest_step

# An automatic τ moves with each refinement, and forces one when it is off by this factor.
TAU_DRIFT = 1.2


class Advanced(NamedTuple):
    pairs: Pairs
    refined: bool


def advance(
    graph: Graph, name: OperatorName, pairs: Pairs, change: Change, recipe: Recipe, journal: Journal
) -> Advanced:
    """Follow a change that has been made to the graph."""
    settings = recipe.settings
    operator = Operator(graph, name, pairs.tau)
    tau = wanted_tau(graph, name, settings)
    drifted = not pairs.tau / TAU_DRIFT <= tau <= pairs.tau * TAU_DRIFT
    width = pairs.basis.width
    solve = lambda pairs: Solve(graph, name, recipe, pairs)  # noqa: E731

    if settings.tolerance is None:
        operator = replace(operator, tau=tau) if drifted else operator
        local = standard_change(operator, change, pairs.tau)
        touched = Touched.gather(pairs.basis, local)
        update = paper_step(operator, pairs.basis, local, touched, recipe, pairs.shift)
        if len(update.values) < width:  # Removed nodes took some pairs with them.
            return Advanced(solve(None).run(fresh=True), True)
        pairs = _stepped(operator, pairs, local, touched, update, recipe, journal)
        return Advanced(replace(pairs, tau=operator.tau, shift=paper_shift(operator)), False)

    if settings.method == "grest-3" and change.born.sum() > MAX_GREST3_NODES // 4:
        recipe = recipe._replace(settings=settings.model_copy(update={"method": "grest-rsvd"}))
    local = operator.local(change)
    touched = Touched.gather(pairs.basis, local)
    update = grest_step(operator, pairs.basis, local, touched, recipe)
    if not len(update.values):
        return Advanced(solve(None).run(fresh=True), True)
    pairs = _stepped(operator, pairs, local, touched, update, recipe, journal)
    if pairs.basis.width < width or drifted or not pairs.converged:
        return Advanced(solve(pairs).run(fresh=False), True)

    guard = pairs.guard.noting(change, pairs.basis, journal)
    levels = Levels.above(operator, pairs.basis.values, settings.k, settings.tolerance)
    due, near = guard.probe_due(operator, levels, settings.tolerance), None
    if not due and guard.scout_due(operator, levels):
        found, region = scout(operator, pairs.basis, guard.pending)
        guard = guard.after_scout()
        if found > (guard.rest + levels.hidden) / 2:
            due, near = True, region
    if pairs.served.residual > settings.tolerance:
        return Advanced(solve(pairs).run(fresh=False, guard=None if due else guard), True)
    if due:
        random = np.random.default_rng([settings.seed, recipe.version, 2])
        near = guard.pending if near is None else near
        start = search_vectors(graph, near, 1, random)[:, 0].astype(np.float64)
        rest = probe(operator, operator.matrix(), pairs.basis, start, levels.hidden)
        if rest > levels.admitted:
            return Advanced(solve(pairs).run(fresh=False, near=near), True)
        guard = Guard.after_probe(rest, graph.slot_count)
    return Advanced(replace(pairs, guard=guard), False)


def _stepped(
    operator: Operator,
    pairs: Pairs,
    local: LocalChange,
    touched: Touched,
    update: BasisUpdate,
    recipe: Recipe,
    journal: Journal,
) -> Pairs:
    settings = recipe.settings
    sketch = pairs.sketch.updated(operator, pairs.basis, local, touched, update)
    basis = pairs.basis.updated(update, operator.graph.slot_count, journal)
    norms = sketch.residual_norms(basis.values)
    tolerance = settings.tolerance or 1e-8
    bipartite = pairs.bipartite and settings.tolerance is not None
    served = serve(operator, basis.values, norms, settings.k, tolerance, bipartite)
    return replace(pairs, basis=basis, sketch=sketch, served=served)
