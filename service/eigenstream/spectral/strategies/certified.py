"""Tracking within a tolerance: step, estimate, guard, and refine only if needed."""

from dataclasses import replace

import numpy as np

from eigenstream.spectral import policy
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.guard.scout import watch
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs, tracked_width
from eigenstream.spectral.policy import Reason
from eigenstream.spectral.solve.certify import Certified, as_pencil
from eigenstream.spectral.solve.complete import Hints
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.grest import grest_step
from eigenstream.spectral.strategies.base import Outcome, Strategy
from eigenstream.spectral.task import Task

# A forecast fades by this factor with each step that it skips, so that steps are tried again.
FORECAST_DECAY = 0.9


class CertifiedStrategy(Strategy):
    """Every version meets the contract: its residual is within the tolerance, and it leads."""

    @property
    def tolerance(self) -> float:
        return self.solve_tolerance

    def instead_of_step(self, task: Task, old: Pairs) -> Reason | None:
        return policy.before_certified_step(task, old, self.tolerance)

    def skip_step(self, task: Task, old: Pairs, reason: Reason) -> Outcome:
        if reason is not Reason.RESIDUAL_FORECAST:
            return super().skip_step(task, old, reason)
        hints = Hints(
            guard=old.guard.noting(task.change, old.basis, task.journal) if old.converged else None,
            next_batch_will_refine=policy.next_batch_will_refine(old, task.change, self.tolerance),
        )
        return self.solve(task, replace(old, rise=old.rise * FORECAST_DECAY), reason, hints)

    def step(self, task: Task, old: Pairs) -> Outcome:
        operator, change = replace(task.operator, tau=old.tau), task.change
        local = operator.local(change)
        update, touched = grest_step(
            operator, old.basis, local, Recipe(self.settings, task.version)
        )
        if len(update.values) < old.basis.width:
            return self.solve(task, old, Reason.LOST_PAIRS)

        sketch = old.sketch.updated(operator, old.basis, local, touched, update)
        basis = old.basis.updated(update, task.graph.slot_count, task.journal)
        norms = sketch.residual_norms(basis.values)
        served = operator.serve(basis.values, norms, self.settings.k, self.tolerance, old.mirrored)
        pairs = replace(old, basis=basis, sketch=sketch, served=served)
        if policy.is_large(change, task.graph):
            rise = served.residual**2 - old.served.residual**2
            pairs = replace(pairs, rise=rise / max(len(change.weights), 1))

        reason = policy.after_certified_step(task, pairs, self.tolerance)
        if reason not in (None, Reason.RESIDUAL):
            return self.solve(task, pairs, reason)
        pairs = replace(pairs, guard=pairs.guard.noting(change, basis, task.journal))
        if reason is Reason.RESIDUAL:
            return self.solve(task, pairs, reason, Hints(guard=pairs.guard))
        return self._guarded(task, operator, pairs)

    def _guarded(self, task: Task, operator: Operator, pairs: Pairs) -> Outcome:
        """Look for a leading pair that is missing, if the changes call for that."""
        graph, basis = task.graph, pairs.basis
        levels = Levels.above(operator, basis.values, self.settings.k, self.tolerance)
        watched = watch(operator, basis, pairs.guard, levels, self.tolerance)
        if watched.probe_reason is None:
            return Outcome(replace(pairs, guard=watched.guard), Reason.STEP)
        random = np.random.default_rng([self.settings.seed, task.version, 2])
        start = search_start(graph, watched.suspects, random)
        norms = pairs.sketch.residual_norms(basis.values)
        found = probe(operator, operator.matrix(), basis, norms, levels, start)
        if found.vector is not None:
            return self.solve(task, pairs, Reason.MISSING_PAIR, Hints(missing=found.vector))
        guard = Guard.after_probe(found.strength, graph.slot_count)
        return Outcome(replace(pairs, guard=guard), watched.probe_reason)

    def kept(self, operator: Operator, solved: Certified) -> Certified:
        return solved._replace(basis=as_pencil(operator, solved.basis))

    def could_have_made(self, operator: Operator, pairs: Pairs, true: Certified) -> bool:
        graph, basis, k = operator.graph, pairs.basis, self.settings.k
        if basis.width != min(tracked_width(k), graph.node_count):
            return False
        if (basis.scale is None) != (operator.root_mass(slice(0)) is None):
            return False
        if not pairs.converged or not graph.edge_count or basis.width == graph.node_count:
            return True
        levels = Levels.above(operator, basis.values, k, self.tolerance)
        start = search_start(graph, None, np.random.default_rng(0))
        rest = probe(operator, operator.matrix(), basis, true.norms, levels, start).strength
        return pairs.served.residual <= self.tolerance and rest <= levels.hidden
