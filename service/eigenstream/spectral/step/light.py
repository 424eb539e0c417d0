"""The light step: G-REST for a small batch, with the projection put off.

It corrects the touched rows, and leaves the vectors not quite orthonormal. G = YᵀmY, H = YᵀCY and
the sketch follow exactly, so the residual is still certified and the projection can be made up
for at any time, from G and H alone. Readers get the vectors after Gram–Schmidt, leading first.

`tests/spectral/reference.py` has the same step in plain NumPy.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.history import Journal
from eigenstream.spectral.basis import Basis, Deferred
from eigenstream.spectral.linalg.ritz import Order, continuing_signs, leading_pairs
from eigenstream.spectral.linalg.sides import NO_SIGNS
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.balance import NO_BALANCE, Balance
from eigenstream.spectral.step.correction import corrected
from eigenstream.spectral.step.sketch import Sketch
from eigenstream.spectral.step.skew import coupling_of, orthonormal_residual_norms

NO_SCALE = np.zeros(0)


class LightStep(NamedTuple):
    """A step that is worked out, and not yet written."""

    basis: Basis  # right once `write` has been called
    sketch: Sketch
    norms: Floats  # estimated bounds on the residuals of the orthonormal vectors
    nodes: Ints
    stored_rows: Floats
    unit_rows: Floats  # of X
    scale: Floats | None

    def write(self, journal: Journal) -> None:
        journal.write(self.basis.stored, self.nodes, self.stored_rows)
        if self.basis.scale is not None and self.scale is not None:
            journal.write(self.basis.scale, self.nodes, self.scale)


def light_step(
    operator: Operator, basis: Basis, sketch: Sketch, local: LocalChange
) -> LightStep | None:
    """None if the vectors would end far from orthonormal, as when a removed hub held one."""
    change, deferred = local.change, basis.deferred or Deferred.of(basis)
    scale = operator.root_mass(change.nodes)
    signs = operator.signs(change.nodes)
    stored_rows, unit_rows, values, gram, projected, vectors, images, sums, *balance = corrected(
        (basis.values, basis.stored, basis.rotation, deferred.inverse),
        (deferred.gram, deferred.projected),
        (sketch.vectors, sketch.images, sketch.sums, sketch.key),
        (sketch.balance or NO_BALANCE)[:],
        (change.nodes, NO_SIGNS if signs is None else signs, change.born, change.died),
        local.rows[:],
        local.delta[:],
        (NO_SCALE, NO_SCALE) if basis.scale is None or scale is None else (basis.scale, scale),
    )
    norms = orthonormal_residual_norms(values, gram, balance[0], vectors, images)
    if not len(norms):
        return None
    deferred = Deferred(gram, projected, deferred.inverse, coupling_of(values, gram, projected))
    basis = Basis(values, basis.stored, basis.rotation, basis.scale, deferred)
    sketch = Sketch(sketch.key, vectors, images, sums, sketch.balance and Balance(*balance))
    return LightStep(basis, sketch, norms, change.nodes, stored_rows, unit_rows, scale)


def project(basis: Basis, sketch: Sketch, order: Order) -> tuple[Basis, Sketch]:
    """Make up for the projection: turn to the Ritz pairs of (H, G). No stored row is written."""
    if basis.deferred is None:
        return basis, sketch
    frame = basis.deferred.gram_schmidt()
    ritz = leading_pairs(frame.T @ basis.deferred.projected @ frame, basis.width, order)
    turn = frame @ (ritz.coefficients * continuing_signs(ritz.coefficients))
    turned = basis._replace(values=ritz.values, rotation=basis.rotation @ turn, deferred=None)
    return turned, sketch.turned(turn)
