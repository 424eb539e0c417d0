"""Tracking within a tolerance: step, estimate, guard, and refine only if needed."""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral import policy
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.guard.scout import scout
from eigenstream.spectral.guard.search import Found
from eigenstream.spectral.operators import LocalChange, Operator, Served
from eigenstream.spectral.pairs import Pairs, tracked_width
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.solve.certify import as_pencil
from eigenstream.spectral.solve.complete import Hints
from eigenstream.spectral.solve.measured import Certified
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.grest import grest_step
from eigenstream.spectral.step.light import light_step, project
from eigenstream.spectral.strategies.base import Due, Outcome, Strategy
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

    def skip_step(self, task: Task, old: Pairs, reason: Reason) -> Due:
        if reason is not Reason.RESIDUAL_FORECAST:
            return super().skip_step(task, old, reason)
        task.allow_long_work()
        hints = Hints(
            guard=_noting_change(task, old) if old.converged else None,
            next_batch_will_refine=policy.next_batch_will_refine(old, task.change, self.tolerance),
        )
        return Due(old._replace(residual_gain=old.residual_gain * FORECAST_DECAY), reason, hints)

    def step(self, task: Task, old: Pairs) -> Due:
        operator = type(task.operator)(task.graph, old.tau)
        local = operator.local(task.change)
        if policy.light_step_suits(task, old):
            if policy.projection_is_due(old, self.tolerance):
                old = self._projected(operator, old)
            if stepped := self._light_step(task, operator, old, local):
                return self._guarded(task, operator, stepped, Reason.LIGHT_STEP)
        task.allow_long_work()
        return self._full_step(task, operator, self._projected(operator, old), local)

    def _light_step(
        self, task: Task, operator: Operator, old: Pairs, local: LocalChange
    ) -> Pairs | None:
        """None, with nothing written, if it would pass the tolerance."""
        step = light_step(operator, old.basis, old.sketch, local)
        if step is None:
            return None
        served = self._served(operator, old, step.basis.values, step.norms)
        if not served.residual <= self.tolerance:
            return None
        step.write(task.journal)
        rows, carried = operator.covered(step.unit_rows), task.graph.carried(step.nodes)
        guard = old.guard.noting(local.change, rows, carried, task.journal)
        return old._replace(basis=step.basis, sketch=step.sketch, served=served, guard=guard)

    def _full_step(self, task: Task, operator: Operator, old: Pairs, local: LocalChange) -> Due:
        recipe, change = Recipe(self.settings, task.version), task.change
        update, touched = grest_step(operator, old.basis, local, recipe)
        if len(update.values) < old.basis.width:
            return Due(old, Reason.LOST_PAIRS)

        sketch = old.sketch.updated(operator, old.basis, local, touched, update)
        if np.isinf(norms := sketch.residual_norms(update.values)).any():
            return Due(old, Reason.LOST_PAIRS)
        basis = old.basis.updated(update, task.graph.slot_count, task.journal)
        served = self._served(operator, old, basis.values, norms)
        pairs = old._replace(basis=basis, sketch=sketch, served=served)
        if policy.is_large(change, task.graph):
            gain = served.residual**2 - old.served.residual**2
            pairs = pairs._replace(residual_gain=gain / max(len(change.weights), 1))

        reason = policy.after_certified_step(task, pairs, self.tolerance)
        if reason not in (None, Reason.RESIDUAL):
            return Due(pairs, reason)
        pairs = pairs._replace(guard=_noting_change(task, pairs))
        if reason is Reason.RESIDUAL:
            return Due(pairs, reason, Hints(guard=pairs.guard))
        return self._guarded(task, operator, pairs, Reason.STEP)

    def _projected(self, operator: Operator, pairs: Pairs) -> Pairs:
        """With the projection made up for. `served` is then out of date."""
        basis, sketch = project(pairs.basis, pairs.sketch, operator.order)
        return pairs._replace(basis=basis, sketch=sketch)

    def _served(self, operator: Operator, old: Pairs, values: Floats, norms: Floats) -> Served:
        return operator.serve(values, norms, self.settings.k, self.tolerance, old.mirrored)

    def _guarded(self, task: Task, operator: Operator, pairs: Pairs, reason: Reason) -> Due:
        """Look for a leading pair that is missing, if the changes call for that."""
        basis, guard = pairs.basis, pairs.guard
        levels = Levels.above(operator, basis.values, self.settings.k, self.tolerance)
        scouted = scout(
            operator, basis, guard, levels, self.tolerance, scheduled=not pairs.underway
        )
        if scouted.guard is not guard:
            pairs = pairs._replace(guard=scouted.guard)
        if scouted.probe_reason is None:
            return Due(pairs, reason)
        return Due(pairs, scouted.probe_reason, suspects=scouted.suspects)

    def finish(self, task: Task, due: Due) -> Outcome:
        if not due.reason.is_probe:
            return super().finish(task, due)
        task.allow_long_work()
        pairs, operator = due.pairs, type(task.operator)(task.graph, due.pairs.tau)
        found = self.probe(operator, pairs, due.suspects, task.version)
        if found.vector is not None:
            return super().finish(
                task, Due(pairs, Reason.MISSING_PAIR, Hints(missing=found.vector))
            )
        guard = Guard.after_probe(found.strength, task.graph.slot_count)
        # An earlier probe that is still under way has nothing more to say.
        underway = pairs.underway if pairs.is_being_refined else None
        return Outcome(pairs._replace(guard=guard, underway=underway), due.reason)

    def probe(self, operator: Operator, pairs: Pairs, suspects: Ints | None, version: int) -> Found:
        random = np.random.default_rng([self.settings.seed, version, 2])
        start = search_start(operator.graph, suspects, random)
        basis, sketch = project(pairs.basis, pairs.sketch, operator.order)
        levels = Levels.above(operator, basis.values, self.settings.k, self.tolerance)
        norms = sketch.residual_norms(basis.values)
        return probe(operator, operator.matrix(), basis, norms, levels, start)

    def kept(self, operator: Operator, solved: Certified) -> Certified:
        solved = solved.for_steps()
        return solved._replace(basis=as_pencil(operator, solved.basis))

    def could_have_made(self, operator: Operator, pairs: Pairs, true: Certified) -> bool:
        graph, basis, k = operator.graph, pairs.basis.orthonormal(), self.settings.k
        if basis.width != min(tracked_width(k), graph.most_pairs):
            return False
        if (basis.scale is None) != (operator.root_mass(slice(0)) is None):
            return False
        if not pairs.converged or not graph.edge_count or basis.width == graph.most_pairs:
            return True
        levels = Levels.above(operator, basis.values, k, self.tolerance)
        start = search_start(graph, None, np.random.default_rng(0))
        rest = probe(operator, operator.matrix(), basis, true.norms, levels, start).strength
        return pairs.served.residual <= self.tolerance and rest <= levels.hidden


def _noting_change(task: Task, pairs: Pairs) -> Guard:
    nodes = task.change.nodes
    rows, carried = task.operator.covered(pairs.basis.unit_rows(nodes)), task.graph.carried(nodes)
    return pairs.guard.noting(task.change, rows, carried, task.journal)
