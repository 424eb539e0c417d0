"""G-REST exactly as published, for no tolerance: the old matrix is known only by its pairs."""

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.linalg.ritz import Blocks, Frame, continuing_flips
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.directions import MAX_GREST3_NODES, Recipe, new_node_directions
from eigenstream.spectral.step.touched import Touched

# Tuned: singular values this far below the largest are rounding error, and span nothing.
RANK_THRESHOLD = 1e-11
# Tuned: so is a direction with less than this share of its squared length outside the basis.
NULL_DIRECTION = 1e-9


def paper_step(
    operator: Operator,
    basis: Basis,
    local: LocalChange,
    touched: Touched,
    recipe: Recipe,
    old_shift: float,
) -> BasisUpdate:
    """Project X(Λ + α)Xᵀ + Δ on the range of [X, ΔX, the new nodes' directions]."""
    change, rows = local.change, touched.rows
    if recipe.settings.method == "grest-3" and change.born.sum() > MAX_GREST3_NODES:
        raise InvalidInputError(
            f"grest-3 takes at most {MAX_GREST3_NODES} new nodes in a step, and this one has "
            f'{change.born.sum()}. Send smaller batches, or use the method "grest-rsvd".',
            code="too_many_new_nodes",
        )
    # The rest of the shift's change is a multiple of I, which moves no vector.
    diagonal = np.arange(len(rows))
    delta = local.delta.with_entries(diagonal, old_shift * change.born)
    columns = local.delta.with_entries(diagonal, operator.paper_shift() * change.born)
    moved = touched.moved / (abs(touched.moved).max(initial=0) or 1.0)
    added = np.hstack([moved, new_node_directions(columns, change.born, rows, recipe)])
    added[change.died] = 0
    added = _orthonormal_range(added)

    gone = rows[change.died]
    own, cross = np.eye(basis.width) - gone.T @ gone, rows.T @ added
    frame = Frame.of(own if len(gone) else None, cross, np.eye(added.shape[1]), NULL_DIRECTION)
    kept, pushed = rows * ~change.died[:, None], multiply(delta, added)
    old = basis.values + old_shift
    projected = Blocks(
        (own * old) @ own + kept.T @ multiply(delta, kept),
        (own * old) @ cross + kept.T @ pushed,
        (cross.T * old) @ cross + added.T @ pushed,
    )
    ritz = frame.leading_pairs(projected, basis.width, operator.order)

    flips = continuing_flips(np.hstack([own, cross]) @ ritz.coefficients)
    turn, mix = np.split(ritz.coefficients * flips, [basis.width])
    return BasisUpdate(ritz.values - old_shift, turn, change.nodes, added @ mix, change.died, None)


def _orthonormal_range(block: Floats) -> Floats:
    if not block.size:
        return block[:, :0]
    vectors, sizes, _ = np.linalg.svd(block, full_matrices=False)
    kept: Floats = np.ascontiguousarray(vectors[:, sizes > RANK_THRESHOLD * sizes[0]])
    return kept
