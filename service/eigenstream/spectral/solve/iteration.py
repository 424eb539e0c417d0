"""The pairs within a block, and the two ways to a better block: a sweep and a round.

A sweep filters every vector. A round keeps the vectors, and adds directions beside them. That costs
several times as much, but loses nothing, and parts λ from −λ.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.chebyshev import Interval, filtered
from eigenstream.spectral.linalg.ritz import Order, gram_schmidt
from eigenstream.spectral.linalg.sides import ALL
from eigenstream.spectral.solve.blocks import Block, Blocks
from eigenstream.spectral.solve.measured import Measured, RitzPairs

# Tuned: what starting one pass over the rows costs, in multiply-adds.
PASS_OVERHEAD = 3e5
# Tuned: a multiply-add in a dense product is this much cheaper than one in a sparse product.
DENSE_SPEED = 4


class Estimate(NamedTuple):
    """What is known of some pairs, in units of the matrix's bound."""

    values: Floats
    norms: Floats  # of their residuals
    dropped: Floats = np.zeros(0)  # the values that were left out, leading first


class Iteration:
    """After each pass that succeeds, `pairs` are the leading ones within `block`."""

    block: Block
    measured: Measured
    pairs: RitzPairs
    estimate: Estimate

    def __init__(self, blocks: Blocks, order: Order, width: int, key: int) -> None:
        self.blocks, self.order, self.width, self.key = blocks, order, width, key
        self.overlap: Floats | None = None  # of the first vectors with the present ones
        self.work = 0.0  # in multiply-adds: unlike time, it is the same in every replay
        self._entries = int(blocks.matrix.rows.counts.sum())

    def vectors(self, dtype: DTypeLike, columns: Ints | slice = ALL) -> Block:
        """Some of the pairs' vectors, as a new block."""
        turns = [turn[:, columns] for turn in self.pairs.turns]
        return self.blocks.turned(self.block, turns, dtype)

    def take(self, dtype: DTypeLike) -> Block:
        """All of them. The block is freed, so a pass must follow."""
        vectors = self.vectors(dtype)
        del self.block
        return vectors

    def sweep(self, vectors: Block, values: Floats, interval: Interval, degree: int) -> bool:
        """Filter the vectors, which uses them up, and `project`."""
        self.work += degree * self.pass_cost(len(values), 0)
        function = partial(filtered, interval=interval, degree=degree)
        vectors = self.blocks.filtered(vectors, values, function)
        return self.project(vectors, values)

    def project(self, block: Block, values: Floats) -> bool:
        """Move to the leading pairs within a block, unless it is not finite or spans too few.

        Its first columns stand for the present vectors, and have about these values.
        """
        matrix, known, width = self.blocks.matrix, len(values), block.shape[1]
        guesses = np.pad(values * matrix.bound, (0, width - known))
        measured = self.blocks.measured(block, guesses, self.key)
        self.work += self.pass_cost(width, 2 * width)
        pairs = measured.leading_pairs(matrix.sides, self.order, self.width, known)
        if pairs is None:
            return False
        norms = measured.norms(pairs.values, pairs.turns)
        self.block, self.measured, self.pairs = block, measured, pairs
        self.estimate = Estimate(
            *(one / matrix.bound for one in (pairs.values, norms, pairs.dropped))
        )
        overlap = sum(
            gram[:known] @ turn for gram, turn in zip(measured.gram, pairs.turns, strict=True)
        )
        if width == known:  # A filter adds to each vector some of the stronger ones.
            overlap = gram_schmidt(measured.gram.sum(axis=0)).T @ overlap
        self.overlap = np.asarray(overlap if self.overlap is None else self.overlap @ overlap)
        return True

    def pass_cost(self, width: int, dense_columns: int) -> float:
        per_row = 4 + dense_columns / DENSE_SPEED
        return PASS_OVERHEAD + width * (self._entries + self.blocks.slots * per_row)
