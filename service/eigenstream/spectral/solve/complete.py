"""A whole solve: refine and probe in turn, until no leading pair is missing."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral import policy
from eigenstream.spectral.footprint import Footprint
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.guard.scout import scout
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs, tracked_width
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Site, Stage
from eigenstream.spectral.solve.blocks import Blocks
from eigenstream.spectral.solve.certify import Certified
from eigenstream.spectral.solve.plan import Goal
from eigenstream.spectral.solve.refine import Clues, Refiner
from eigenstream.spectral.task import Task

T = TypeVar("T")

# Tuned: the shares of the tolerance that a solve aims at, and settles for after a sweep. They
# are low, so that many steps pass before the next solve, unless the next batch needs one anyway.
SHARES = 0.25, 0.35
SHARES_FOR_ONE_VERSION = 0.55, 0.9
# Tuned: see `Goal.slack`. Pairs that last get none: the error nearby is what turns their vectors.
SLACK_FOR_ONE_VERSION = 0.25
# Tuned: a first solve is dense up to this many nodes. Up to the next, it goes on towards the
# residual POLISH, for the multiply-adds of a fraction of a second.
FIRST_DENSE = 1000
FIRST_POLISHED = 5000
POLISH = 1e-9
POLISH_WORK = 3e9
# Tuned: a solve may spend some ten seconds' worth of multiply-adds, or this many for each tracked
# pair and each node or edge if that is more.
MIN_WORK = 3e11
WORK_PER_ENTRY = 2500
# Tuned: after a solve has run out of work, the next get this share, so that updates keep moving.
RETRY_SHARE = 0.05
# Tuned: after so many missing pairs, taking them in one at a time costs more than a wider search.
FEW_FINDS = 2


class Hints(NamedTuple):
    """What is known before a solve."""

    fresh: bool = False  # the old pairs are a poor start
    guard: Guard | None = None  # one that knows of every change; it may save the probe
    missing: Floats | None = None  # a leading vector that a probe found
    next_batch_will_refine: bool = False
    residual: float = 1.0  # about that of the old pairs
    overlap: Floats | None = None  # of the vectors that were served with the old ones, for signs


NO_HINTS = Hints()


class Solution(NamedTuple):
    pairs: Certified
    guard: Guard
    complete: bool  # False if the work ran out while a leading pair was missing


def with_blocks(
    site: Site, operator: Operator, settings: GraphSettings, work: Callable[[Blocks], T]
) -> T:
    """Do work on the whole graph where the site has it done. It may be begun more than once."""
    graph = operator.graph
    if (cluster := site.cluster_for(graph.node_count)) is None or not operator.suits_cluster:
        return work(Blocks(operator.matrix()))
    return cluster.run(
        operator, work, sum(Footprint.of(settings, graph.node_count, graph.edge_count))
    )


class WholeGraphSolve:
    """One operator's work on the whole graph at one version, within a budget."""

    def __init__(
        self,
        task: Task,
        old: Pairs,
        tolerance: float,
        hints: Hints,
        blocks: Blocks,
        report: Callable[[Stage, float | None], None],
    ) -> None:
        graph, settings = task.graph, task.settings
        self.operator, self.tolerance, self.hints = task.operator, tolerance, hints
        self.old = old.basis if old.basis.width else None
        # A version may be solved again, for new settings. The same start would then be blind to
        # the other vectors of a repeated eigenvalue.
        self.random = np.random.default_rng([settings.seed, task.version, 1, old.sketch.key])
        width = min(tracked_width(settings.k), graph.most_pairs)
        work = max(MIN_WORK, WORK_PER_ENTRY * width * (graph.slot_count + graph.edge_count))
        if not old.converged:
            work *= RETRY_SHARE
        target, enough = SHARES_FOR_ONE_VERSION if hints.next_batch_will_refine else SHARES
        slack = SLACK_FOR_ONE_VERSION if hints.next_batch_will_refine else 0.0
        self.goal = Goal(settings.k, width, target * tolerance, enough * tolerance, work, slack)
        self.report = report
        self.refiner = Refiner(self.operator, blocks, self.goal, self.random, report)

    def run(self) -> Solution:
        graph, refiner, fresh = self.operator.graph, self.refiner, self.hints.fresh
        self.report("solving", None)
        dense = graph.row_count <= max(FIRST_DENSE if fresh else 0, 3 * self.goal.width)
        if dense or policy.suits_dense_solve(graph, self.goal.k) or not refiner.has_edges:
            pairs = refiner.dense(self.old, self.hints.overlap)
            untracked = float(self.operator.order.strength(pairs.basis.values).min())
            return Solution(pairs, Guard.after_probe(untracked, graph.slot_count), True)

        pairs = refiner.iterate(
            self.old,
            Clues(fresh, self.hints.missing, False, self.hints.residual, self.hints.overlap),
        )
        if fresh and graph.row_count <= FIRST_POLISHED and self.goal.target > POLISH:
            goal = self.goal._replace(target=POLISH, enough=2 * POLISH, work=POLISH_WORK)
            pairs = replace(refiner, goal=goal, work=0.0).iterate(pairs.basis)
        return self._completed(pairs)

    def _completed(self, pairs: Certified) -> Solution:
        """Take in what the probe finds, until it finds nothing."""
        operator, refiner, graph = self.operator, self.refiner, self.operator.graph
        suspects, finds = None, int(self.hints.missing is not None)
        if self.hints.guard is not None and operator.guard_rules.outlasts_refinement:
            levels = self._levels(pairs)
            scouted = scout(operator, pairs.basis, self.hints.guard, levels, self.tolerance)
            if scouted.probe_reason is None:
                return Solution(pairs, scouted.guard, True)
            suspects = scouted.suspects
        while True:
            start, levels = search_start(graph, suspects, self.random), self._levels(pairs)
            self.report("probing", None)
            found = probe(operator, refiner.blocks, pairs.basis, pairs.norms, levels, start)
            if found.vector is None or refiner.exhausted:
                guard = Guard.after_probe(found.strength, graph.slot_count)
                return Solution(pairs, guard, found.vector is None)
            pairs = refiner.iterate(pairs.basis, Clues(False, found.vector, finds >= FEW_FINDS))
            # That search has shown already that nothing is hidden. A scaled one's value is rough.
            if found.strength < levels.hidden and not refiner.blocks.matrix.preconditioner:
                return Solution(pairs, Guard.after_probe(found.strength, graph.slot_count), True)
            suspects, finds = None, finds + 1

    def _levels(self, pairs: Certified) -> Levels:
        return Levels.above(self.operator, pairs.basis.values, self.goal.k, self.tolerance)
