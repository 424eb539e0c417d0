"""The light step: G-REST for a small batch, with the projection put off.

It corrects the touched rows, and leaves the vectors not quite orthonormal. G = YᵀmY, H = YᵀCY and
the sketch follow exactly, so the residual is still certified and the projection can be made up
for at any time, from G and H alone. Readers get the vectors after Gram–Schmidt, leading first.

`tests/spectral/reference.py` has the same step in plain NumPy.
"""

import math
from typing import Any, NamedTuple

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.history import Journal
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Basis, Deferred
from eigenstream.spectral.linalg.ritz import Order, continuing_flips, leading_pairs
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.balance import Balance
from eigenstream.spectral.step.correction import (
    UNSCALED,
    ChangedRows,
    corrected_rows,
    forms_after,
    gather,
)
from eigenstream.spectral.step.sketch import Sketch, sketch_after
from eigenstream.spectral.step.skew import orthonormal_residual_norms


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
    """New (t, K) rows for the t touched nodes, at a cost that does not depend on N.

    It is None if the vectors would end far from orthonormal, as when a removed hub held one. Its
    (K,) norms may pass the tolerance. In either case, drop it and take `grest_step`.
    """
    change, forms = local.change, basis.deferred or Deferred.of(basis)
    nodes, scale = change.nodes, operator.root_mass(change.nodes)
    scales = UNSCALED if basis.scale is None or scale is None else (basis.scale, scale)
    signs, couplings, delta = operator.sides(nodes).signs, local.rows[:], local.delta[:]
    changed = ChangedRows(nodes, change.born, change.died, signs, couplings, delta, scales)
    gathered = gather(basis.stored, nodes, couplings, scales is not UNSCALED)
    stored_rows, unit_rows, values, forms, sketch, norms = _stepped(
        (basis.values, gathered, basis.rotation),
        forms[:],
        sketch[:4],
        sketch.balance[:],
        changed[:],
    )
    if not math.isfinite(norms[0]):
        return None
    basis = Basis(values, basis.stored, basis.rotation, basis.scale, forms)
    return LightStep(basis, sketch, norms, nodes, stored_rows, unit_rows, scale)


@kernel
def _stepped(
    basis: Any, forms: Any, sketch: Any, balance: Any, changed: Any
) -> tuple[Floats, Floats, Floats, Deferred, Sketch, Floats]:
    """The records come as plain tuples, which Numba takes in far faster, and are named again."""
    (values, gathered, rotation), (key, vectors, images, sums) = basis, sketch
    old_forms, change = Deferred(*forms), ChangedRows(*changed)
    old_sketch = Sketch(key, vectors, images, sums, Balance(*balance))

    rows = corrected_rows(values, gathered, rotation, old_forms, change)
    values, new_forms = forms_after(old_forms, rows)
    new = sketch_after(old_sketch, change, rows)
    norms = orthonormal_residual_norms(
        values, new_forms.gram, new.balance.gram, new.vectors, new.images
    )
    return rows.stored, rows.unit, values, new_forms, new, norms


def project(basis: Basis, sketch: Sketch, order: Order) -> tuple[Basis, Sketch]:
    """Make up for the projection: turn to the Ritz pairs of (H, G). No stored row is written."""
    if basis.deferred is None:
        return basis, sketch
    frame = basis.deferred.gram_schmidt()
    ritz = leading_pairs(frame.T @ basis.deferred.projected @ frame, basis.width, order)
    turn = frame @ (ritz.coefficients * continuing_flips(ritz.coefficients))
    turned = basis._replace(values=ritz.values, rotation=basis.rotation @ turn, deferred=None)
    return turned, sketch.turned(turn)
