"""From one version's pairs to the next: step, estimate, guard, and refine only if needed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.spectral.basis import BasisUpdate, Journal
from eigenstream.spectral.guard.bounds import Guard, Levels
from eigenstream.spectral.guard.probe import probe
from eigenstream.spectral.guard.scout import watch
from eigenstream.spectral.linalg.parallel import STEP_BLOCK
from eigenstream.spectral.operators import LocalChange, Operator, wanted_tau
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.serving import serve
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.solve.request import Solve
from eigenstream.spectral.solve.start import search_start
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.grest import Touched, grest_step
from eigenstream.spectral.step.paper import paper_shift, paper_step, standard_change

# An automatic τ moves with each refinement, and forces one when it is off by this factor.
TAU_DRIFT = 1.2
# A step on this share of the nodes costs a good part of a refinement. It is skipped if, going by
# the last such step, the squared residual would end this far above the tolerance's anyway. That
# forecast fades with each skip, so that steps are tried again.
LARGE_SHARE = 0.02
CERTAIN = 1.1
RISE_DECAY = 0.9


class Advanced(NamedTuple):
    pairs: Pairs
    refined: bool


def advance(
    graph: Graph, name: OperatorName, pairs: Pairs, change: Change, recipe: Recipe, journal: Journal
) -> Advanced:
    """Follow a change that has been made to the graph."""
    settings, width = recipe.settings, pairs.basis.width
    operator = Operator(graph, name, pairs.tau)
    tau = wanted_tau(graph, name, settings)
    drifted = not pairs.tau / TAU_DRIFT <= tau <= pairs.tau * TAU_DRIFT
    large = len(change.nodes) > max(STEP_BLOCK, LARGE_SHARE * graph.node_count)
    before, entries = pairs.served.residual**2, max(len(change.weights), 1)

    if settings.tolerance is None:
        operator = replace(operator, tau=tau) if drifted else operator
        local = standard_change(operator, change, pairs.tau)
        touched = Touched.gather(pairs.basis, local, pairs.basis.rows(local.change.nodes))
        update = paper_step(operator, pairs.basis, local, touched, recipe, pairs.shift)
        pairs = replace(pairs, tau=operator.tau, shift=paper_shift(operator))
    elif large and before + pairs.rise * entries > CERTAIN * settings.tolerance**2:
        brief = pairs.rise * entries > settings.tolerance**2
        pairs = replace(pairs, rise=pairs.rise * RISE_DECAY)
        guard = pairs.guard.noting(change, pairs.basis, journal) if pairs.converged else None
        solve = Solve(graph, name, recipe, pairs, brief=brief)
        return Advanced(solve.run(fresh=False, guard=guard), True)
    else:
        local = operator.local(change)
        update, touched = grest_step(operator, pairs.basis, local, recipe)

    if len(update.values) < width:  # Removed nodes took some pairs with them.
        return Advanced(Solve(graph, name, recipe, pairs).run(fresh=False), True)
    pairs = _stepped(operator, pairs, local, touched, update, recipe, journal)
    if settings.tolerance is None:
        return Advanced(pairs, False)
    if large:
        pairs = replace(pairs, rise=(pairs.served.residual**2 - before) / entries)
    if drifted or not pairs.converged:
        return Advanced(Solve(graph, name, recipe, pairs).run(fresh=False), True)
    pairs = replace(pairs, guard=pairs.guard.noting(change, pairs.basis, journal))
    return _within_contract(operator, pairs, recipe, settings.tolerance)


def _within_contract(
    operator: Operator, pairs: Pairs, recipe: Recipe, tolerance: float
) -> Advanced:
    """Refine if the residual is too large, or if a leading pair is missing."""
    graph, basis = operator.graph, pairs.basis
    if pairs.served.residual > tolerance:
        solve = Solve(graph, operator.name, recipe, pairs)
        return Advanced(solve.run(fresh=False, guard=pairs.guard), True)
    levels = Levels.above(operator, basis.values, recipe.settings.k, tolerance)
    guard, near = watch(operator, basis, pairs.guard, levels, tolerance)
    if near is not None:
        random = np.random.default_rng([recipe.settings.seed, recipe.version, 2])
        start = search_start(graph, near, random)
        norms = pairs.sketch.residual_norms(basis.values)
        found = probe(operator, operator.matrix(), basis, norms, levels, start)
        if found.vector is not None:
            solve = Solve(graph, operator.name, recipe, pairs)
            return Advanced(solve.run(fresh=False, missing=found.vector), True)
        guard = Guard.after_probe(found.strength, graph.slot_count)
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
