"""The directions B that a step adds to the basis, with the products that the projection needs."""

from typing import Any, NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.linalg.parallel import STEP_BLOCK, beside_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.linalg.tall import inner, rotated
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.directions import Recipe, new_node_directions
from eigenstream.spectral.step.touched import Touched

# Tuned: from this tolerance up, float32's error is far within it, so a step on many rows uses that.
FLOAT32_TOLERANCE = 0.01


class Extension(NamedTuple):
    """B is in the standard form and zero outside the touched rows. X is old, and M is new."""

    touched: Touched
    directions: Floats  # B, (t, b)
    cross: Floats  # XᵀB
    gram: Floats  # BᵀB
    cross_image: Floats  # XᵀMB
    image: Floats  # BᵀMB
    change: Floats  # YᵀΔY

    @property
    def in_float32(self) -> bool:
        return self.directions.dtype == np.float32


def extend(
    operator: Operator,
    basis: Basis,
    local: LocalChange,
    rows: Floats,
    root_mass: Floats,
    recipe: Recipe,
) -> Extension:
    """The directions that a change adds. `rows` and `root_mass` are Y and m′^½, where touched."""
    if np.count_nonzero(~local.change.died) <= basis.width:
        return _by_unit_vectors(operator, basis, local, rows, root_mass)
    coarse = len(rows) > STEP_BLOCK and recipe.tolerance >= FLOAT32_TOLERANCE
    dtype = np.float32 if coarse else np.float64
    return _by_method(operator, basis, local, rows, root_mass, recipe, dtype)


def _by_unit_vectors(
    operator: Operator, basis: Basis, local: LocalChange, rows: Floats, root_mass: Floats
) -> Extension:
    """Few nodes' unit vectors span all that any method would add, with fewer directions."""
    touched, alive = Touched.gather(basis, local, rows), ~local.change.died
    units = np.diag(1 / root_mass)[:, alive]
    among = local.rows.within(local.change.nodes, operator.graph.slot_count)
    return Extension(
        touched,
        directions=np.eye(len(alive))[:, alive],
        cross=(rows.T * root_mass)[:, alive],
        gram=np.eye(units.shape[1]),
        cross_image=touched.image.T @ units,
        image=units.T @ multiply(among, units),
        change=rows.T @ touched.moved,
    )


def _by_method(
    operator: Operator,
    basis: Basis,
    local: LocalChange,
    rows: Floats,
    root_mass: Floats,
    recipe: Recipe,
    dtype: type[np.floating[Any]],
) -> Extension:
    """B is the residual in the touched rows, and the directions that the method gives new nodes.

    That residual is the paper's ΔX, plus the error that those rows had.
    """
    change, width = local.change, basis.width
    unit_rows = rows if basis.scale is None else rows * root_mass[:, None]
    unit_rows = unit_rows.astype(dtype, copy=False)
    touched = Touched(rows, np.empty_like(rows), np.empty_like(rows))

    def for_new_nodes() -> tuple[Floats, Sparse]:
        k, tolerance = recipe.settings.k, recipe.tolerance
        negligible = operator.negligible_singular_value(basis.values, k, tolerance)
        found = new_node_directions(local.delta, change.born, unit_rows, recipe, negligible)
        return found, operator.submatrix(change.nodes).rows

    def gather(part: slice) -> Floats:
        image = multiply(local.rows.rows(part), basis.stored, dtype=np.float64)
        rotated(image, basis.rotation, touched.image[part])
        touched.moved[part] = moved = multiply(local.delta.rows(part), rows)
        return inner(rows[part], moved)

    found, changes = beside_row_blocks(for_new_nodes, gather, len(rows))
    new, among = found
    # Dividing by this keeps float32 in range.
    size = max(abs(basis.values).max(), abs(among.weights).max(initial=0)) or 1.0
    image = (touched.image * (1 / (root_mass * size))[:, None]).astype(dtype, copy=False)
    directions = np.zeros((len(rows), width - (-new.shape[1] // LANES) * LANES), dtype)
    np.subtract(image, unit_rows * (basis.values / size).astype(dtype), out=directions[:, :width])
    directions[:, width : width + new.shape[1]] = new
    directions[change.died] = 0

    def products(part: slice) -> list[Floats]:
        block, pushed = directions[part], multiply(among.rows(part), directions, 1 / size)
        return [
            *(inner(one, block) for one in (unit_rows[part], block, image[part])),
            inner(block, pushed),
        ]

    cross, gram, cross_image, inside = sum_row_blocks(products, len(rows), block=STEP_BLOCK)
    return Extension(
        touched, directions, cross, gram, cross_image * size, inside * size, np.sum(changes, axis=0)
    )
