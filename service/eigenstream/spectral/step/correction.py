"""The light step's new rows, and what they do to G and H.

The loops are written out because array expressions take ten times as long to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Rows, select_columns
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Deferred
from eigenstream.spectral.linalg.kernels import inlined, largest_size, product
from eigenstream.spectral.linalg.tall import plus_symmetric, times
from eigenstream.spectral.operators.base import SCALE_FLOOR

# Tuned: gathering the rows of more neighbours than this takes longer than the rest of the step.
HUB_NEIGHBOURS = 64
# Tuned: centrality rests on the leading pair, so its coupling counts this many times a typical one.
LEADING_WEIGHT = 2.0
UNSCALED = np.zeros(0), np.zeros(0)


class ChangedRows(NamedTuple):
    """A `LocalChange` as kernels take it, on its t nodes."""

    nodes: Ints
    born: Bools
    died: Bools
    signs: Ints  # of their `Sides`
    couplings: Rows  # C′
    delta: Rows  # Δ
    scales: tuple[Floats, Floats]  # m^½ of every slot and m′^½ of these, or UNSCALED


class CorrectedRows(NamedTuple):
    """The touched rows, (t, K), as Y becomes Y′ = Y + D. A prime marks what is new."""

    stored: Floats  # U′
    unit: Floats  # X′
    added: Floats  # D
    summed: Floats  # X′ + X
    grown: Floats  # X′ − X
    rescaled: Floats  # m′^-½ C′Y − m^-½ CY: what MX gains before D is added
    left: Floats  # (2t, K): Y over D. H gains the symmetric part of leftᵀ·right.
    right: Floats  # (2t, K): ΔY over 2C′Y + C′D


# All that a step reads of the stored rows U, in float64: the touched ones; C′U, but for the hubs;
# which those are; the number of rows; and whether they are in float32.
Gathered = tuple[Floats, Floats, Bools, int, bool]


@kernel
def gather(stored: Floats, nodes: Ints, couplings: Rows, has_masses: bool) -> Gathered:
    """With masses none is a hub: a new one rescales the row's sketch, which must stay exact."""
    start, stop, columns, weights = couplings
    rows, is_hub, ends = (
        np.empty((len(nodes), stored.shape[1])),
        np.zeros(len(nodes), np.bool_),
        stop.copy(),
    )
    for row in range(len(nodes)):
        for column in range(stored.shape[1]):
            rows[row, column] = stored[nodes[row], column]
        if not has_masses and stop[row] - start[row] > HUB_NEIGHBOURS:
            is_hub[row], ends[row] = True, start[row]
    around = product((start, ends, columns, weights), stored)
    return rows, around, is_hub, len(stored), stored.itemsize == 4


@inlined
def corrected_rows(
    values: Floats, gathered: Gathered, rotation: Floats, forms: Deferred, changed: ChangedRows
) -> CorrectedRows:
    """Each touched row of Y = stored·rotation gains its residual outside the basis, over θm′."""
    nodes, couplings, died = changed.nodes, changed.couplings, changed.died
    count, width = len(nodes), len(values)
    old_root, root = _roots(changed)
    old_rows, around, is_hub, slots, in_float32 = gathered

    rows = times(old_rows, rotation)
    moved = product(changed.delta, rows)
    # The part of CY that lies within the basis, mY·G⁻¹H, with 2I − G for G⁻¹.
    within = times(_mixed(2.0, rows, -1.0, times(rows, forms.gram)), forms.projected)
    image = _image(around, is_hub, rotation, within, moved)
    offsets, columns, weights = select_columns(*couplings, nodes, slots)
    inner = (offsets[:-1], offsets[1:], columns, weights)

    added = _correction(image, within, rows, values, root, died)
    # Once more, since the touched nodes are each other's neighbours.
    again = _mixed(1.0, image, 1.0, product(inner, added))
    added = _correction(again, within, rows, values, root, died)
    # All that follows is of the rows as they are stored.
    stored_rows = _stored(old_rows, times(added, forms.inverse), died, in_float32)
    added = times(_mixed(1.0, stored_rows, -1.0, old_rows), rotation)
    pushed = product(inner, added)

    unit_rows, summed, grown = np.empty_like(rows), np.empty_like(rows), np.empty_like(rows)
    left, right = np.empty((2 * count, width)), np.empty((2 * count, width))
    rescaled = np.empty_like(rows)
    for row in range(count):
        for column in range(width):
            old, gain = rows[row, column], added[row, column]
            unit_rows[row, column] = new_unit = (old + gain) * root[row]
            summed[row, column] = new_unit + old * old_root[row]
            grown[row, column] = new_unit - old * old_root[row]
            left[row, column], right[row, column] = old, moved[row, column]
            left[count + row, column] = gain
            right[count + row, column] = 2 * image[row, column] + pushed[row, column]
            rescaled[row, column] = moved[row, column] / old_root[row]
            rescaled[row, column] += image[row, column] * (1 / root[row] - 1 / old_root[row])
    return CorrectedRows(stored_rows, unit_rows, added, summed, grown, rescaled, left, right)


