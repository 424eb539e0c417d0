"""Moving a large graph's probes and refinements to another thread."""

from dataclasses import replace

from eigenstream.graph.views import GraphView
from eigenstream.spectral import policy
from eigenstream.spectral.background.jobs import Probed, ProbeJob, RefinementJob
from eigenstream.spectral.pairs import Pairs, Underway
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.strategies.base import Due, Outcome, with_room_for
from eigenstream.spectral.strategies.certified import CertifiedStrategy
from eigenstream.spectral.task import Lag, Task


class Overlapped:
    """Runs a strategy, with the same contract. What cannot wait for a job is still done at once."""

    def __init__(self, strategy: CertifiedStrategy) -> None:
        self._strategy, self._tolerance = strategy, strategy.tolerance

    def advance(self, task: Task, old: Pairs) -> Outcome:
        if task.adopts_jobs and old.is_being_refined and not task.reconfigured:
            return self._adopt(task, old)
        if (due := self._strategy.without_step(task, old)) is not None:
            return self._finish(task, due)
        return self._step(task, with_room_for(task, old))

    def _step(self, task: Task, old: Pairs) -> Outcome:
        if (underway := old.underway) is not None:
            changed = underway.changed + float(abs(task.change.delta.weights).sum())
            old = old._replace(underway=(underway := underway._replace(changed=changed)))
            if policy.job_is_due(task, underway, self._tolerance):
                return self._adopt(task, old)
        pairs, reason = self._finish(task, self._strategy.step(task, old))
        is_light = reason is Reason.LIGHT_STEP
        if is_light and policy.refinement_should_start(task, pairs, self._tolerance):
            pairs = self._refining(task, pairs)
        return Outcome(pairs, reason)

    def _finish(self, task: Task, due: Due) -> Outcome:
        pairs = due.pairs
        if due.reason is Reason.RESIDUAL and pairs.is_being_refined:
            return self._adopt(task, pairs)
        if due.reason is Reason.PROBE_SCHEDULED and policy.suits_background(task, pairs):
            return Outcome(self._probing(task, due), Reason.LIGHT_STEP)
        if due.reason.solved and pairs.underway:
            task.allow_long_work()
            pairs.underway.job.put_off()
            # The guard counts on a probe that will now never be adopted: it cannot save the next.
            due = due._replace(hints=due.hints._replace(guard=None))
        return self._strategy.finish(task, due)

    def _adopt(self, task: Task, old: Pairs) -> Outcome:
        task.allow_long_work()
        job = old.underway and old.underway.job
        if isinstance(job, RefinementJob):
            refined, missed = job.result()
            task = replace(task, edit=Lag(task.graph, missed, task.journal))
            return Outcome(self._strategy.advance(task, refined).pairs, Reason.RESIDUAL)
        assert isinstance(job, ProbeJob)
        probed = job.result()
        guard = old.guard._replace(untracked=probed.strength)
        pairs, reason = self._step(task, old._replace(guard=guard, underway=None))
        # A pair that is missing can wait for a refinement, unless the guard says otherwise.
        if probed.missing and not reason.solved and not pairs.is_being_refined:
            pairs = self._refining(task, pairs)
        return Outcome(pairs, max(reason, Reason.PROBE_SCHEDULED, key=lambda one: one.rank))

    def _probing(self, task: Task, due: Due) -> Pairs:
        """The pairs with a probe planned."""
        strategy, suspects, version = self._strategy, due.suspects, task.version
        kind, tau, site = type(task.operator), due.pairs.tau, task.site

        def probe(graph: GraphView, frozen: Pairs) -> Probed:
            found = strategy.probe(kind(graph, tau), frozen, suspects, version, site)
            return Probed(found.strength, found.vector is not None)

        guard = due.pairs.guard.awaiting_probe(kind(task.graph, tau), task.graph.slot_count)
        return due.pairs._replace(guard=guard, underway=Underway(ProbeJob(probe), False))

    def _refining(self, task: Task, pairs: Pairs) -> Pairs:
        """The pairs with a refinement planned, which takes the place of any probe."""
        strategy, kind = self._strategy, type(task.operator)
        settings, version, site = task.settings, task.version, task.site

        def task_on(graph: GraphView, lag: Lag, steps: int) -> Task:
            operator = kind(graph, kind.wanted_tau(graph, settings))
            return Task(operator, settings, version + steps, lag, site)

        def refine(graph: GraphView, lag: Lag, frozen: Pairs) -> Pairs:
            return strategy.finish(task_on(graph, lag, 0), Due(frozen, Reason.RESIDUAL)).pairs

        def step(graph: GraphView, lag: Lag, old: Pairs, steps: int) -> Pairs:
            return strategy.advance(task_on(graph, lag, steps), old).pairs

        return pairs._replace(underway=Underway(RefinementJob(refine, step), True))
