"""A graph together with its current eigenpairs."""

from typing import Self

import numpy as np

from eigenstream.graph.batch import Batch
from eigenstream.graph.graph import BYTES_PER_ID, Graph
from eigenstream.graph.scan import scan_batch
from eigenstream.spectral.guard.scout import ALWAYS_PROBED
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.solve.request import Solve, tracked_width
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.state import State, export_state, restore_state
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.transaction import BatchResult, StepReport, Transaction

__all__ = ["BatchResult", "StepReport", "TrackedGraph", "Transaction", "warm_up"]

# While it loads, an edge is also a batch entry, sort keys and an undo record.
PEAK_BYTES_PER_EDGE = 150


class TrackedGraph:
    """Readers may share it, but not while a transaction is open.

    The same transactions on the same state give the same numbers, bit for bit.
    """

    def __init__(self, settings: GraphSettings) -> None:
        self.graph = Graph()
        recipe = Recipe(settings, 0)
        pairs = {n: Solve(self.graph, n, recipe, None).run(fresh=True) for n in settings.operators}
        self.publish(settings, 0, pairs)

    def publish(
        self, settings: GraphSettings, version: int, pairs: dict[OperatorName, Pairs]
    ) -> None:
        self.settings, self.version, self.pairs = settings, version, pairs
        self._spectra: dict[OperatorName, Spectrum] = {}

    @property
    def residual(self) -> float:
        return max(pairs.served.residual for pairs in self.pairs.values())

    @property
    def converged(self) -> bool:
        return all(pairs.converged for pairs in self.pairs.values())

    @property
    def nbytes(self) -> int:
        columns = sum(pairs.basis.width + 2 for pairs in self.pairs.values())
        sketches = sum(3 * pairs.sketch.vectors.nbytes for pairs in self.pairs.values())
        return self.graph.nbytes + 8 * columns * self.graph.slot_count + sketches

    @staticmethod
    def estimate_bytes(settings: GraphSettings, nodes: int, edges: int) -> int:
        """Peak memory: each operator's vectors before and after a solve, and one solve's blocks."""
        width = min(tracked_width(settings.k), nodes)
        single = settings.tolerance is not None and settings.tolerance >= 0.01
        per_value = 16 * len(settings.operators) + (12 if single else 32)
        dense = 200 * width**2
        return nodes * (BYTES_PER_ID + per_value * width) + PEAK_BYTES_PER_EDGE * edges + dense

    def spectrum(self, operator: OperatorName) -> Spectrum:
        if operator not in self._spectra:
            self._spectra[operator] = self.pairs[operator].spectrum(
                self.graph.slot_count,
                adjacency=operator == "adjacency",
                regularized=operator == "normalized_laplacian",
            )
        return self._spectra[operator]

    def begin(self) -> Transaction:
        return Transaction(self)

    def apply(self, batch: Batch) -> tuple[BatchResult, StepReport]:
        transaction = self.begin()
        result = transaction.add(batch)
        return result, _finish(transaction)

    def configure(self, settings: GraphSettings) -> StepReport:
        transaction = self.begin()
        transaction.configure(settings)
        return _finish(transaction)

    def export(self) -> State:
        """A private copy of everything."""
        return export_state(self.settings, self.version, self.graph, self.pairs)

    @classmethod
    def restore(cls, state: State, *, validate: bool = False) -> Self:
        """The graph that was exported. Missing pairs are solved anew.

        With `validate`, the state is not trusted: its structure is checked, and pairs that are not
        what they claim to be are solved anew too.
        """
        tracked = cls.__new__(cls)
        with serial_blas():
            settings, version, graph, pairs = restore_state(state, validate=validate)
            for name in settings.operators:
                if name not in pairs:
                    pairs[name] = Solve(graph, name, Recipe(settings, version), None).run(
                        fresh=True
                    )
        tracked.graph = graph
        tracked.publish(settings, version, {name: pairs[name] for name in settings.operators})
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
    for edges in 10_000, 1, 100, 500:
        ends = random.integers(len(names), size=(edges, 2), dtype=np.int32)
        tracked.apply(Batch(names, add_edges=ends, add_weights=np.ones(edges)))
    tracked.export()
