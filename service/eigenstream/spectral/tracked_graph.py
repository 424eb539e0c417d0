"""A graph together with its current eigenpairs."""

import time
from typing import Self

import numpy as np

from eigenstream.graph.aging import ages_briefly, keep_times
from eigenstream.graph.batch import Batch
from eigenstream.graph.directed import new_graph
from eigenstream.graph.edit import NotQuickError
from eigenstream.graph.graph import Graph
from eigenstream.graph.nodes import BYTES_PER_ID
from eigenstream.graph.scan import scan_batch
from eigenstream.graph.time.dating import received_at
from eigenstream.graph.time.ledger import PEAK_BYTES_PER_CONTRIBUTION
from eigenstream.spectral.derived import Derived
from eigenstream.spectral.guard.schedule import ALWAYS_PROBED
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.pairs import tracked_width
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.state import State, restore_state
from eigenstream.spectral.transaction import BatchResult, Solved, StepReport, Transaction
from eigenstream.spectral.view import VersionView

__all__ = ["BatchResult", "NotQuickError", "StepReport", "TrackedGraph", "Transaction", "warm_up"]

# While it loads, an edge is also a batch entry, sort keys and an undo record.
PEAK_BYTES_PER_EDGE = 150


class TrackedGraph:
    """A graph whose pairs follow its changes.

    One thread at a time changes it, and others read its `view`. The same transactions on the same
    state give the same numbers, bit for bit.
    """

    def __init__(self, settings: GraphSettings) -> None:
        graph = new_graph(settings.directed)
        keep_times(graph, settings.lifetime)
        self._open(graph, Solved(settings, 0, {}))

    def _open(self, graph: Graph, solved: Solved) -> None:
        """Start from a graph and some of its pairs, and solve the others."""
        self.graph, self._derived = graph, Derived()
        self._adopt(solved, 0)
        if len(solved.pairs) < len(solved.settings.operators):
            _finish(self.begin())

    def _adopt(self, solved: Solved, changes: int) -> None:
        self._solved, self._derived = solved, self._derived.following()
        self.settings, self.version, self.pairs = solved
        self._view = VersionView(self.graph, solved, self._derived)
        for pairs in self.pairs.values():
            if pairs.underway is not None:
                pairs.underway.job.committed(self._view.stored_graph, pairs, changes)

    def abandon_refinements(self) -> None:
        """Make the state one that `export` holds whole. They start again with the next batch."""
        pairs = {
            name: one._replace(underway=None) if one.is_being_refined else one
            for name, one in self.pairs.items()
        }
        self._adopt(self._solved._replace(pairs=pairs), 0)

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
        columns = sum(pairs.basis.width + 2 for pairs in self.pairs.values())
        sketches = sum(3 * pairs.sketch.vectors.nbytes for pairs in self.pairs.values())
        columns += sum(pairs.basis.width for pairs in self.pairs.values() if pairs.is_being_refined)
        vectors = 8 * columns * self.graph.slot_count
        return self.graph.nbytes + vectors + sketches + self._derived.nbytes

    @staticmethod
    def estimate_bytes(
        settings: GraphSettings,
        nodes: int,
        edges: int,
        contributions: int = 0,
        attribute_bytes: int = 0,
    ) -> int:
        """Peak memory: each operator's vectors before and after a solve, and one solve's blocks."""
        width = min(tracked_width(settings.k), nodes)
        if settings.directed:  # A node has an id, and a slot for each side on which it has an edge.
            nodes = 2 * min(nodes, edges) + nodes * BYTES_PER_ID // (BYTES_PER_ID + 16 * width)
        single = settings.tolerance is not None and settings.tolerance >= 0.01
        per_value = 16 * len(settings.operators) + (12 if single else 32)
        dense = 200 * width**2
        times = 0
        if settings.window or settings.half_life:
            times = PEAK_BYTES_PER_CONTRIBUTION * max(edges, contributions)
        by_node = nodes * (BYTES_PER_ID + per_value * width)
        return by_node + PEAK_BYTES_PER_EDGE * edges + dense + times + attribute_bytes

    def spectrum(self, operator: OperatorName) -> Spectrum:
        return self._view.spectrum(operator)

    def begin(self, *, quick: bool = False) -> Transaction:
        """A `quick` one raises `NotQuickError` rather than take long. The numbers are the same."""
        return Transaction(self.graph, self._solved, self._adopt, quick)

    def apply(self, batch: Batch) -> tuple[BatchResult, StepReport]:
        transaction = self.begin()
        result = transaction.add(received_at(batch, time.time(), self.graph.clock.lifetime))
        return result, _finish(transaction)

    def configure(self, settings: GraphSettings) -> StepReport:
        transaction = self.begin()
        transaction.configure(settings, time.time())
        return _finish(transaction)

    def export(self) -> State:
        return self._view.export()

    @classmethod
    def restore(cls, state: State, *, validate: bool = False) -> Self:
        """The graph that was exported. Missing pairs are solved anew.

        With `validate`, the state is not trusted: its structure is checked, and pairs that are not
        what they claim to be are solved anew too.
        """
        tracked = cls.__new__(cls)
        with serial_blas():
            settings, version, graph, pairs = restore_state(state, validate=validate)
        tracked._open(graph, Solved(settings, version, pairs))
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
