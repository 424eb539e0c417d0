"""One G-REST step on the true graph, computed from the touched rows alone.

`tests/spectral/reference.py` has the same step in plain NumPy, on whole matrices.
"""

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.graph.change import Change
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.parallel import STEP_BLOCK, fill_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.ritz import Blocks, Frame, Order, continuing_flips, inverse_root
from eigenstream.spectral.linalg.tall import inner, rotated
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.extension import Extension, extend
from eigenstream.spectral.step.touched import Touched

# Tuned, by bytes in a number: a direction with less than this share of its squared length outside
# the basis is dropped, since normalising it would magnify the basis's rounding error too much.
NULL_DIRECTION = {8: 1e-6, 4: 1e-3}


def grest_step(
    operator: Operator,
    basis: Basis,
    local: LocalChange,
    recipe: Recipe,
    served: Basis | None = None,
) -> tuple[BasisUpdate, Touched, Floats]:
    """Project the changed operator on the old basis plus the directions that the change adds.

    The paper stands XΛXᵀ in for the old matrix. The graph is at hand here, so the projection is
    exact and Λ = XᵀMX holds after every step. A removed node is one whose mass has become 0.

    `basis` has K Ritz pairs, with no projection put off, and `local` touches t nodes. The update
    has a (K, K′) turn and (t, K′) added rows, and nothing is written yet. K′ is under K only if
    removed nodes took a whole vector with them: then solve anew. A pair that grows where the old
    vectors are zero goes unseen, and is the guard's to find. The signs follow `served`, if `basis`
    is a projection of that; last come its vectors' products with the new ones.

    Reference: Eini, Karaaslanli, Kalantzis and Traganitis, "Subspace Projection Methods for Fast
    Spectral Embeddings of Evolving Graphs", section "Dynamic graph updates".
    """
    change = local.change
    rows = basis.touched_rows(change.nodes)
    scale = operator.root_mass(change.nodes)
    root_mass = np.ones(len(rows)) if scale is None else scale

    extension = extend(operator, basis, local, rows, root_mass, recipe)
    gram = _gram(basis, change, rows, root_mass)
    values, turn, mix, overlap = _leading_ritz_pairs(basis, gram, extension, operator.order, served)
    if extension.in_float32 and len(values):
        unit_rows = rows if scale is None else rows * scale[:, None]
        turn, added = _orthonormal(gram, turn, unit_rows, extension.directions, mix)
    else:
        added = extension.directions @ mix
    if scale is not None:
        added /= scale[:, None]
    update = BasisUpdate(values, turn, change.nodes, added, change.died, scale)
    return update, extension.touched, overlap


def _gram(basis: Basis, change: Change, rows: Floats, root_mass: Floats) -> Floats | None:
    """Yᵀm′Y, or None if it is still I."""
    if basis.scale is None and not change.died.any():
        return None
    old_mass = 1.0 if basis.scale is None else basis.scale[change.nodes] ** 2
    gained_mass = root_mass**2 * ~change.died - old_mass
    return np.eye(basis.width) + inner(rows, rows * gained_mass[:, None])


def _leading_ritz_pairs(
    basis: Basis, gram: Floats | None, extension: Extension, order: Order, served: Basis | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """The K leading pairs within [X, B], as values, turn, mix and overlap: X·turn + B·mix.

    Each vector keeps the sign of the old one that it continues.
    """
    threshold = NULL_DIRECTION[extension.directions.itemsize]
    frame = Frame.of(gram, extension.cross, extension.gram, threshold)
    on_basis = np.diag(basis.values) + extension.change
    projected = Blocks(on_basis, extension.cross_image, extension.image)
    ritz = frame.leading_pairs(projected, basis.width, order, in_float32=extension.in_float32)
    turn, mix = ritz.coefficients[: basis.width], ritz.coefficients[basis.width :]
    overlap = (turn if gram is None else gram @ turn) + extension.cross @ mix
    if served is not None and served.deferred is not None:
        overlap = served.overlap_with(basis, order) @ overlap
    flips = continuing_flips(overlap)
    return ritz.values, turn * flips, mix * flips, overlap * flips


def _orthonormal(
    gram: Floats | None, turn: Floats, rows: Floats, directions: Floats, mix: Floats
) -> tuple[Floats, Floats]:
    """The new vectors as X·turn + added, less the overlaps that float32 left between them."""
    mix = mix.astype(np.float32)
    rough = np.empty((len(rows), mix.shape[1]), np.float32)

    def products(part: slice) -> list[Floats]:
        block = rotated(directions[part], mix, rough[part]).astype(np.float64)
        return [inner(rows[part], block), inner(block, block)]

    cross, of_added = sum_row_blocks(products, len(rows), block=STEP_BLOCK)
    cross = turn.T @ cross
    of_turned = turn.T @ (turn if gram is None else gram @ turn)
    root = inverse_root(of_turned + cross + cross.T + of_added)
    # The correction is tiny, so float32 gives it to float64's precision.
    correction = (root - np.eye(len(root))).astype(np.float32)
    return turn @ root, fill_row_blocks(
        np.empty(rough.shape),
        lambda part: np.add(rough[part], rotated(rough[part], correction), dtype=np.float64),
    )
