"""One G-REST step on the true graph, computed from the touched rows alone."""

from typing import Any, NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.change import Change
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.linalg.parallel import (
    STEP_BLOCK,
    beside_row_blocks,
    fill_row_blocks,
    sum_row_blocks,
)
from eigenstream.spectral.linalg.ritz import Blocks, Frame, continuing_signs, inverse_root
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.directions import Recipe, new_node_directions

# A direction with less than this share of its squared length outside the basis is dropped:
# normalising it would magnify the basis's own rounding error too much.
NULL_DIRECTION = 1e-6
# From this tolerance up, a step on many rows works in float32, which bears less magnification.
SINGLE_TOLERANCE = 0.01
SINGLE_NULL_DIRECTION = 1e-3


class Touched(NamedTuple):
    """The old basis Y and its products, in the t touched rows."""

    rows: Floats  # Y
    image: Floats  # K′Y
    moved: Floats  # ΔY

    @classmethod
    def gather(cls, basis: Basis, local: LocalChange, rows: Floats) -> "Touched":
        image = multiply(local.rows, basis.stored) @ basis.rotation
        return cls(rows, image, multiply(local.delta, rows))


def grest_step(
    operator: Operator, basis: Basis, local: LocalChange, recipe: Recipe
) -> tuple[BasisUpdate, Touched]:
    """Project the changed operator on the old basis plus the directions that the change adds.

    The paper stands XΛXᵀ in for the old matrix. The graph is at hand here, so the projection is
    exact and Λ = XᵀMX holds after every step. A removed node is one whose mass has become 0.
    """
    change, width = local.change, basis.width
    rows = basis.touched_rows(change.nodes)
    root = np.ones(len(rows)) if basis.scale is None else operator.root_mass(change.nodes)
    own = _gram(basis, change, rows, root)
    tolerance = recipe.settings.tolerance or 0
    few = np.count_nonzero(~change.died) <= width
    single = not few and len(rows) > STEP_BLOCK and tolerance >= SINGLE_TOLERANCE
    if few:
        touched, extension = _by_unit_vectors(operator, basis, local, rows, root)
    else:
        dtype = np.float32 if single else np.float64
        touched, extension = _by_method(operator, basis, local, rows, root, recipe, dtype)

    threshold = SINGLE_NULL_DIRECTION if single else NULL_DIRECTION
    frame = Frame.of(own, extension.cross, extension.gram, threshold)
    changed = np.diag(basis.values) + extension.change
    projected = Blocks(changed, extension.cross_image, extension.image)
    ritz = frame.leading_pairs(projected, width, operator.two_sided, single=single)

    turn, mix = ritz.coefficients[:width], ritz.coefficients[width:]
    signs = continuing_signs((turn if own is None else own @ turn) + extension.cross @ mix)
    turn, mix = turn * signs, mix * signs
    if single and len(signs):
        unit_rows = rows if basis.scale is None else rows * root[:, None]
        turn, added = _orthonormal(own, turn, unit_rows, extension.directions, mix)
    else:
        added = extension.directions @ mix
    scale = None if basis.scale is None else root
    if scale is not None:
        added /= scale[:, None]
    return BasisUpdate(ritz.values, turn, change.nodes, added, change.died, scale), touched


def _orthonormal(
    own: Floats | None, turn: Floats, rows: Floats, directions: Floats, mix: Floats
) -> tuple[Floats, Floats]:
    """The new vectors as X·turn + added, less what float32 left between them."""
    mix = mix.astype(np.float32)
    rough = np.empty((len(rows), mix.shape[1]), np.float32)

    def products(part: slice) -> list[Floats]:
        block = np.matmul(directions[part], mix, out=rough[part]).astype(np.float64)
        return [rows[part].T @ block, block.T @ block]

    cross, gram = sum_row_blocks(products, len(rows), block=STEP_BLOCK)
    cross = turn.T @ cross
    root = inverse_root(turn.T @ (turn if own is None else own @ turn) + cross + cross.T + gram)
    # The correction is tiny, so float32 gives it to float64's precision.
    correction = (root - np.eye(len(root))).astype(np.float32)
    return turn @ root, fill_row_blocks(
        np.empty(rough.shape),
        lambda part: np.add(rough[part], rough[part] @ correction, dtype=np.float64),
    )


