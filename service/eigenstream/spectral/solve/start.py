"""Where an iteration starts: the old vectors on the nodes that remain, and random ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.kernels import new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.ritz import whitening
from eigenstream.spectral.operators import Operator

# Tuned: an old direction is kept if this share of its squared length is on the remaining nodes.
REMAINING = 0.01


class Start(NamedTuple):
    values: Floats
    vectors: Floats  # orthonormal
    overlap: Floats  # of the old vectors with these
    cold: bool  # whether the values are still unknown


def start_from(
    operator: Operator, old: Basis | None, width: int, dtype: DTypeLike, random: np.random.Generator
) -> Start:
    graph = operator.graph
    known: Floats = np.zeros((graph.slot_count, 0), dtype)
    overlap: Floats = np.zeros((0, 0))
    if old is not None:
        known, overlap = old.unit_vectors(graph.slot_count, dtype), np.eye(old.width)
        free = (~graph.nodes.alive).nonzero()[0]
        lost = known[free].astype(np.float64)
        if lost.any():
            known[free] = 0
            gram = overlap - lost.T @ lost
            frame = whitening(gram, np.ones(old.width), REMAINING)
            known, overlap = known @ frame.astype(dtype), gram @ frame
        elif old.width >= width:
            vectors = np.ascontiguousarray(known[:, :width])
            return Start(old.values[:width], vectors, overlap[:, :width], False)
    count = min(known.shape[1], width)
    vectors = new_block(graph.slot_count, width, dtype)
    vectors[:, :count] = known[:, :count]
    if count < width:
        _fill(vectors[:, count:], random_block(operator, width - count, random), known)
    operator.complete_start(vectors)
    return Start(
        np.zeros(width), vectors, np.pad(overlap[:, :count], ((0, 0), (0, width - count))), True
    )


def random_block(operator: Operator, width: int, random: np.random.Generator) -> Floats:
    block = random.random((operator.graph.slot_count, width), np.float32)
    block -= 0.5
    block *= operator.start_weights()[:, None]
    return block


def _fill(out: Floats, block: Floats, known: Floats) -> None:
    """Write an orthonormal basis of the part of `block` that lies outside `known`."""
    block = block.astype(out.dtype, copy=False)
    if known.shape[1]:
        block -= known @ (known.T @ block)
    (gram,) = sum_row_blocks(lambda rows: [block[rows].T @ block[rows]], len(block))
    frame = whitening(gram, gram.diagonal(), 0).astype(out.dtype)
    map_row_blocks(lambda rows: np.matmul(block[rows], frame, out=out[rows]), len(block))
