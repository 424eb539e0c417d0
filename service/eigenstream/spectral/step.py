"""One G-REST step on the true graph, computed from the touched rows alone."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.directions import Recipe, new_node_directions
from eigenstream.spectral.kernels import multiply
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.ritz import (
    continuing_signs,
    leading_pairs,
    orthonormal_frame,
    symmetric_blocks,
)

# A direction with less than this share of its squared length outside the basis is dropped:
# normalising it would magnify the basis's own rounding error too much.
NULL_DIRECTION = 1e-6


class Touched(NamedTuple):
    """The old basis Y and its products, in the t touched rows."""

    rows: Floats  # Y
    image: Floats  # K′Y
    moved: Floats  # ΔY

    @classmethod
    def gather(cls, basis: Basis, local: LocalChange) -> "Touched":
        rows = basis.rows(local.change.nodes)
        image = multiply(local.rows, basis.stored) @ basis.rotation
        return cls(rows, image, multiply(local.delta, rows))


def grest_step(
    operator: Operator, basis: Basis, local: LocalChange, touched: Touched, recipe: Recipe
) -> BasisUpdate:
    """Project the changed operator on the old basis plus the directions that the change adds.

    The paper stands XΛXᵀ in for the old matrix. The graph is at hand here, so the projection is
    exact and Λ = XᵀMX holds after every step. A removed node is one whose mass has become 0.
    """
    change, rows = local.change, touched.rows
    old_mass: Floats = np.ones(len(rows))
    scale = None
    mass = (~change.died).astype(float)
    if basis.scale is not None:
        old_mass, scale = basis.scale[change.nodes] ** 2, operator.root_mass(change.nodes)
        mass *= scale**2

    added = _directions(basis, local, touched, mass, recipe)
    weighted = added * mass[:, None]
    own = None
    if basis.scale is not None or change.died.any():
        own = np.eye(basis.width) + rows.T @ (rows * (mass - old_mass)[:, None])
    cross = rows.T @ weighted
    frame = orthonormal_frame(own, cross, added.T @ weighted, NULL_DIRECTION)

    inner = local.rows.within(change.nodes, operator.graph.slot_count)
    projected = symmetric_blocks(
        np.diag(basis.values) + rows.T @ touched.moved,
        touched.image.T @ added,
        added.T @ multiply(inner, added),
    )
    ritz = leading_pairs(projected, frame, basis.width, operator.two_sided)

    turn, mix = ritz.coefficients[: basis.width], ritz.coefficients[basis.width :]
    signs = continuing_signs((turn if own is None else own @ turn) + cross @ mix)
    return BasisUpdate(
        ritz.values, turn * signs, change.nodes, added @ (mix * signs), change.died, scale
    )


def _directions(
    basis: Basis, local: LocalChange, touched: Touched, mass: Floats, recipe: Recipe
) -> Floats:
    """B, (t, m)."""
    change = local.change
    alive = ~change.died
    if np.count_nonzero(alive) <= basis.width:
        # The touched nodes' unit vectors span all that any method would add, and are fewer.
        units = np.zeros((len(alive), np.count_nonzero(alive)))
        units[alive, np.arange(units.shape[1])] = 1 / np.sqrt(mass[alive])
        return units
    # The residual in the touched rows is the paper's ΔX, plus the error that those rows had.
    divisor = np.where(alive, mass, 1)[:, None]
    residual = touched.image / divisor - touched.rows * basis.values
    residual /= abs(residual).max() or 1.0
    unit_rows = touched.rows if basis.scale is None else touched.rows * np.sqrt(mass)[:, None]
    new = new_node_directions(local.delta, change.born, unit_rows, recipe)
    directions = np.hstack([residual, new if basis.scale is None else new / np.sqrt(divisor)])
    directions[change.died] = 0
    return directions
