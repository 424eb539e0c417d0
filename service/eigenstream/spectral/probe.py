"""The guard's search of the whole graph for an eigenvalue that should be tracked."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard import Levels
from eigenstream.spectral.lanczos import Deflated
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.stiff import is_stiff

# About how often a probe from a uniform start misses an eigenvalue that only just must not hide.
PROBE_MISS = 0.02
MIN_STEPS, MAX_STEPS = 8, 600
# A small graph gets more steps than that, as many as take half a millisecond.
SPARE_WORK, SPARE_STEPS = 1e6, 60


class Found(NamedTuple):
    strength: float
    vector: Floats | None  # (slots, 1), if it is strong enough to be taken in


def probe(
    operator: Operator, matrix: Matrix, basis: Basis, norms: Floats, levels: Levels, start: Floats
) -> Found:
    """The strongest untracked eigenvalue of the whole graph. `norms` are the pairs' residuals."""
    strengths = operator.strength(basis.values)
    if not operator.two_sided and levels.admitted >= float(operator.weighted):
        return Found(float(strengths.min()), None)  # No Laplacian has an eigenvalue below 0.
    vectors = basis.unit_vectors(len(start), np.float32)
    search = _search_scaled if is_stiff(operator, matrix) else _search

    def without(deflated: Bools) -> Found:
        edge = float(strengths[~deflated].max(initial=strengths.min()))
        tracked = _Tracked(vectors, basis.values, deflated, edge)
        return search(operator, matrix, tracked, levels, start)

    found = without(np.ones(basis.width, bool))
    # A rough extra vector may hold part of a missing one, which then looks weaker by up to this.
    extra = strengths < levels.last
    masking = np.zeros(basis.width)
    masking[extra] = norms[extra] ** 2 / (levels.hidden - strengths[extra])
    rough = masking > levels.hidden - levels.admitted
    if found.vector is None and found.strength + masking.max() > levels.hidden and rough.any():
        return without(~rough)
    return found


class _Tracked(NamedTuple):
    vectors: Floats
    values: Floats
    deflated: Bools
    edge: float  # how strong the other eigenvalues are expected to be

    def shifts(self, target: float) -> Floats:
        return (self.values - target) * self.deflated


def _search(
    operator: Operator, matrix: Matrix, tracked: _Tracked, levels: Levels, start: Floats
) -> Found:
    center = 0.0 if operator.two_sided else (tracked.edge - matrix.bound) / 2
    radius = max(tracked.edge - center, 1e-6 * abs(levels.hidden), 1e-300)
    steps = _probe_steps(tracked.vectors, (levels.hidden - center) / radius - 1)
    deflated = Deflated(matrix.rows, tracked.vectors, tracked.shifts(center), center)
    strength, mix = deflated.extreme(start, steps, operator.two_sided)
    missing = strength > levels.admitted
    return Found(strength, deflated.vector(start, mix)[:, None] if missing else None)


def _search_scaled(
    operator: Operator, matrix: Matrix, tracked: _Tracked, levels: Levels, start: Floats
) -> Found:
    """M − aI has a positive eigenvalue exactly if E·(M − aI)·E has, for any diagonal E.

    With E = (D + σI)^-½, that spectrum is narrow however large the hubs are.
    """
    degrees, level = operator.graph.degrees, levels.admitted
    shift = levels.hidden - tracked.values.min() - level
    scale = 1 / np.sqrt(degrees + shift)
    rows = matrix.rows.with_entries(np.arange(len(scale)), np.full(len(scale), -level))
    factors = np.repeat(scale, rows.counts) * scale[rows.columns]
    vectors = tracked.vectors * (scale * np.sqrt(shift)).astype(np.float32)[:, None]
    shifts = tracked.shifts(2 * tracked.values.min() + level) / shift
    deflated = Deflated(rows._replace(weights=rows.weights * factors), vectors, shifts, -1.0)
    # An eigenvalue's distance from a shrinks by the degree where its vector lives.
    typical = float(np.median((degrees + shift) @ tracked.vectors**2))
    steps = _probe_steps(vectors, (levels.hidden - tracked.edge) / typical)
    value, mix = deflated.extreme(start, steps, False)
    vector = (deflated.vector(start, mix) * scale)[:, None] if value > 0 else None
    return Found(level + value * shift, vector)


def _probe_steps(vectors: Floats, gap: float) -> int:
    """The Chebyshev bound: the start's part along one eigenvector is 1/√N, or unluckily less."""
    (nodes, width), gap = vectors.shape, max(gap, 1e-12)
    steps = np.log(np.sqrt(nodes / min(gap, 1)) / PROBE_MISS) / np.arccosh(1 + gap)
    spare = min(SPARE_WORK / (nodes * width), SPARE_STEPS)
    return int(min(max(steps, spare, MIN_STEPS), MAX_STEPS))
