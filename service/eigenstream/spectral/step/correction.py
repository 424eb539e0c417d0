"""The compiled heart of the light step: new touched rows, and what they do to every product.

Blocks are (t, K), with a row for each touched node. The loops are written out because array
expressions take ten times as long to compile.
"""

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.graph.sparse import Rows, select_columns
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.kernels import product
from eigenstream.spectral.operators.base import SCALE_FLOOR
from eigenstream.spectral.step.buckets import BUCKETS, add_embedded, side_of, sketch_rows

# Gathering the rows of more neighbours than this takes longer than all the rest of the step.
HUB_NEIGHBOURS = 64


@kernel
def corrected(
    basis: tuple[Floats, Floats, Floats, Floats],
    forms: tuple[Floats, Floats],
    sketch: tuple[Floats, Floats, Floats, int],
    balance: tuple[Floats, Floats],
    touched: tuple[Ints, Ints, Bools, Bools],
    couplings: Rows,
    delta: Rows,
    scales: tuple[Floats, Floats],
) -> tuple[Floats, ...]:
    """The new rows of U and of X; then θ, G, H, SᵀX, SᵀMX, 1ᵀY and the balance.

    `scales` are the old m^½ of every slot and the new m^½ of the touched ones, or both empty.
    The balance and the touched nodes' signs are empty in an undirected graph.
    """
    values, stored, rotation, inverse = basis
    gram, projected = forms
    vectors, images, sums, key = sketch
    nodes, signs, born, died = touched
    count, width = len(nodes), len(values)
    old_root, root = _roots(scales, nodes, born)

    stored_rows = np.empty((count, width))
    for row in range(count):
        for column in range(width):
            stored_rows[row, column] = stored[nodes[row], column]
    rows = np.dot(stored_rows, rotation)
    moved = product(delta, rows)
    # The part of CY that lies within the basis, mY·G⁻¹H, with 2I − G for G⁻¹.
    within = np.dot(_mixed(2.0, rows, -1.0, np.dot(rows, gram)), projected)
    # A new mass rescales the row's image in the sketch, which must stay exact.
    hub = len(stored) if len(scales[0]) else HUB_NEIGHBOURS
    image = _image(couplings, stored, rotation, within, moved, hub)
    offsets, columns, weights = select_columns(*couplings, nodes, len(stored))
    inner = (offsets[:-1], offsets[1:], columns, weights)

    added = _correction(image, within, rows, values, root, died)
    # Once more, since the touched nodes are each other's neighbours.
    again = _mixed(1.0, image, 1.0, product(inner, added))
    added = _correction(again, within, rows, values, root, died)
    pushed, stored_added = product(inner, added), np.dot(added, inverse)

    # G and H each gain the symmetric part of leftᵀ·right.
    unit_rows, unit_sums, grown = np.empty_like(rows), np.empty_like(rows), np.empty_like(rows)
    left, right = np.empty((2 * count, width)), np.empty((2 * count, width))
    rescaled, sums = np.empty_like(rows), sums.copy()
    for row in range(count):
        for column in range(width):
            old, gain = rows[row, column], added[row, column]
            unit_rows[row, column] = new_unit = (old + gain) * root[row]
            unit_sums[row, column] = new_unit + old * old_root[row]
            grown[row, column] = new_unit - old * old_root[row]
            left[row, column], right[row, column] = old, moved[row, column]
            left[count + row, column] = gain
            right[count + row, column] = 2 * image[row, column] + pushed[row, column]
            rescaled[row, column] = moved[row, column] / old_root[row]
            rescaled[row, column] += image[row, column] * (1 / root[row] - 1 / old_root[row])
            stored_rows[row, column] += stored_added[row, column]
            sums[column] += gain
        if died[row]:
            stored_rows[row] = 0
    gram = _plus_symmetric(gram, np.dot(unit_sums.T, grown))
    projected = _plus_symmetric(projected, np.dot(left.T, right))
    values = np.empty(width)
    for column in range(width):
        values[column] = projected[column, column] / gram[column, column]

    vectors = _mixed(1.0, vectors, 0.0, vectors)
    add_embedded(vectors, nodes, signs, grown, key)
    reach = sketch_rows(couplings, scales[0], nodes, scales[1], key)
    images = _with_neighbours(images, reach, signs, added)
    add_embedded(images, nodes, signs, rescaled, key)

    signed, signed_sums = balance[0], balance[1].copy()
    for row in range(len(signs)):
        for column in range(width):
            grown[row, column] *= signs[row]
            signed_sums[column] += signs[row] * added[row, column]
    if len(signs):
        signed = _plus_symmetric(signed, np.dot(unit_sums.T, grown))
    return (
        stored_rows,
        unit_rows,
        values,
        gram,
        projected,
        vectors,
        images,
        sums,
        signed,
        signed_sums,
    )


