"""One G-REST step on the true graph, computed from the touched rows alone."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.change import Change
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.directions import Recipe, new_node_directions
from eigenstream.spectral.kernels import multiply
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.parallel import side_by_side, sum_row_blocks
from eigenstream.spectral.ritz import Blocks, Frame, continuing_signs

# A direction with less than this share of its squared length outside the basis is dropped:
# normalising it would magnify the basis's own rounding error too much.
NULL_DIRECTION = 1e-6
# The products of this many touched rows take long enough to hand to another thread.
STEP_BLOCK = 384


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
    rows = basis.rows(change.nodes)
    root = np.ones(len(rows)) if basis.scale is None else operator.root_mass(change.nodes)
    own = _gram(basis, change, rows, root)
    if np.count_nonzero(~change.died) <= width:
        touched, extension = _by_unit_vectors(operator, basis, local, rows, root)
    else:
        touched, extension = _by_method(operator, basis, local, rows, root, recipe)

    frame = Frame.of(own, extension.cross, extension.gram, NULL_DIRECTION)
    changed = np.diag(basis.values) + rows.T @ touched.moved
    projected = Blocks(changed, extension.cross_image, extension.image)
    ritz = frame.leading_pairs(projected, width, operator.two_sided)

    turn, mix = ritz.coefficients[:width], ritz.coefficients[width:]
    signs = continuing_signs((turn if own is None else own @ turn) + extension.cross @ mix)
    added, scale = extension.directions @ (mix * signs), None if basis.scale is None else root
    return BasisUpdate(ritz.values, turn * signs, change.nodes, added, change.died, scale), touched


class _Extension(NamedTuple):
    """The added directions B, and their products under the new mass m′ and the new K′."""

    directions: Floats  # (t, m)
    cross: Floats  # Yᵀm′B
    gram: Floats  # Bᵀm′B
    cross_image: Floats  # YᵀK′B
    image: Floats  # BᵀK′B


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
    return touched, _Extension(units, cross, np.eye(len(image)), touched.image.T @ units, image)


def _by_method(
    operator: Operator, basis: Basis, local: LocalChange, rows: Floats, root: Floats, recipe: Recipe
) -> tuple[Touched, _Extension]:
    change, root, weighted = local.change, root[:, None], basis.scale is not None
    gathered, new = side_by_side(
        lambda: (
            Touched.gather(basis, local, rows),
            local.rows.within(change.nodes, operator.graph.slot_count),
        ),
        lambda: new_node_directions(
            local.delta, change.born, rows * root if weighted else rows, recipe
        ),
        worthwhile=len(rows) > STEP_BLOCK,
    )
    touched, inner = gathered
    added = np.empty((len(rows), basis.width + new.shape[1]))
    # The residual in the touched rows is the paper's ΔX, plus the error that those rows had.
    residual = (touched.image / root**2 if weighted else touched.image) - rows * basis.values
    np.multiply(residual, 1 / (abs(basis.values).max() or 1.0), out=added[:, : basis.width])
    added[:, basis.width :] = new / root if weighted else new
    added[change.died] = 0

    def products(part: slice) -> list[Floats]:
        block, own = added[part], rows[part]
        image = block.T @ multiply(inner.rows(part), added)
        cross_image = touched.image[part].T @ block
        if weighted:
            block, own = block * root[part], own * root[part]
        return [own.T @ block, block.T @ block, cross_image, image]

    return touched, _Extension(added, *sum_row_blocks(products, len(rows), block=STEP_BLOCK))
