"""One committed version of a tracked graph, for reading."""

from dataclasses import replace

from eigenstream.graph.graph import Graph
from eigenstream.graph.side import Side
from eigenstream.graph.views import GraphView
from eigenstream.spectral.derived import Derived
from eigenstream.spectral.operators import OPERATORS
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.state import State, export_state
from eigenstream.spectral.transaction import Solved

# A view's first read goes through all that has been overwritten. This much takes a millisecond.
CHEAP_HISTORY_BYTES = 1 << 18


class VersionView:
    """Any thread may read it, with no lock, while later versions are made.

    While it is held, so is all that they overwrite. Do not keep it past the read.

    With a half-life, `graph` and the spectra are as they are at the clock's time. Only the engine
    and storage have a use for `stored_graph`.
    """

    def __init__(self, graph: Graph, solved: Solved, derived: Derived) -> None:
        self.derived = derived
        self.graph = self.stored_graph = GraphView(graph)
        if graph.clock.half_lives:
            self.graph = GraphView(graph, graph.clock.decay)
        self.settings, self.version, self._pairs = solved
        self._spectra: dict[tuple[OperatorName, Side | None], Spectrum] = {}

    @property
    def residual(self) -> float:
        return max(pairs.served.residual for pairs in self._pairs.values())

    @property
    def converged(self) -> bool:
        return all(pairs.converged for pairs in self._pairs.values())

    @property
    def vector_bytes(self) -> int:
        slots = self.graph.slot_count
        return sum(pairs.basis.stored[:slots].nbytes for pairs in self._pairs.values())

    @property
    def is_resumable(self) -> bool:
        """Whether its export would go on with the same numbers: no refinement is under way."""
        return not any(pairs.is_being_refined for pairs in self._pairs.values())

    @property
    def is_job_running(self) -> bool:
        """Whether a refinement that is under way has yet to finish."""
        underway = (pairs.underway for pairs in self._pairs.values())
        return any(one.is_refinement and one.job.is_running for one in underway if one)

    @property
    def is_cheap_to_read(self) -> bool:
        """Whether a few rows can be read at once, there being little to put back."""
        return self.graph.history.now.position - self.graph.link.position < CHEAP_HISTORY_BYTES

    def spectrum(self, operator: OperatorName, side: Side | None = None) -> Spectrum:
        """In a directed graph, u for `source` and v for `target`, in that side's slots alone.

        With no side, it has the eigenvectors (u; v)/√2 of [[0, A], [Aᵀ, 0]], in all slots.
        """
        key = operator, side if self.graph.directed else None
        if key not in self._spectra:
            regularized = OPERATORS[operator].is_regularized
            stored = self._pairs[operator].spectrum(self.graph, regularized, key[1])
            self._spectra[key] = _decayed(stored, operator, self.graph.clock.decay)
        return self._spectra[key]

    def export(self) -> State:
        """Everything. The large arrays are copied out of this view when they are first used."""
        return export_state(self.settings, self.version, self.stored_graph, self._pairs)


def _decayed(stored: Spectrum, operator: OperatorName, decay: float) -> Spectrum:
    """One factor on all weights and τ leaves the vectors and the residuals as they are."""
    if decay == 1:
        return stored
    factor, tau = decay if OPERATORS[operator].scales_with_weights else 1, stored.regularization
    return replace(stored, values=factor * stored.values, regularization=tau and decay * tau)