class _Extension(NamedTuple):
    """The added directions B in the standard form, and their products with old X and new M."""

    directions: Floats  # (t, m)
    cross: Floats  # XᵀB
    gram: Floats  # BᵀB
    cross_image: Floats  # XᵀMB
    image: Floats  # BᵀMB
    change: Floats  # YᵀΔY


def _gram(basis: Basis, change: Change, rows: Floats, root: Floats) -> Floats | None:
    """Yᵀm′Y, or None if it is still I."""
    if basis.scale is None and not change.died.any():
        return None
    old_mass = 1.0 if basis.scale is None else basis.scale[change.nodes] ** 2
    return np.eye(basis.width) + rows.T @ (rows * (root**2 * ~change.died - old_mass)[:, None])


def _by_unit_vectors(
    operator: Operator, basis: Basis, local: LocalChange, rows: Floats, root: Floats
) -> tuple[Touched, _Extension]:
    """Few nodes' unit vectors span all that any method would add, with fewer directions."""
    touched, alive = Touched.gather(basis, local, rows), ~local.change.died
    units = np.diag(1 / root)[:, alive]
    inner = local.rows.within(local.change.nodes, operator.graph.slot_count)
    cross, image = (rows.T * root)[:, alive], units.T @ multiply(inner, units)
    directions, gram = np.eye(len(alive))[:, alive], np.eye(len(image))
    cross_image, change = touched.image.T @ units, rows.T @ touched.moved
    return touched, _Extension(directions, cross, gram, cross_image, image, change)


def _negligible(operator: Operator, basis: Basis, recipe: Recipe) -> float:
    """The singular value σ of Δ₂ up to which a direction is not worth adding.

    New nodes get Δ₂ᵀx/λ, which leaves Δ₂Δ₂ᵀx/λ at their neighbours: a residual of at most σ²/λ².
    That is small against the adjacency's eigenvalues, but not against a Laplacian's gaps.
    """
    if not operator.two_sided:
        return 0.0
    last = abs(basis.values[: recipe.settings.k]).min()
    return float(np.sqrt(recipe.settings.tolerance or 0) * last)


def _by_method(
    operator: Operator,
    basis: Basis,
    local: LocalChange,
    rows: Floats,
    root: Floats,
    recipe: Recipe,
    dtype: type[np.floating[Any]],
) -> tuple[Touched, _Extension]:
    change, width, weighted = local.change, basis.width, basis.scale is not None
    own = (rows * root[:, None] if weighted else rows).astype(dtype, copy=False)
    touched = Touched(rows, np.empty_like(rows), np.empty_like(rows))

    def directions() -> tuple[Floats, Sparse]:
        negligible = _negligible(operator, basis, recipe)
        new = new_node_directions(local.delta, change.born, own, recipe, negligible)
        return new, operator.submatrix(change.nodes)

    def gather(part: slice) -> Floats:
        image = multiply(local.rows.rows(part), basis.stored)
        np.matmul(image, basis.rotation, out=touched.image[part])
        touched.moved[part] = moved = multiply(local.delta.rows(part), rows)
        return rows[part].T @ moved

    found, changes = beside_row_blocks(directions, gather, len(rows))
    new, inner = found
    # Dividing by this keeps float32 in range.
    size = max(abs(basis.values).max(), abs(inner.weights).max(initial=0)) or 1.0
    image = (touched.image * (1 / (root * size))[:, None]).astype(dtype, copy=False)
    added = np.empty((len(rows), width + new.shape[1]), dtype)
    # The residual in the touched rows is the paper's ΔX, plus the error that those rows had.
    np.subtract(image, own * (basis.values / size).astype(dtype), out=added[:, :width])
    added[:, width:] = new
    added[change.died] = 0

    def products(part: slice) -> list[Floats]:
        block = added[part]
        pushed = multiply(inner.rows(part), added, 1 / size)
        return [own[part].T @ block, block.T @ block, image[part].T @ block, block.T @ pushed]

    cross, gram, cross_image, inside = sum_row_blocks(products, len(rows), block=STEP_BLOCK)
    moved = np.sum(changes, axis=0)
    return touched, _Extension(added, cross, gram, cross_image * size, inside * size, moved)