@kernel
def _with_neighbours(images: Floats, reach: Floats, signs: Ints, added: Floats) -> Floats:
    """images + reachᵀ·added. A row's neighbours are in the buckets of the opposite side."""
    out, sides = np.empty_like(images), len(images) // BUCKETS
    side_reach, side_added = np.empty_like(reach), np.empty_like(added)
    for side in range(sides):
        count = 0
        for row in range(len(signs)):
            if side_of(signs, row) != side:
                for bucket in range(BUCKETS):
                    side_reach[count, bucket] = reach[row, bucket]
                for column in range(added.shape[1]):
                    side_added[count, column] = added[row, column]
                count += 1
        left, right = (side_reach[:count], side_added[:count]) if len(signs) else (reach, added)
        gained, first = np.dot(left.T, right), side * BUCKETS
        for bucket in range(BUCKETS):
            for column in range(out.shape[1]):
                out[first + bucket, column] = (
                    images[first + bucket, column] + gained[bucket, column]
                )
    return out


@kernel
def _roots(scales: tuple[Floats, Floats], nodes: Ints, born: Bools) -> tuple[Floats, Floats]:
    """m^½ of the touched nodes, before and after."""
    old, new = np.ones(len(nodes)), np.ones(len(nodes))
    for row in range(len(scales[1])):
        new[row] = scales[1][row]
        old[row] = new[row] if born[row] else scales[0][nodes[row]]
    return old, new


@kernel
def _image(
    couplings: Rows, stored: Floats, rotation: Floats, within: Floats, moved: Floats, hub: int
) -> Floats:
    """C′Y. A hub's row is taken as the paper takes all: as if the old pairs were exact."""
    start, stop, columns, weights = couplings
    gathered_stop = stop.copy()
    for row in range(len(start)):
        if stop[row] - start[row] > hub:
            gathered_stop[row] = start[row]
    image: Floats = np.dot(product((start, gathered_stop, columns, weights), stored), rotation)
    for row in range(len(start)):
        if gathered_stop[row] != stop[row]:
            for column in range(image.shape[1]):
                image[row, column] = within[row, column] + moved[row, column]
    return image


@kernel
def _correction(
    image: Floats, within: Floats, rows: Floats, values: Floats, root: Floats, died: Bools
) -> Floats:
    """The residual outside the basis, over θm′. A removed node's row is cancelled.

    The residual within the basis is left to the projection: dividing it by a small θ would feed
    the strong vectors into the weak ones, more at every step.
    """
    size, gains = 1e-300, np.empty(len(values))
    for value in values:
        size = max(size, abs(value))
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


@kernel
def _plus_symmetric(matrix: Floats, other: Floats) -> Floats:
    """matrix + (other + otherᵀ)/2."""
    out = np.empty_like(matrix)
    for row in range(len(out)):
        for column in range(len(out)):
            out[row, column] = matrix[row, column] + 0.5 * (other[row, column] + other[column, row])
    return out
