"""Batches that share one step, and become visible together or not at all."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from eigenstream.errors import InvalidInputError
from eigenstream.graph.aging import apply_at_its_time, change_lifetime, keep_times
from eigenstream.graph.batch import Batch
from eigenstream.graph.directed import edit_of, new_graph
from eigenstream.graph.edit import Applied
from eigenstream.graph.graph import Graph
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.operators import OPERATORS, allow_negative_weights, operator_of
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.site import Site
from eigenstream.spectral.strategies import Outcome, advance
from eigenstream.spectral.task import Task


class Solved(NamedTuple):
    """One version's settings and pairs. An operator that is not solved yet has none."""

    settings: GraphSettings
    version: int
    pairs: dict[OperatorName, Pairs]


class BatchResult(NamedTuple):
    version: int
    node_count: int
    edge_count: int
    ignored: int
    zeroed: int
    expired: int = 0
    time: float | None = None


class StepReport(NamedTuple):
    residual: float
    refined: bool
    converged: bool
    fingerprint: tuple[float, ...]  # equal on replicas that hold the same vectors
    reason: str  # a `Reason`: that of the operator which took the most work
    from_cluster: bool = False  # whether one has solved any of them


OnCommit = Callable[[Graph, Solved, int], None]


class Transaction:
    """Call `add` and `configure`, then `solve` once, then `commit`; or `rollback` at any point."""

    def __init__(
        self, graph: Graph, start: Solved, on_commit: OnCommit, site: Site, quick: bool
    ) -> None:
        self._is_first_load = not graph.members.slot_count
        if self._is_first_load:
            # It fills a graph of its own. Dropping that takes it back, with no record of each edge.
            clock, graph = graph.clock, new_graph(graph.directed)
            keep_times(graph, clock.lifetime)
            graph.clock = clock
        self.graph, self._start, self._on_commit, self._site = graph, start, on_commit, site
        self._edit, self._adopts_jobs = edit_of(graph, quick), False
        self._settings, self._version = start.settings, start.version
        self._solved: Solved | None = None

    def add(self, batch: Batch) -> BatchResult:
        """Apply a batch, as `received_at` gives it. One that is refused changes nothing."""
        return self._counted(self._apply(batch))

    def add_parts(self, parts: Iterable[Batch]) -> BatchResult:
        """One batch that is too large to hold at once. If a part is refused, roll back."""
        with self._site.reporting() as report:
            totals = np.zeros(len(Applied._fields), int)
            report("reading", None)
            for part in parts:
                totals += self._apply(part)
                del part
                report("reading", None)
        return self._counted(Applied(*totals.tolist()))

    def _apply(self, batch: Batch) -> Applied:
        signed = allow_negative_weights(self._settings)
        applied = apply_at_its_time(self._edit, batch, allow_negative=signed)
        if self._is_first_load:
            self._edit.forget()
        return applied

    def _counted(self, applied: Applied) -> BatchResult:
        self._version += 1
        counts = self.graph.node_count, self.graph.edge_count
        return BatchResult(self._version, *counts, *applied, self.graph.clock.time)

    def configure(self, settings: GraphSettings, now: float = 0.0) -> None:
        """A first window or half-life dates the edges `now`, unless the graph has a clock."""
        if settings.directed != self.graph.directed:
            raise InvalidInputError(
                f"directed: this graph is {'' if self.graph.directed else 'un'}directed, which "
                "was fixed when it was created. Create another graph, or delete this one first.",
                code="invalid_settings",
            )
        with self._edit.journal:
            if settings.lifetime != self.graph.clock.lifetime:
                change_lifetime(self._edit, settings.lifetime, now)
            if not allow_negative_weights(settings):
                self._refuse_negative_weights()
        self._settings = settings

    def adopt_jobs(self) -> None:
        """Have `solve` wait for any refinement that is under way. An export cannot hold one."""
        self._adopts_jobs = True

    def _refuse_negative_weights(self) -> None:
        if self.graph.negative_count:
            source, target, weight = self.graph.negative_edge()
            raise InvalidInputError(
                f"The edge {source!r:.80}–{target!r:.80} has the negative weight {weight:g}. "
                "Laplacians, and so clusters, need weights of 0 or above: change or remove it.",
                code="negative_weight",
            )
        if self.graph.ledger is not None and self.graph.ledger.negative_count:
            raise InvalidInputError(
                "A negative increment would make its edge negative once the earlier ones expire. "
                "Laplacians, and so clusters, need weights of 0 or above: set the edge with "
                "add_edges, or wait until that increment has expired.",
                code="negative_weight",
            )

    def solve(self) -> StepReport:
        """Bring every operator's pairs up to date."""
        with serial_blas():
            outcomes = {name: self._advance(name) for name in self._settings.operators}
        pairs = {name: outcome.pairs for name, outcome in outcomes.items()}
        if from_cluster := any(one.from_cluster for one in pairs.values()):
            pairs = {name: one._replace(from_cluster=False) for name, one in pairs.items()}
        self._solved = Solved(self._settings, self._version, pairs)
        reason = max((outcome.reason for outcome in outcomes.values()), key=lambda one: one.rank)
        return StepReport(
            max(one.served.residual for one in pairs.values()),
            reason.solved,
            all(one.converged for one in pairs.values()),
            tuple(_fingerprint(one) for one in pairs.values()),
            reason.value,
            from_cluster,
        )

    def commit(self) -> None:
        if self._solved is None:
            raise RuntimeError("A transaction must be solved before it is committed.")
        self._edit.commit()
        self._on_commit(self.graph, self._solved, self._edit.size)

    def rollback(self) -> None:
        self._edit.journal.rollback()

    def _advance(self, name: OperatorName) -> Outcome:
        settings, before = self._settings, self._start.settings
        operator, old = operator_of(self.graph, name, settings), self._start.pairs.get(name)
        reconfigured = old is None or (
            settings is not before and _solved_for(settings, name) != _solved_for(before, name)
        )
        task = Task(
            operator,
            settings,
            self._version,
            self._edit,
            self._site,
            reconfigured,
            self._adopts_jobs,
        )
        old = old or Pairs.none(self.graph.slot_count, operator.tau)
        return advance(task, old)


def _solved_for(settings: GraphSettings, name: OperatorName) -> tuple[object, ...]:
    """The settings that an operator's pairs depend on."""
    tau = settings.regularization if OPERATORS[name].is_regularized else None
    return settings.k, settings.tolerance, tau


def _fingerprint(pairs: Pairs) -> float:
    """One random projection of the served vectors."""
    return float(pairs.sketch.vectors[:8].take(pairs.served.columns, axis=1).sum())
