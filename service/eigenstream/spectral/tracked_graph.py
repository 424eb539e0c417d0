"""A graph together with its current eigenpairs."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Self

import numpy as np

from eigenstream.graph.aging import ages_briefly, keep_times
from eigenstream.graph.batch import Batch
from eigenstream.graph.directed import new_graph
from eigenstream.graph.edit import NotQuickError
from eigenstream.graph.graph import Graph
from eigenstream.graph.scan import scan_batch
from eigenstream.graph.time.dating import received_at
from eigenstream.memory import is_spilled
from eigenstream.spectral.derived import Derived
from eigenstream.spectral.guard.schedule import ALWAYS_PROBED
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.site import Site
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.state import State, restore_state
from eigenstream.spectral.transaction import BatchResult, Solved, StepReport, Transaction
from eigenstream.spectral.view import VersionView

__all__ = ["BatchResult", "NotQuickError", "StepReport", "TrackedGraph", "Transaction", "warm_up"]


class TrackedGraph:
    """A graph whose pairs follow its changes.

    One thread at a time changes it, and others read its `view`. The same transactions on the same
    state give the same numbers, bit for bit.
    """

    def __init__(self, settings: GraphSettings, site: Site | None = None) -> None:
        graph = new_graph(settings.directed)
        keep_times(graph, settings.lifetime)
        self._open(graph, Solved(settings, 0, {}), site)

    def _open(self, graph: Graph, solved: Solved, site: Site | None) -> None:
        """Start from a graph and some of its pairs, and solve the others."""
        self.site, self._derived = site or Site(), Derived()
        self._adopt(graph, solved, 0)
        if len(solved.pairs) < len(solved.settings.operators):
            _finish(self.begin())

    def _adopt(self, graph: Graph, solved: Solved, changes: int, eager: bool = True) -> None:
        self.graph, self._solved, self._derived = graph, solved, self._derived.following()
        self.settings, self.version, self.pairs = solved
        self._view = VersionView(self.graph, solved, self._derived)
        for pairs in self.pairs.values():
            if pairs.underway is not None:
                pairs.underway.job.committed(self._view.stored_graph, pairs, changes, eager)

    def abandon_refinements(self) -> None:
        """Make the state one that `export` holds whole. They start again with the next batch."""
        pairs = {
            name: one._replace(underway=None) if one.is_being_refined else one
            for name, one in self.pairs.items()
        }
        self._adopt(self.graph, self._solved._replace(pairs=pairs), 0)

    def __reduce__(self) -> tuple[object, ...]:
        return TrackedGraph.restore, (self.export(),)

    def view(self) -> VersionView:
        """The last committed version. This alone may be called from any thread at any time."""
        return self._view

    @property
    def residual(self) -> float:
        return self._view.residual

    @property
    def converged(self) -> bool:
        return self._view.converged

    @property
    def nbytes(self) -> int:
        """Of the process's own memory."""
        total = self.graph.nbytes + self._derived.nbytes
        for pairs in self.pairs.values():
            stored, slots = pairs.basis.stored, self.graph.slot_count
            if not is_spilled(stored.nbytes):
                total += stored[:slots].nbytes * (1 + pairs.is_being_refined)
            total += 16 * slots + 3 * pairs.sketch.vectors.nbytes
        return total

    def spectrum(self, operator: OperatorName) -> Spectrum:
        return self._view.spectrum(operator)

    def begin(self, *, quick: bool = False, replays: bool = False) -> Transaction:
        """A `quick` one raises `NotQuickError` rather than take long. The numbers are the same.

        One that `replays` another's leaves a refinement on a cluster to that other.
        """
        eager = not (replays and self.site.cluster_for(self.graph.node_count))
        on_commit = partial(self._adopt, eager=eager)
        return Transaction(self.graph, self._solved, on_commit, self.site, quick)

    def apply(self, batch: Batch) -> tuple[BatchResult, StepReport]:
        transaction = self.begin()
        result = transaction.add(received_at(batch, time.time(), self.graph.clock))
        return result, _finish(transaction)

    def apply_parts(self, parts: Iterable[Batch]) -> tuple[BatchResult, StepReport]:
        transaction, now = self.begin(), time.time()
        try:
            dated = (received_at(part, now, transaction.graph.clock) for part in parts)
            result = transaction.add_parts(dated)
        except BaseException:
            transaction.rollback()
            raise
        return result, _finish(transaction)

    def configure(self, settings: GraphSettings) -> StepReport:
        transaction = self.begin()
        transaction.configure(settings, time.time())
        return _finish(transaction)

    def export(self) -> State:
        return self._view.export()

    @classmethod
    def restore(cls, state: State, *, validate: bool = False, site: Site | None = None) -> Self:
        """The graph that was exported. Missing pairs are solved anew.

        With `validate`, the state is not trusted: its structure is checked, and pairs that are not
        what they claim to be are solved anew too.
        """
        tracked = cls.__new__(cls)
        with serial_blas():
            settings, version, graph, pairs = restore_state(state, validate=validate)
        tracked._open(graph, Solved(settings, version, pairs), site)
        return tracked


def _finish(transaction: Transaction) -> StepReport:
    try:
        report = transaction.solve()
    except BaseException:
        transaction.rollback()
        raise
    transaction.commit()
    return report


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by tracking a small graph."""
    scan_batch(b'{"add_nodes": [0]}', max_id_length=1)
    random = np.random.default_rng(0)
    names = [str(node) for node in range(ALWAYS_PROBED + 1)]
    tracked = TrackedGraph(GraphSettings(k=2))
    for edges in 10_000, 1, 100, 250, 2000, 1, 500:
        ends = random.integers(len(names), size=(edges, 2), dtype=np.int32)
        tracked.apply(Batch(names, add_edges=ends, add_weights=np.ones(edges)))
    tracked.export()
    directed = TrackedGraph(GraphSettings(k=2, directed=True))
    for edges in 10_000, 300:
        ends = random.integers(len(names), size=(edges, 2), dtype=np.int32)
        directed.apply(Batch(names, add_edges=ends, add_weights=np.ones(edges)))
    timed = TrackedGraph(GraphSettings(k=2, half_life=1.0))
    for moment in 0.0, 30.0:
        timed.apply(Batch(names[:2], add_edges=ends[:1] % 2, add_weights=np.ones(1), time=moment))
    timed.view().graph.latest_times(np.zeros(1, np.int64))
    ages_briefly(timed.graph, 0.0, 0, 0)
    undone = timed.begin()
    undone.add(Batch(time=60.0))
    undone.rollback()
