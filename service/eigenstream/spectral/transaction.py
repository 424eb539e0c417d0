"""Batches that share one step, and become visible together or not at all."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.change import Change
from eigenstream.graph.edit import Edit
from eigenstream.spectral.advance import Advanced, advance
from eigenstream.spectral.basis import Journal
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.solve.request import Solve, is_small
from eigenstream.spectral.step.directions import Recipe

if TYPE_CHECKING:
    from eigenstream.spectral.tracked_graph import TrackedGraph

# A change to more than this share of the edges needs refinement anyway, so its step is skipped.
STEP_SHARE = 0.1
# Past this share, the old pairs are little better than a random start.
FRESH_SHARE = 0.5
# G-REST3 adds a direction for each new node. With more, its step takes longer than refinement.
GREST3_STEP_NODES = 1024


class BatchResult(NamedTuple):
    version: int
    node_count: int
    edge_count: int
    ignored: int


class StepReport(NamedTuple):
    residual: float
    refined: bool
    converged: bool
    fingerprint: tuple[float, ...]  # equal on replicas that hold the same vectors
    reason: str  # why this was a step, a probe or a refinement


class Transaction:
    """Call `add` and `configure`, then `solve` once, then `commit`; or `rollback` at any point."""

    def __init__(self, tracked: "TrackedGraph") -> None:
        self._tracked = tracked
        self._edit = Edit(tracked.graph)
        self._journal = Journal()
        self._settings, self._version = tracked.settings, tracked.version
        self._old_nodes, self._old_edges = tracked.graph.node_count, tracked.graph.edge_count
        self._pairs: dict[OperatorName, Pairs] | None = None
        self._change: Change | None = None

    def add(self, batch: Batch) -> BatchResult:
        """Apply a batch to the graph. One that is refused changes nothing."""
        signed = self._settings.operators == ("adjacency",)
        ignored = self._edit.apply(batch, allow_negative=signed)
        self._version += 1
        graph = self._tracked.graph
        return BatchResult(self._version, graph.node_count, graph.edge_count, ignored)

    def configure(self, settings: GraphSettings) -> None:
        graph = self._tracked.graph
        if graph.negative_count and settings.operators != ("adjacency",):
            source, target, weight = graph.negative_edge()
            raise InvalidInputError(
                f"The edge {source!r:.80}–{target!r:.80} has the negative weight {weight:g}. "
                "Laplacians, and so clusters, need weights of 0 or above: change or remove it.",
                code="negative_weight",
            )
        self._settings = settings

    def solve(self) -> StepReport:
        """Bring every operator's pairs up to date."""
        with serial_blas():
            results = {name: self._advance(name) for name in self._settings.operators}
        self._pairs = {name: result.pairs for name, result in results.items()}
        return StepReport(
            max(pairs.served.residual for pairs in self._pairs.values()),
            any(result.refined for result in results.values()),
            all(pairs.converged for pairs in self._pairs.values()),
            tuple(_fingerprint(pairs) for pairs in self._pairs.values()),
            "refinement" if any(result.refined for result in results.values()) else "step",
        )

    def commit(self) -> None:
        if self._pairs is None:
            raise RuntimeError("A transaction must be solved before it is committed.")
        self._edit.commit()
        self._journal = Journal()
        self._tracked.publish(self._settings, self._version, self._pairs)

    def rollback(self) -> None:
        self._journal.rollback()
        self._edit.rollback()

    def _advance(self, name: OperatorName) -> Advanced:
        graph, settings, size = self._tracked.graph, self._settings, self._edit.size
        recipe = Recipe(settings, self._version)
        old = self._tracked.pairs.get(name)
        reconfigured = _solved_for(settings, name) != _solved_for(self._tracked.settings, name)
        if old is not None and not size and not reconfigured and old.converged:
            return Advanced(old, False)
        if old is None or not old.basis.width:
            return Advanced(Solve(graph, name, recipe, None).run(fresh=True), True)

        old = replace(old, basis=old.basis.with_room(graph.slot_count))
        if settings.tolerance is None:
            steppable = min(self._old_nodes, graph.node_count) > settings.k and self._old_edges
        else:
            steppable = (
                not is_small(graph, settings.k)
                and old.basis.width < self._old_nodes
                and size <= STEP_SHARE * min(self._old_edges, graph.edge_count)
            )
        if steppable and not reconfigured:
            if self._change is None:
                self._change = self._edit.change()
            if not len(self._change.nodes):
                if old.converged:
                    return Advanced(old, False)
            elif not _slower_than_refining(self._change, settings):
                return advance(graph, name, old, self._change, recipe, self._journal)
        if reconfigured:
            old = replace(old, converged=True)  # New settings deserve a full effort.
        fresh = size > FRESH_SHARE * min(self._old_edges, graph.edge_count)
        return Advanced(Solve(graph, name, recipe, old).run(fresh=fresh), True)


def _slower_than_refining(change: Change, settings: GraphSettings) -> bool:
    dense = settings.method == "grest-3" and settings.tolerance is not None
    return dense and bool(change.born.sum() > GREST3_STEP_NODES)


def _solved_for(settings: GraphSettings, name: OperatorName) -> tuple[object, ...]:
    """The settings that an operator's pairs depend on."""
    tau = settings.regularization if name == "normalized_laplacian" else None
    return settings.k, settings.tolerance, tau


def _fingerprint(pairs: Pairs) -> float:
    """One random projection of the served vectors."""
    return float(np.sum(pairs.sketch.vectors[:8, pairs.served.columns]))
