"""Tracking within a tolerance, with a large graph's probes and refinements on another thread."""

import logging
from dataclasses import replace
from typing import cast

from eigenstream.arrays import Ints
from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.graph.history import Journal
from eigenstream.spectral import policy
from eigenstream.spectral.background.jobs import Probed, ProbeJob, RefinementJob
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Job, Pairs, Underway
from eigenstream.spectral.policy import Reason
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.solve.complete import NO_HINTS, Hints
from eigenstream.spectral.strategies.base import Outcome
from eigenstream.spectral.strategies.certified import CertifiedStrategy
from eigenstream.spectral.task import Followed, Task

logger = logging.getLogger(__name__)


class OverlappedStrategy(CertifiedStrategy):
    """The contract is the same. What cannot wait for a job is still done in the transaction."""

    def step(self, task: Task, old: Pairs) -> Outcome:
        if (underway := old.underway) is not None:
            underway = underway._replace(changed=underway.changed + _weight(task.change))
            old = old._replace(underway=underway)
            if policy.job_is_due(task, underway, self.tolerance):
                return self._adopt(task, old, underway.job)
        outcome = super().step(task, old)
        if outcome.reason is Reason.LIGHT_STEP and policy.refinement_should_start(
            task, outcome.pairs, self.tolerance
        ):
            return Outcome(self._refining(task, outcome.pairs), outcome.reason)
        return outcome

    def solve(self, task: Task, old: Pairs, reason: Reason, hints: Hints = NO_HINTS) -> Outcome:
        if reason is Reason.RESIDUAL and old.underway is not None and old.underway.is_refinement:
            return self._adopt(task, old, old.underway.job)
        # A guard that counts on a probe which will now never be adopted cannot save the next one.
        return super().solve(
            task, old, reason, hints._replace(guard=None) if old.underway else hints
        )

    def probed(
        self, task: Task, operator: Operator, pairs: Pairs, suspects: Ints | None, reason: Reason
    ) -> Outcome:
        if reason is not Reason.PROBE_SCHEDULED or not policy.suits_background(task, pairs):
            return super().probed(task, operator, pairs, suspects, reason)
        kind, tau, version = type(operator), operator.tau, task.version

        def probe(graph: Graph, frozen: Pairs) -> Probed:
            found = self.probe(kind(graph, tau), frozen, suspects, version)
            return Probed(found.strength, found.vector is not None)

        job = ProbeJob(probe)
        guard = pairs.guard.awaiting_probe(operator, task.graph.slot_count)
        return Outcome(
            pairs._replace(guard=guard, underway=Underway(job, False)), Reason.LIGHT_STEP
        )

    def _adopt(self, task: Task, old: Pairs, job: Job) -> Outcome:
        task.allow_long_work()
        old = old._replace(underway=None)
        try:
            result = (
                job.result(task.graph)
                if isinstance(job, RefinementJob)
                else cast(ProbeJob, job).result()
            )
        except Exception:
            logger.exception("Work in the background failed. It is done in the step instead.")
            return super().solve(task, old, Reason.RESIDUAL)
        if isinstance(result, Probed):
            return self._after_probe(task, old, result)
        refined, change = result
        plain, rest = CertifiedStrategy(self.settings, self.tolerance), Followed(task.graph, change)
        return Outcome(plain.advance(replace(task, edit=rest), refined).pairs, Reason.RESIDUAL)

    def _after_probe(self, task: Task, old: Pairs, probed: Probed) -> Outcome:
        """A pair that is missing can wait for a refinement, unless the guard says otherwise."""
        pairs, reason = self.step(
            task, old._replace(guard=old.guard._replace(untracked=probed.strength))
        )
        if probed.missing and not reason.solved and not pairs.is_being_refined:
            pairs = self._refining(task, pairs)
        return Outcome(pairs, max(reason, Reason.PROBE_SCHEDULED, key=lambda one: one.rank))

    def _refining(self, task: Task, pairs: Pairs) -> Pairs:
        """The pairs with a refinement planned, which takes the place of any probe."""
        kind, settings, version = type(task.operator), self.settings, task.version
        plain = CertifiedStrategy(settings, self.tolerance)

        def refine(graph: Graph, frozen: Pairs) -> Pairs:
            task = _task_on(kind, graph, settings, version, Change.none())
            return plain.solve(task, frozen, Reason.RESIDUAL).pairs

        def step(graph: Graph, old: Pairs, change: Change, count: int) -> Pairs:
            return plain.advance(
                _task_on(kind, graph, settings, version + count, change), old
            ).pairs

        return pairs._replace(underway=Underway(RefinementJob(refine, step), True))


def _task_on(
    kind: type[Operator], graph: Graph, settings: GraphSettings, version: int, change: Change
) -> Task:
    """For a job's own copy of the graph."""
    operator = kind(graph, kind.wanted_tau(graph, settings))
    return Task(operator, settings, version, Followed(graph, change), Journal(graph.history), False)


def _weight(change: Change) -> float:
    return float(abs(change.delta.weights).sum())
