"""Pairs that meet the contract, by work on the whole graph."""

from dataclasses import replace

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.graph import Graph
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.guard.bounds import Guard, Levels
from eigenstream.spectral.guard.probe import probe
from eigenstream.spectral.guard.scout import watch
from eigenstream.spectral.operators import Operator, wanted_tau
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.serving import is_bipartite, serve
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.solve.certify import Certified, Measured, as_pencil
from eigenstream.spectral.solve.plan import LANES, Goal
from eigenstream.spectral.solve.refine import Clues, Solver
from eigenstream.spectral.solve.start import search_start
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.paper import paper_shift
from eigenstream.spectral.step.sketch import BUCKETS, Sketch

# The shares of the tolerance that a solve aims at and settles for: low, so that many steps pass
# before the next solve, unless the next batch will need one anyway.
SHARES = 0.25, 0.6
BRIEF_SHARES = 0.55, 0.9
# With no tolerance, the paper's algorithm starts from pairs this exact.
PAPER_START = 1e-10
# Up to this many nodes, a dense solve is about as quick as a step.
ALWAYS_DENSE = 160
# A first solve is dense up to here; and up to the next, it goes on to full precision if it can
# within a fraction of a second.
FIRST_DENSE = 1000
FIRST_POLISHED = 5000
POLISH = 1e-9
POLISH_WORK = 3e9
# A solve may spend some ten seconds' worth of multiply-adds, or this many for each matrix entry
# and each row's tracked value if that is more.
MIN_WORK = 3e11
WORK_PER_ENTRY = 2500
# After a solve has run out of work, the next ones get this share, so that updates keep moving.
RETRY_SHARE = 0.05


def tracked_width(k: int) -> int:
    """Extra pairs speed up refinement, and are at hand when one overtakes a served pair."""
    return -(-(k + max(12, k // 4)) // LANES) * LANES


def is_small(graph: Graph, k: int) -> bool:
    return graph.node_count <= max(ALWAYS_DENSE, 3 * tracked_width(k) // 2)


class Solve:
    """One operator's work on the whole graph at one version."""

    def __init__(
        self,
        graph: Graph,
        name: OperatorName,
        recipe: Recipe,
        old: Pairs | None,
        *,
        brief: bool = False,
    ) -> None:
        """`brief` means that the next batch is expected to need a solve too."""
        self.settings: GraphSettings = recipe.settings
        self.tolerance = self.settings.tolerance or PAPER_START
        self.old = old
        self.operator = Operator(graph, name, wanted_tau(graph, name, self.settings))
        # A version may be solved again, for new settings. The same start would then be blind to
        # the other vectors of a repeated eigenvalue.
        previous = 0 if old is None else old.sketch.key
        self.random = np.random.default_rng([self.settings.seed, recipe.version, 1, previous])
        width = min(tracked_width(self.settings.k), graph.node_count)
        work = max(MIN_WORK, WORK_PER_ENTRY * width * (graph.slot_count + graph.edge_count))
        if old is not None and not old.converged:
            work *= RETRY_SHARE
        target, enough = BRIEF_SHARES if brief else SHARES
        self.goal = Goal(
            self.settings.k, width, target * self.tolerance, enough * self.tolerance, work
        )

    def run(
        self, *, fresh: bool, guard: Guard | None = None, missing: Floats | None = None
    ) -> Pairs:
        """Solve, starting from the old pairs.

        `fresh` means that they are a poor start. A `guard` that knows of every change may save
        the probe. `missing` is a vector that the probe found.
        """
        graph, k = self.operator.graph, self.settings.k
        if not graph.node_count:
            return self._empty()
        solver = Solver(self.operator, self.operator.matrix(), self.goal, self.random)
        old = self.old.basis if self.old is not None and self.old.basis.width else None
        dense = max(FIRST_DENSE if fresh else 0, 3 * self.goal.width)
        if is_small(graph, k) or graph.node_count <= dense or not solver.has_edges:
            result = solver.dense(old)
            rest = float(self.operator.strength(result.basis.values).min())
            return self._pairs(result, Guard.after_probe(rest, graph.slot_count), True)

        result = solver.iterate(old, Clues(fresh, missing))
        if fresh and graph.node_count <= FIRST_POLISHED and self.goal.target > POLISH:
            goal = self.goal._replace(target=POLISH, enough=POLISH, work=POLISH_WORK)
            result = replace(solver, goal=goal, work=0.0).iterate(result.basis)
        while True:
            levels = Levels.above(self.operator, result.basis.values, k, self.tolerance)
            near = None
            if guard is not None and self.operator.two_sided:
                guard, near = watch(self.operator, result.basis, guard, levels, self.tolerance)
                if near is None:
                    return self._pairs(result, guard, True)
            guard, start = None, search_start(graph, near, self.random)
            found = probe(self.operator, solver.matrix, result.basis, result.norms, levels, start)
            if found.vector is None or solver.exhausted:
                guard = Guard.after_probe(found.strength, graph.slot_count)
                return self._pairs(result, guard, found.vector is None)
            result = solver.iterate(result.basis, Clues(False, found.vector, missing is not None))
            missing = found.vector

    def _pairs(self, result: Certified, guard: Guard, complete: bool) -> Pairs:
        operator, settings = self.operator, self.settings
        basis = result.basis
        if settings.tolerance is None and basis.width > settings.k:
            vectors = basis.unit_vectors(operator.graph.slot_count, np.float64)
            kept = serve(operator, basis.values, result.norms, settings.k, 1e-8, False).columns
            values = basis.values[kept]
            measured = Measured.of(operator.matrix(), values, vectors[:, kept], result.sketch.key)
            result = measured.certified(values, np.eye(len(kept)))
            basis = result.basis
        if operator.weighted and settings.tolerance is not None:
            basis = as_pencil(operator, basis)
        bipartite = is_bipartite(operator)
        served = serve(operator, basis.values, result.norms, settings.k, self.tolerance, bipartite)
        converged = complete and served.residual <= max(self.tolerance, 1e-8)
        shift = paper_shift(operator)
        rise = 0.0 if self.old is None else self.old.rise
        return Pairs(
            basis, result.sketch, guard, served, operator.tau, shift, bipartite, converged, rise
        )

    def _empty(self) -> Pairs:
        slots, none = self.operator.graph.slot_count, np.zeros(0)
        return Pairs(
            Basis(none, new_storage(slots, 0), np.zeros((0, 0))),
            Sketch(0, np.zeros((BUCKETS, 0)), np.zeros((BUCKETS, 0)), none),
            Guard.after_probe(0.0, slots),
            serve(self.operator, none, none, 0, 0.0, False),
            self.operator.tau,
            0.0,
            False,
            True,
        )
