"""Tracking within a tolerance: step, estimate, guard, and refine only if needed."""

from functools import partial

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.change import Change
from eigenstream.spectral import policy
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.guard.scout import components_of, scout
from eigenstream.spectral.guard.search import Found
from eigenstream.spectral.linalg.ritz import overlap_through
from eigenstream.spectral.operators import LocalChange, Operator, Served
from eigenstream.spectral.pairs import Pairs, tracked_width
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.site import Site
from eigenstream.spectral.solve.blocks import Blocks
from eigenstream.spectral.solve.complete import Hints, with_blocks
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.grest import grest_step
from eigenstream.spectral.step.light import light_step, project
from eigenstream.spectral.strategies.base import Due, Outcome, Strategy
from eigenstream.spectral.task import Task

FLOAT32_ERROR = float(np.finfo(np.float32).eps)


class CertifiedStrategy(Strategy):
    """Every version meets the contract: its residual is within the tolerance, and it leads."""

    @property
    def tolerance(self) -> float:
        return self.solve_tolerance

    def instead_of_step(self, task: Task, old: Pairs) -> Reason | None:
        return policy.before_certified_step(task, old, self.tolerance)

    def skip_step(self, task: Task, old: Pairs, reason: Reason) -> Due:
        if reason not in (Reason.RESIDUAL_FORECAST, Reason.CHEAPER_THAN_STEP):
            return super().skip_step(task, old, reason)
        task.allow_long_work()
        hints = Hints(
            guard=_noting_change(task, old) if old.converged else None,
            next_batch_will_refine=reason is Reason.CHEAPER_THAN_STEP
            or policy.next_batch_will_refine(old, task.change, self.tolerance),
            residual=policy.expected_residual(old, task.change),
        )
        return Due(old, reason, hints)

    def step(self, task: Task, old: Pairs) -> Due:
        operator = type(task.operator)(task.graph, old.tau)
        local = operator.local(task.change)
        if policy.light_step_suits(task, old):
            is_due = policy.projection_is_due(old, self.tolerance)
            start = self._projected(operator, old) if is_due else old
            if stepped := self._light_step(task, operator, start, local):
                return self._guarded(task, operator, stepped, Reason.LIGHT_STEP)
        task.allow_long_work()
        return self._full_step(task, operator, old, local)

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

    def _stepped(
        self, task: Task, operator: Operator, old: Pairs, local: LocalChange
    ) -> tuple[Pairs, Floats] | None:
        """With the old vectors' overlap. None, with nothing written, if it has lost vectors."""
        before, old = old.basis, self._projected(operator, old)
        recipe = Recipe(self.settings, task.version)
        update, touched, overlap = grest_step(operator, old.basis, local, recipe, before)
        if len(update.values) < old.basis.width:
            return None
        storable = old.basis.storable(update)
        with np.errstate(over="ignore", invalid="ignore"):
            sketch = old.sketch.updated(operator, old.basis, local, touched, storable.update)
            sketch = sketch if storable.frame is None else sketch.turned(storable.frame)
            norms = sketch.residual_norms(update.values)
        if not np.isfinite(norms).all():
            return None
        basis = old.basis.updated(storable, task.graph.slot_count, task.journal)
        served = self._served(operator, old, basis.values, norms)
        return old._replace(basis=basis, sketch=sketch, served=served), overlap

    def _full_step(self, task: Task, operator: Operator, old: Pairs, local: LocalChange) -> Due:
        if (stepped := self._stepped(task, operator, old, local)) is None:
            return Due(old, Reason.LOST_PAIRS)
        pairs, overlap = stepped
        change, served, hints = task.change, pairs.served, Hints(overlap=overlap)
        if policy.is_large(change, task.graph):
            gain = served.residual**2 - old.served.residual**2
            pairs = pairs._replace(residual_gain=gain / max(len(change.weights), 1))

        reason = policy.after_certified_step(task, pairs, self.tolerance)
        if reason not in (None, Reason.RESIDUAL):
            return Due(pairs, reason, hints)
        pairs = pairs._replace(guard=_noting_change(task, pairs))
        if reason is Reason.RESIDUAL:
            return Due(pairs, reason, hints._replace(guard=pairs.guard, residual=served.residual))
        return self._guarded(task, operator, pairs, Reason.STEP)._replace(hints=hints)

    def _projected(self, operator: Operator, pairs: Pairs) -> Pairs:
        """With the projection made up for. `served` is then out of date."""
        basis, sketch = project(pairs.basis, pairs.sketch, operator.order)
        return pairs._replace(basis=basis, sketch=sketch)

    def _served(self, operator: Operator, old: Pairs, values: Floats, norms: Floats) -> Served:
        if old.basis.stored.itemsize == 4:  # The sketch does not see what a fold rounds off.
            norms = norms + FLOAT32_ERROR * (abs(values).max() + old.shift)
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
        if due.reason in (Reason.PROBE_GROWTH, Reason.PROBE_SCOUT) and due.suspects is not None:
            nodes = components_of(task.graph, due.suspects, pairs.basis.width)
            if len(nodes):
                return self.finish(task, self._take_in(task, operator, due, nodes))
        found = self.probe(operator, pairs, due.suspects, task.version, task.site)
        if found.vector is not None:
            return super().finish(
                task, Due(pairs, Reason.MISSING_PAIR, due.hints._replace(missing=found.vector))
            )
        guard = Guard.after_probe(found.strength, task.graph.slot_count)
        # An earlier probe that is still under way has nothing more to say.
        underway = pairs.underway if pairs.is_being_refined else None
        return Outcome(pairs._replace(guard=guard, underway=underway), due.reason)

    def _take_in(self, task: Task, operator: Operator, due: Due, nodes: Ints) -> Due:
        """A step that adds the unit vectors of whole components, and so leaves them no secret."""
        local = operator.local(Change.none(nodes))
        if (stepped := self._stepped(task, operator, due.pairs, local)) is None:
            return Due(due.pairs, Reason.LOST_PAIRS, due.hints)
        pairs, overlap = stepped
        hints = Hints(overlap=overlap_through(due.hints.overlap, overlap))
        if pairs.served.residual > self.tolerance:
            return Due(pairs, Reason.RESIDUAL, hints)
        weakest = float(operator.order.strength(pairs.basis.values).min())
        guard = pairs.guard.after_step_on(nodes, weakest, task.journal)
        due = self._guarded(task, operator, pairs._replace(guard=guard), Reason.STEP)
        return due._replace(hints=hints, suspects=None)

    def probe(
        self, operator: Operator, pairs: Pairs, suspects: Ints | None, version: int, site: Site
    ) -> Found:
        random = np.random.default_rng([self.settings.seed, version, 2])
        start = search_start(operator.graph, suspects, random)
        basis, sketch = project(pairs.basis, pairs.sketch, operator.order)
        levels = Levels.above(operator, basis.values, self.settings.k, self.tolerance)
        norms = sketch.residual_norms(basis.values)
        search = partial(probe, operator, basis=basis, norms=norms, levels=levels, start=start)
        with site.reporting() as report:
            report("probing", None)
            return with_blocks(site, operator, self.settings, search)

    def could_have_made(self, operator: Operator, pairs: Pairs, norms: Floats) -> bool:
        graph, basis, k = operator.graph, pairs.basis.orthonormal(), self.settings.k
        if basis.width != min(tracked_width(k), graph.most_pairs):
            return False
        if (basis.scale is None) != (operator.root_mass(slice(0)) is None):
            return False
        if not pairs.converged or not graph.edge_count or basis.width == graph.most_pairs:
            return True
        levels = Levels.above(operator, basis.values, k, self.tolerance)
        start = search_start(graph, None, np.random.default_rng(0))
        rest = probe(operator, Blocks(operator.matrix()), basis, norms, levels, start).strength
        return pairs.served.residual <= self.tolerance and rest <= levels.hidden


def _noting_change(task: Task, pairs: Pairs) -> Guard:
    nodes = task.change.nodes
    rows, carried = task.operator.covered(pairs.basis.unit_rows(nodes)), task.graph.carried(nodes)
    return pairs.guard.noting(task.change, rows, carried, task.journal)
