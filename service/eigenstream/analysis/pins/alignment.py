"""The orthogonal map that brings today's vectors closest to a pin's (orthogonal Procrustes)."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from eigenstream.analysis.choices import Scale
from eigenstream.analysis.embedding import column_factors, tracked_spectrum
from eigenstream.analysis.pins.overlap import Overlap
from eigenstream.analysis.pins.pin import Pin
from eigenstream.arrays import Floats
from eigenstream.graph.side import SIDES, Side
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView

# The Gram matrix squares the condition. Up to this one, its polar factor keeps ten digits.
MAX_GRAM_CONDITION = 1e6
# An overlap of unit vectors is at most 1. Under this, it is rounding error.
NEGLIGIBLE_OVERLAP = 1e-9


class Alignment(NamedTuple):
    """Today's first `dims` columns, scaled and then times `turn`, are in the pin's coordinates."""

    turn: Floats  # (dims, pin's width), with orthonormal rows or columns, whichever are fewer
    drift: float  # the share of the pin's span that those columns do not hold

    @property
    def dims(self) -> int:
        return len(self.turn)


# Reading one row takes less time than aligning, so a graph keeps the last few that were asked for.
_ALIGNMENTS = Kind[Alignment](most=16, nbytes=lambda alignment: alignment.turn.nbytes)


class Aligner:
    """A pin, with what is known of its overlap with a changing graph. Any thread may use it."""

    def __init__(self, pin: Pin) -> None:
        self.pin = pin
        self.owner = object()  # of what is derived for the pin, which must not keep it in memory
        self._overlaps = {
            (operator, side): Overlap(pin, operator, side, self.owner)
            for operator in pin.pairs
            for side in SIDES[: 1 + pin.directed]
        }

    def __reduce__(self) -> tuple[object, ...]:
        return Aligner, (self.pin,)

    @classmethod
    def pinning(cls, view: VersionView, name: str, operators: Sequence[OperatorName] = ()) -> Self:
        """A new pin of this version, ready to be read. By default it has every operator."""
        aligner = cls(Pin.of(view, name, operators or view.settings.operators))
        aligner.catch_up(view)
        return aligner

    def catch_up(self, view: VersionView) -> None:
        """Do now what the next read would have to."""
        for overlap in self._tracked_in(view):
            overlap.at(view)

    def has_seen(self, view: VersionView) -> bool:
        """Whether `catch_up` has nothing to do."""
        return all(overlap.is_current(view) for overlap in self._tracked_in(view))

    def _tracked_in(self, view: VersionView) -> list[Overlap]:
        return [one for (name, _), one in self._overlaps.items() if name in view.settings.operators]

    def align(
        self,
        view: VersionView,
        operator: OperatorName,
        dims: int | None,
        scale: Scale,
        side: Side = "source",
    ) -> Alignment:
        """Today's first `dims` columns take part, by default the pin's k.

        They are more than the pin's own if its graph had fewer pairs, since new pairs may rank
        among the old. Each side of a directed graph is aligned with its own pinned vectors.
        """
        side = side if self.pin.directed else "source"
        width, dims = self.pin.width(operator, dims), dims or self.pin.k

        def aligned(_: Alignment | None) -> Alignment:
            ours = column_factors(tracked_spectrum(view, operator).values[:dims], scale)
            theirs = column_factors(self.pin.pairs[operator].values[:width], scale)
            overlap = self._overlaps[operator, side].at(view)[:dims, :width]
            counted = self.pin.determined(operator, width, side)
            drift = 1 - float(np.square(overlap[:, :counted]).sum()) / counted if counted else 0.0
            turn = polar_factor(_at_most_one(ours)[:, None] * overlap * _at_most_one(theirs))
            return Alignment(turn, max(drift, 0.0))

        return view.derived.get(_ALIGNMENTS, (self.owner, operator, dims, scale, side), aligned)


def polar_factor(matrix: Floats) -> Floats:
    """The nearest matrix with orthonormal rows, or columns if it is taller than wide."""
    if not matrix.size:
        return matrix
    if len(matrix) > matrix.shape[1]:
        return polar_factor(matrix.T).T
    # This takes half the time of an SVD, which would be most of the time of reading one row.
    squares, axes = np.linalg.eigh(matrix @ matrix.T)
    if squares[0] > max(squares[-1] / MAX_GRAM_CONDITION, NEGLIGIBLE_OVERLAP):
        return np.asarray((axes / np.sqrt(squares)) @ (axes.T @ matrix))

    left, sizes, right = np.linalg.svd(matrix)
    rank = int(np.count_nonzero(sizes > NEGLIGIBLE_OVERLAP))
    turn = left[:, :rank] @ right[:rank]
    if rank < len(matrix):
        # Directions with no overlap fit equally well anywhere. A fixed matrix places them, so that
        # rounding error does not, which differs between replicas.
        fixed = np.random.default_rng(0).standard_normal(matrix.shape)
        ours, theirs = left[:, rank:], right[rank:]
        inner_left, _, inner_right = np.linalg.svd(ours.T @ fixed @ theirs.T, full_matrices=False)
        turn += ours @ inner_left @ inner_right @ theirs
    return np.asarray(turn)


def _at_most_one(factors: Floats) -> Floats:
    return factors / (factors.max(initial=0) or 1)
