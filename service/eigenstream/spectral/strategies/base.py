"""What every strategy does."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral import policy
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.solve.blocks import Blocks
from eigenstream.spectral.solve.certify import Certified
from eigenstream.spectral.solve.complete import (
    NO_HINTS,
    Hints,
    Solution,
    WholeGraphSolve,
    with_blocks,
)
from eigenstream.spectral.step.light import project
from eigenstream.spectral.task import Task

# No residual is asked to be smaller than this, which rounding error would not allow.
LEAST_TOLERANCE = 1e-8


class Outcome(NamedTuple):
    pairs: Pairs
    reason: Reason


class Due(NamedTuple):
    """Pairs as far as local work has taken them. The reason says if a probe or a solve follows."""

    pairs: Pairs
    reason: Reason
    hints: Hints = NO_HINTS  # for a solve
    suspects: Ints | None = None  # for a probe


def with_room_for(task: Task, pairs: Pairs) -> Pairs:
    if len(pairs.basis.stored) >= task.graph.slot_count:
        return pairs
    task.allow_long_work()
    return pairs._replace(basis=pairs.basis.with_room(task.graph.slot_count))


class Strategy(ABC):
    """Carries out what `policy` decides."""

    def __init__(self, settings: GraphSettings, solve_tolerance: float) -> None:
        self.settings, self.solve_tolerance = settings, solve_tolerance

    def advance(self, task: Task, old: Pairs) -> Outcome:
        """The pairs of the changed graph."""
        due = self.without_step(task, old) or self.step(task, with_room_for(task, old))
        return self.finish(task, due)

    def without_step(self, task: Task, old: Pairs) -> Due | None:
        """None if a step is to be taken."""
        reason = policy.before_any_step(task, old) or self.instead_of_step(task, old)
        if reason is Reason.UNCHANGED:
            return Due(old, reason)
        return None if reason is None else self.skip_step(task, with_room_for(task, old), reason)

    def skip_step(self, task: Task, old: Pairs, reason: Reason) -> Due:
        if task.reconfigured:
            old = old._replace(converged=True)  # New settings deserve a full effort.
        return Due(old, reason, Hints(fresh=policy.starts_afresh(task, reason)))

    def finish(self, task: Task, due: Due) -> Outcome:
        """Do the work on the whole graph that is due, if any."""
        pairs, reason, hints, _ = due
        return Outcome(self.solve(task, pairs, hints) if reason.solved else pairs, reason)

    def solve(self, task: Task, old: Pairs, hints: Hints) -> Pairs:
        """New pairs by work on the whole graph, started from the old ones."""
        operator, tolerance = task.operator, self.solve_tolerance
        if not task.graph.most_pairs:
            return Pairs.none(task.graph.slot_count, operator.tau)
        task.allow_long_work()
        basis, sketch = project(old.basis, old.sketch, operator.order)
        if old.basis.deferred is not None:
            hints = hints._replace(overlap=old.basis.overlap_with(basis, operator.order))
        old = old._replace(basis=basis, sketch=sketch)

        def run(blocks: Blocks) -> tuple[Solution, bool]:
            with task.site.reporting() as report:
                solution = WholeGraphSolve(task, old, tolerance, hints, blocks, report).run()
            return solution, not blocks.is_local

        solution, from_cluster = with_blocks(task.site, operator, self.settings, run)
        basis, sketch, norms = self.kept(operator, solution.pairs)
        mirrored = operator.is_mirrored()
        served = operator.serve(basis.values, norms, self.settings.k, tolerance, mirrored)
        return Pairs(
            basis,
            sketch,
            solution.guard,
            served,
            tau=operator.tau,
            shift=operator.paper_shift(),
            mirrored=mirrored,
            converged=solution.complete and served.residual <= max(tolerance, LEAST_TOLERANCE),
            residual_gain=old.residual_gain,
            from_cluster=from_cluster or old.from_cluster,
        )

    @abstractmethod
    def instead_of_step(self, task: Task, old: Pairs) -> Reason | None:
        """Why no step is taken."""

    @abstractmethod
    def step(self, task: Task, old: Pairs) -> Due:
        """Take a step."""

    def kept(self, operator: Operator, solved: Certified) -> Certified:
        """What a solve found, in the form that this strategy's steps work on."""
        return solved

    @abstractmethod
    def could_have_made(self, operator: Operator, pairs: Pairs, norms: Floats) -> bool:
        """Whether pairs from outside, with residuals of these norms, keep its promises."""
