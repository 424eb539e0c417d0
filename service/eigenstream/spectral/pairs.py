"""All that is kept for one operator of a graph."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from eigenstream.graph.side import Side
from eigenstream.graph.views import GraphView
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.guard.record import Guard
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Served
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.step.buckets import BUCKETS
from eigenstream.spectral.step.sketch import Sketch

# Tuned: the extra pairs are this share of k, and at least this many.
EXTRA_SHARE, MIN_EXTRA = 0.25, 12


def tracked_width(k: int) -> int:
    """K. Extra pairs speed up refinement, and are at hand when one overtakes a served pair."""
    return -(-(k + max(MIN_EXTRA, int(EXTRA_SHARE * k))) // LANES) * LANES


class Job(Protocol):
    """A probe or a refinement on another thread."""

    @property
    def is_running(self) -> bool:
        """Whether adopting it now would have to wait."""

    def put_off(self) -> None:
        """Free its cores and its work space. If it is adopted after all, it is done then."""

    def committed(self, graph: GraphView, pairs: "Pairs", changes: int, eager: bool) -> None:
        """Called for each version that holds the job, the first time to start it.

        Unless it is `eager`, a refinement may wait until its result is asked for.
        """


class Underway(NamedTuple):
    job: Job
    is_refinement: bool
    changed: float = 0.0  # the weight that has changed since it started


class Pairs(NamedTuple):
    """One version's tracked eigenpairs, with what vouches for them."""

    basis: Basis
    sketch: Sketch  # estimates their residuals
    guard: Guard  # watches for stronger ones
    served: Served
    tau: float = 0.0
    shift: float = 0.0  # the paper's α: how far the spectrum reaches past the wanted end
    mirrored: bool = False  # whether they came in ± pairs at the last solve
    converged: bool = True
    residual_gain: float = 0.0  # in its square, for each entry of the last large change
    underway: Underway | None = None
    from_cluster: bool = False  # whether one has solved them, until they are committed

    @classmethod
    def none(cls, slots: int, tau: float) -> Self:
        """No pairs: those of a graph with no nodes, or of an operator that is not solved yet."""
        nothing, no_columns = np.zeros(0), np.zeros((BUCKETS, 0))
        return cls(
            Basis(nothing, new_storage(slots, 0), np.zeros((0, 0))),
            Sketch(0, no_columns, no_columns, nothing),
            Guard.after_probe(0.0, slots),
            Served.of(np.zeros(0, np.int64), nothing, nothing),
            tau,
        )

    @property
    def is_being_refined(self) -> bool:
        return self.underway is not None and self.underway.is_refinement

    def spectrum(self, graph: GraphView, regularized: bool, side: Side | None = None) -> Spectrum:
        """`side` is None in an undirected graph."""
        basis, columns = self.basis, self.served.columns
        rotation, sums = basis.rotation, self.sketch.sums
        if side is not None and basis.width:
            frame, sums = self.sketch.balance.on(side, basis.gram, sums)
            rotation, sums = rotation @ frame[:, columns], sums @ frame[:, columns]
        elif basis.deferred is not None:
            frame = basis.deferred.gram_schmidt()[:, columns]
            rotation, sums = rotation @ frame, sums @ frame
        else:
            rotation, sums = np.ascontiguousarray(rotation[:, columns]), sums[columns]
        return Spectrum(
            values=self.served.values,
            residual=self.served.residual,
            converged=self.converged,
            regularization=self.tau if regularized else None,
            stored=graph.array(basis.stored),
            rotation=rotation,
            row_scale=None if basis.scale is None else graph.array(basis.scale),
            sums=sums if basis.scale is None else None,
        )
