"""The directions that a round adds, for what sweeps are slow at or cannot do."""

from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.spectral.linalg.chebyshev import Deflation, Interval, Walk, corrections
from eigenstream.spectral.linalg.jacobi import Jacobi
from eigenstream.spectral.linalg.sides import with_mirrors
from eigenstream.spectral.solve.blocks import Block
from eigenstream.spectral.solve.iteration import Iteration
from eigenstream.spectral.solve.plan import Plan, active_columns

# Tuned: a known pair is deflated if the filter would amplify it this much.
MAX_AMPLIFICATION = 1e3


def extend(iteration: Iteration, dtype: DTypeLike, *added: Block) -> bool:
    """Move to the leading pairs within the vectors and these blocks, if those are finite."""
    block = iteration.blocks.joined(iteration.take(dtype), *added)
    if iteration.project(block, values := iteration.estimate.values):
        return True
    own = [np.eye(block.shape[1], len(values))] * len(iteration.pairs.turns)
    if not iteration.project(iteration.blocks.turned(block, own, dtype), values):
        raise ArithmeticError("Orthonormal vectors came out dependent.")
    return False


def correct(
    iteration: Iteration, plan: Plan, interval: Interval, degree: int, leads: Block | None = None
) -> None:
    """Add the worst columns' corrections. `leads` are further directions to filter and try."""
    blocks, estimate = iteration.blocks, iteration.estimate
    active, dtype = active_columns(plan.shortfall(estimate)), plan.precision(estimate.values)
    block, values = iteration.vectors(dtype, active), estimate.values[active]
    if leads is not None:
        block = blocks.joined(block, leads)
        values = np.append(values, np.full(leads.shape[1], interval.center))
    if not blocks.is_local:  # A column is filtered apart from the others, so none can be deflated.
        fastest = max(interval.rates(estimate.values).max(), 1e-9)
        degree = min(degree, 1 + int(np.log(MAX_AMPLIFICATION) / fastest))
    deflation = _deflation(iteration, interval, degree, dtype)
    deflated = 0 if deflation is None else deflation.vectors.shape[1]
    iteration.work += degree * iteration.pass_cost(len(values), 2 * deflated)
    function = partial(corrections, interval=interval, degree=degree, deflation=deflation)
    block = blocks.filtered(block, values, Walk.residuals)
    with np.errstate(over="ignore", invalid="ignore"):
        block = blocks.filtered(block, values, function)
    del deflation, function
    if not extend(iteration, dtype, block):
        # An unknown eigenvalue lies so far out that it overflowed. The residuals show it too.
        block, values = iteration.vectors(dtype, active), iteration.estimate.values[active]
        extend(iteration, dtype, blocks.filtered(block, values, Walk.residuals))


def relax(iteration: Iteration, plan: Plan, jacobi: Jacobi) -> None:
    """Improve a stiff Laplacian's pairs. With the last round's move included, this is LOBPCG."""
    blocks, estimate, (turn,) = iteration.blocks, iteration.estimate, iteration.pairs.turns
    active, dtype = active_columns(plan.shortfall(estimate)), plan.precision(estimate.values)
    residuals = blocks.filtered(
        iteration.vectors(dtype, active), estimate.values[active], Walk.residuals
    )
    relaxed, degree = jacobi.relaxed(residuals, plan.scales(estimate.values)[0] * plan.matrix.bound)
    iteration.work += degree * iteration.pass_cost(len(active), 0)
    moves = []
    if len(turn) > iteration.width:
        move = turn[:, active] * (np.arange(len(turn)) >= iteration.width)[:, None]
        moves = [blocks.turned(iteration.block, [move], dtype)]
    extend(iteration, dtype, relaxed, *moves)


def _deflation(
    iteration: Iteration, interval: Interval, degree: int, dtype: DTypeLike
) -> Deflation | None:
    blocks, rates = iteration.blocks, interval.rates(iteration.estimate.values)
    (chosen,) = ((degree - 1) * rates > np.log(MAX_AMPLIFICATION)).nonzero()
    if not len(chosen):
        return None
    vectors = iteration.vectors(dtype, chosen)
    images = blocks.filtered(vectors, np.full(len(chosen), interval.center), Walk.residuals)
    vectors, images, matrix = vectors[: blocks.slots], images[: blocks.slots], blocks.matrix
    if matrix.root_mass is not None:
        images *= (matrix.root_mass**2).astype(dtype)[:, None]
    if len(signs := matrix.sides.signs):
        return Deflation(with_mirrors(vectors, signs), with_mirrors(images, -signs))
    return Deflation(vectors, images)