@inlined
def forms_after(forms: Deferred, rows: CorrectedRows) -> tuple[Floats, Deferred]:
    """The new eigenvalues, which are the quotients of H's and G's diagonals, and the new forms."""
    gram = plus_symmetric(forms.gram, rows.summed, rows.grown)
    projected = plus_symmetric(forms.projected, rows.left, rows.right)
    values = np.empty(len(gram))
    for column in range(len(values)):
        values[column] = projected[column, column] / gram[column, column]
    return values, Deferred(gram, projected, forms.inverse, _coupling(values, gram, projected))


@inlined
def _coupling(values: Floats, gram: Floats, projected: Floats) -> float:
    """The typical relative residual within the basis: what a projection would take away."""
    total, leading, size = 0.0, 0.0, largest_size(values)
    for row in range(len(values)):
        square, per_scale = 0.0, 1 / max(abs(values[row]), SCALE_FLOOR * size)
        for column in range(np.uint64(row + 1), np.uint64(len(values))):
            entry = (projected[row, column] - gram[row, column] * values[row]) * per_scale
            square += entry * entry
        total += 2 * square
        if row == 0:
            leading = LEADING_WEIGHT * math.sqrt(square)
    return max(math.sqrt(total / len(values)), leading)


@kernel
def _roots(changed: ChangedRows) -> tuple[Floats, Floats]:
    """m^½ of the touched nodes, before and after."""
    nodes, (old_scales, new_scales) = changed.nodes, changed.scales
    old, new = np.ones(len(nodes)), np.ones(len(nodes))
    for row in range(len(new_scales)):
        new[row] = new_scales[row]
        old[row] = new[row] if changed.born[row] else old_scales[nodes[row]]
    return old, new


@kernel
def _image(
    around: Floats, is_hub: Bools, rotation: Floats, within: Floats, moved: Floats
) -> Floats:
    """C′Y. A hub's row is taken as the paper takes all: as if the old pairs were exact."""
    image: Floats = times(around, rotation)
    for row in range(len(image)):
        if is_hub[row]:
            for column in range(image.shape[1]):
                image[row, column] = within[row, column] + moved[row, column]
    return image


@kernel
def _stored(old: Floats, gains: Floats, died: Bools, in_float32: bool) -> Floats:
    new = np.empty_like(old)
    for row in range(len(old)):
        for column in range(old.shape[1]):
            value = 0.0 if died[row] else old[row, column] + gains[row, column]
            new[row, column] = np.float32(value) if in_float32 else value
    return new


@kernel
def _correction(
    image: Floats, within: Floats, rows: Floats, values: Floats, root: Floats, died: Bools
) -> Floats:
    """The residual outside the basis, over θm′. A removed node's row is cancelled.

    The residual within the basis is left to the projection: dividing it by a small θ would feed
    the strong vectors into the weak ones, more at every step.
    """
    size, gains = largest_size(values), np.empty(len(values))
    for column in range(len(values)):
        # An eigenvalue near 0 says little of its vector's rows, so there the gain fades out.
        relative = values[column] / size
        gains[column] = relative / (relative * relative + SCALE_FLOOR**2) / size
    added = np.empty_like(rows)
    for row in range(len(rows)):
        per_mass = 1 / (root[row] * root[row])
        for column in range(len(values)):
            residual = image[row, column] * per_mass - within[row, column]
            added[row, column] = -rows[row, column] if died[row] else residual * gains[column]
    return added


@kernel
def _mixed(factor: float, block: Floats, other_factor: float, other: Floats) -> Floats:
    out = np.empty_like(block)
    for row in range(len(out)):
        for column in range(out.shape[1]):
            out[row, column] = factor * block[row, column] + other_factor * other[row, column]
    return out
