"""Solving for a directed graph's triples: Rayleigh–Ritz on each side apart, by a small SVD.

That spans the mirror images too, at no further cost, so that no triple is found twice.
"""

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.linalg.chebyshev import Deflation, Interval
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.linalg.ritz import Frame
from eigenstream.spectral.linalg.sides import SIDE_LENGTH, leading_triples, with_mirrors
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.solve.iteration import NULL_DIRECTION, BlockIteration


class TripleIteration(BlockIteration):
    """A block iteration whose vectors are orthogonal on each side."""

    def _row_products(self, rows: slice, *pairs: tuple[Floats, Floats]) -> list[Floats]:
        return self.matrix.sides.rows(rows).products(*pairs)

    def _deflation(self, interval: Interval, degree: int, most: float) -> Deflation | None:
        if (known := super()._deflation(interval, degree, most)) is None:
            return None
        signs = self.matrix.sides.signs
        return Deflation(with_mirrors(known.vectors, signs), with_mirrors(known.images, -signs))

    def _project(
        self, added: Floats, gram: Floats, projected: Floats, products: list[Floats]
    ) -> Floats:
        vectors, width = self.vectors, len(self.values)
        cross, extra, cross_image, extra_image = products
        threshold = NULL_DIRECTION[vectors.itemsize]
        sources, targets = (
            Frame.of(*blocks, threshold).coefficients()
            for blocks in zip(gram, cross, extra, strict=True)
        )
        # [X, W] on the sources, times A, times [X, W] on the targets.
        between = np.block([[projected[0], cross_image[0]], [cross_image[1].T, extra_image[0]]])
        left, right = leading_triples(sources.T @ between @ targets, width)
        if len(left.values) < width:
            raise ArithmeticError("The vectors came out dependent on one side.")
        coefficients = np.stack([sources @ left.coefficients, targets @ right]) * SIDE_LENGTH
        turns, mixes = coefficients[:, :width], coefficients[:, width:]
        self.overlap = self.overlap @ (gram @ turns + cross @ mixes).sum(axis=0)
        self.values, self.dropped = left.values, left.dropped
        turns, mixes = turns.astype(vectors.dtype), mixes.astype(vectors.dtype)

        def turn(rows: slice) -> None:
            own, block, sides = vectors[rows], added[rows], self.matrix.sides.rows(rows)
            for side, turn, mix in zip(sides.split(), turns, mixes, strict=True):
                own[side] = own[side] @ turn + block[side] @ mix

        map_row_blocks(turn, len(vectors))
        return mixes


def iteration_of(
    operator: Operator, matrix: Matrix, values: Floats, vectors: Floats
) -> BlockIteration:
    kind = TripleIteration if operator.graph.directed else BlockIteration
    return kind(operator, matrix, values, vectors)
